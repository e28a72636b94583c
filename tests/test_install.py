"""The package as pip delivers it, far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ["matchcover", "nodes", "coordinator", "deploy"]
pytestmark = pytest.mark.xdist_group("install")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in SOURCES:
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=litter)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def install_and_run(requirement, folder):
    """The dependencies come from this environment, but not its link to the checkout."""
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    call(*pip, "--no-index", "--target", folder / "site", requirement)
    call(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    path = os.pathsep.join([str(folder / "site"), sysconfig.get_path("purelib")])
    command = [folder / "venv/bin/python", folder / "site/bin/matchcover", "run", "--json"]
    command += ["--report=run.html"]
    result = json.loads(call(*command, cwd=folder, env=os.environ | {"PYTHONPATH": path}))
    assert result["stats"]["processes"] == 24
    assert (folder / "run.html").stat().st_size > 10_000


def test_from_a_wheel_that_holds_every_file_under_one_name(source, tmp_path):
    files = [path.relative_to(source) for name in SOURCES for path in (source / name).rglob("*")]
    expected = {
        str(path).removeprefix("matchcover/") for path in files if (source / path).is_file()
    }
    copy = shutil.copytree(source, tmp_path / "copy", symlinks=True)
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, copy)
    (wheel,) = tmp_path.glob("*.whl")
    packed = [name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name]
    assert set(packed) == {f"matchcover/{name}" for name in expected}
    install_and_run(wheel, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_from_a_git_url(source, tmp_path):
    copy = shutil.copytree(source, tmp_path / "repository", symlinks=True)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        call("git", *step, cwd=copy)
    install_and_run(f"git+{copy.as_uri()}", tmp_path)
