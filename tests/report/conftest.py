import shutil

import pytest
from report.runs import BACKBONE, run

from matchcover.report import write_report


@pytest.fixture(scope="session")
def backbone():
    return run(BACKBONE, workers=1)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the report's tests need chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report offline. The test fails if the page errs or asks for anything."""
    context, problems = browser.new_context(offline=True), []
    page, path = context.new_page(), tmp_path / "run.html"
    page.on("pageerror", problems.append)
    page.on("console", problems.append)
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request))

    def open_report(result, title="network"):
        with path.open("wb") as stream:
            write_report(result.graph, result, stream, title)
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert not problems
