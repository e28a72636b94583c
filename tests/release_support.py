"""Released versions of matchcover, taken from this repository's history.

They compile with Numba, which only the extra `bench` brings. Without it they run as plain Python.
So a test needs only the history, and should keep their graphs small.
"""

import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASES = ("987b943", "092e7a2")  # Newest first.
_SUBPACKAGES = ("nodes", "coordinator", "deploy")  # In the repository they lie beside the package.


def unpack(commit, folder):
    """Lay a commit's package out in the empty `folder` as it would be installed, so that the folder
    can go on PYTHONPATH. Raises `LookupError` if the history lacks the commit."""
    if not shutil.which("git"):
        raise LookupError(f"there is no git to take {commit} with")
    command = ["git", "-C", ROOT, "archive", "--end-of-options", commit, "matchcover"]
    archive = subprocess.run([*command, *_SUBPACKAGES], capture_output=True, check=False)
    if archive.returncode:
        raise LookupError(f"cannot take {commit} from git: {archive.stderr.decode().strip()}")
    subprocess.run(["tar", "-xf", "-"], input=archive.stdout, cwd=folder, check=True)
    for name in _SUBPACKAGES:
        (folder / "matchcover" / name).unlink(missing_ok=True)  # Later commits have a link here.
        (folder / name).rename(folder / "matchcover" / name)
