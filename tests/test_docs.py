"""The README and the pages under docs/ say what the product does."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    for page in [*PAGES, ROOT / "CONTRIBUTING.md"]:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
    assert [page for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_readme_opens_on_real_output():
    done = cli("run", "--seed=7")
    shown, _, _ = (done.stderr + done.stdout).partition("Time ")
    assert done.returncode == 0
    assert f"$ scripts/run --seed 7\n{shown}Time " in text_of(PAGES[0])


@pytest.mark.parametrize("name", ["README.md", "docs/python.md"])
def test_the_python_example_runs(name):
    (example,) = re.findall(r"```python\n(.*?)```", text_of(ROOT / name), re.DOTALL)
    exec(example, names := {})
    assert names["solution"].status == "complete"


def test_the_worked_example_with_data_frames_returns_what_it_shows():
    pytest.importorskip("pandas")
    outcome = doctest.testfile(str(ROOT / "docs/samples.md"), False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(("name", "count"), [("monitors.md", 13), ("reading.md", 3)])
def test_a_worked_example_prints_what_it_shows(tmp_path, name, count):
    blocks = re.findall(r"```console\n(.*?)```", text_of(ROOT / "docs" / name), re.DOTALL)
    steps = re.findall(
        r"^\$ (.*?[^\\])\n(.*?)(?=^\$ |\Z)", "".join(blocks), re.DOTALL | re.MULTILINE
    )
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    assert len(steps) == count
    for command, shown in steps:
        done = subprocess.run(
            ["sh", "-c", f"exec 2>&1; {command}"],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
        )
        start, cut, _ = shown.partition("...\n")
        assert (done.stdout[: len(start)] if cut else done.stdout) == start, command
