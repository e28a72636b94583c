"""The page that `matchcover status` writes."""

import pytest
from agents.asking.made_up import network

from matchcover.agents.asking.findings import Survey
from matchcover.cli import surveys
from matchcover.outputs import Outputs


@pytest.fixture
def page_of(show, backbone, tmp_path):
    def open_report(snapshots):
        page, path = show(backbone), tmp_path / "run.html"
        surveys.write_files(Survey(snapshots), Outputs([], path, "agents"), None)
        page.reload()
        return page

    return open_report


def test_bare_links_are_named_and_nothing_is_called_proven(page_of):
    links = {"ab": 5, "bc": 0, "cd": 0}
    page = page_of(network(links, "a", absent="d", b={"label": "<Oslo>"}))
    assert "NOT every link: 2 links are bare" in page.inner_text("#verdict")
    assert "Bare: <Oslo> - c, c - d" in page.inner_text("#warning")
    assert "bare link" in page.inner_text("#legend")
    assert page.inner_text("#ratio") == "nothing" and page.inner_text("#proof-title") == "No proof"
    assert "optim" not in page.inner_text("body") and not page.locator("#player").count()
    page.click("#rows [data-vertex='2']")
    assert "No monitor watches 2 of its links" in page.inner_text("#why")


def test_a_checked_cover_that_no_rerun_repeats_keeps_its_proof(page_of):
    page = page_of(network({"ab": 5, "bc": 0}, "ac", a={"settled": False}))
    assert page.inner_text("#verdict").startswith("Watched: every link. The cover holds 2 of 3")
    assert page.inner_text("#proof-title") == "Why no cover weighs less than 5"
    assert page.inner_text("#warning") == "Unsettled: a" and not page.locator("#player").count()


def test_no_monitor_at_all_is_not_called_optimal(page_of):
    page = page_of(network({"ab": 0}, ""))
    assert page.inner_text("#ratio") == "nothing"
