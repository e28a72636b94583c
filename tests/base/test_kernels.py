"""Kernels of a user's own, each tried in a fresh process with a cache of its own."""

import os
import subprocess
import sys
import textwrap

import pytest

from matchcover.base.speedups import COMPILING

pytest.importorskip("numba")

PRELUDE = """
from matchcover.base import speedups
from matchcover.base.columns import column
from matchcover.base.kernels import compiled, kernel, sized

@kernel
def bump(values, step=1):
    values[0] += step
    return 10 // values[1]

values = column([0, 5], "q")
"""


@pytest.fixture
def script(tmp_path):
    """Runs statements after PRELUDE, and returns what they print, notices included."""

    def run(body, definitions="", **env):
        text = f"{PRELUDE}{textwrap.dedent(definitions)}\nwith speedups.listening(print):\n"
        text += textwrap.indent(textwrap.dedent(body), "    ")
        if not (path := tmp_path / "own.py").exists() or path.read_text() != text:
            path.write_text(text)
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | env
        command = [sys.executable, "-B", path]
        done = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return run


BUMP = "print(compiled(bump)(values), values[0])"


def test_compiling_is_told_when_it_happens_and_a_damaged_cache_is_mended(script, tmp_path):
    assert script(BUMP) == [COMPILING, "2 1"]
    for kind in ("nbi", "nbc"):
        (path,) = (tmp_path / "cache").rglob(f"*.{kind}")
        os.truncate(path, path.stat().st_size // 2)
        assert script(BUMP) == [f"{COMPILING}: what was cached is damaged", "2 1"]
    assert script(BUMP) == ["2 1"]


def test_cached_code_is_loaded_without_its_bitcode_and_still_raises(script):
    body = """
        try:
            compiled(bump)(column([0, 0], "q"))
        except ZeroDivisionError:
            (code,) = compiled(bump)._dispatcher.overloads.values()
            functions = code.library._get_module_for_linking().functions
            print({len(list(block.instructions)) for each in functions for block in each.blocks})
    """
    assert script(body)[0] == COMPILING
    assert script(body) == ["{1}"]


def test_a_cache_that_takes_no_more_costs_one_notice(script):
    lines = script(f"""
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        {BUMP}
        print(compiled(bump)(column([0, 2], "i")))
    """)
    assert lines[0] == COMPILING and lines[2:] == ["2 1", "5"]
    assert "can't be cached: File too large; set NUMBA_CACHE_DIR" in lines[1]


def test_code_filed_under_the_wrong_types_is_not_run(script, tmp_path):
    body = 'print(compiled(bump)(values), compiled(bump)(column([0, 2, 7, 7], "i")))'
    assert script(body) == [COMPILING, "2 5"]
    first, second = sorted((tmp_path / "cache").rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert script(body) == [COMPILING, "2 5"]


@pytest.mark.parametrize("error", ["ImportError", "OSError", "SystemError"])
def test_a_numba_that_will_not_load_costs_one_notice(script, tmp_path, error):
    (tmp_path / "numba.py").write_text(f"raise {error}('needs another NumPy')")
    notice, *rest = script(f"{BUMP}\n{BUMP}")
    assert notice.endswith("won't load: numba: needs another NumPy") and rest == ["2 1", "2 2"]


def test_numba_may_be_switched_off(script):
    assert script(BUMP, NUMBA_DISABLE_JIT="1") == ["2 1"]


def test_a_kernel_that_cannot_be_compiled_runs_plain_and_one_that_raises_runs_once(script):
    definitions = """
        import fractions

        @kernel
        def halve(values):
            values[0] += 1
            return fractions.Fraction(values[1], 2)
    """
    body = """
        print(compiled(halve)(values), compiled(halve)(values), values[0])
        values[1] = 0
        try:
            compiled(bump)(values)
        except ZeroDivisionError as error:
            print(error, values[0])
    """
    _, notice, plain, raised = script(body, definitions)
    assert "can't compile a kernel: halve: " in notice and "Fraction" in notice
    assert plain == "5/2 5/2 2"
    assert raised == "integer division by zero 3"  # Numba's wording, not Python's.


def test_a_change_in_another_file_is_compiled_anew(script, tmp_path):
    definitions = """
        import table

        @kernel
        def look_up(at):
            return table.STEPS[at]
    """
    for steps in ((1, 2), (1, 30)):
        (tmp_path / "table.py").write_text(f"STEPS = {steps}")
        assert script("print(compiled(look_up)(1))", definitions) == [COMPILING, str(steps[1])]


def test_a_tiny_graph_is_never_compiled_whatever_came_before(script):
    lines = script("""
        import networkx, numba, matchcover
        graph = networkx.grid_2d_graph(10, 10)
        print(len(matchcover.min_weighted_vertex_cover(graph)) >= 50)
        compiled(bump)  # As an earlier, large graph would have.
        print(len(matchcover.min_weighted_vertex_cover(graph)) >= 50)
    """)
    assert lines == ["True", "True"]
