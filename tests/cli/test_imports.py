"""A command loads a library only where that repays it. This stands in for timing the command."""

import subprocess
import sys

import pytest

pytest.importorskip("llvmlite")
pytest.importorskip("pyarrow")

LIST_IMPORTS = """
import atexit, sys
atexit.register(lambda: print("\\n", *sys.modules))
from matchcover.cli import main
main()
"""
HEAVY = {"numpy", "llvmlite", "pyarrow", "pyarrow.compute", "pandas", "networkx", "rich"}


def ring(count, format):
    if format == "metis":
        rows = (f"{(v - 2) % count + 1} {v % count + 1}\n" for v in range(1, count + 1))
        return f"{count} {count}\n" + "".join(rows)
    head, tag = (f"p edge {count} {count}\n", "e ") if format == "dimacs" else ("", "")
    return head + "".join(f"{tag}{v} {v % count + 1}\n" for v in range(1, count + 1))


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize(
    ("count", "format", "flags", "expected"),
    [
        (15_000, "metis", ["--output=result.json"], set()),
        (15_000, "dimacs", [], set()),
        (15_000, "edgelist", [], set()),
        (100_000, "metis", [], {"numpy", "llvmlite"}),
        (100_000, "dimacs", [], {"numpy", "llvmlite", "pyarrow"}),
        (
            100_000,
            "metis",
            ["--output=result.json"],
            {"numpy", "llvmlite", "pyarrow", "pyarrow.compute"},
        ),
    ],
)
def test_what_the_coordinator_imports(tmp_path, count, format, flags, expected):
    (tmp_path / "ring").write_text(ring(count, format))
    words = ["run", "ring", f"--format={format}", "--refine=off", "--workers=2", "--quiet", *flags]
    command = [sys.executable, "-P", "-c", LIST_IMPORTS, *words]
    modules = subprocess.check_output(command, text=True, cwd=tmp_path).splitlines()[-1].split()
    assert HEAVY.intersection(modules) == expected
    assert "matchcover.nodes.runtime" not in modules
