"""Kernels of a user's own, each tried in a fresh process with a cache of its own."""

import os
import subprocess
import sys
import textwrap

import pytest

from matchcover.base.speedups import COMPILING

pytest.importorskip("llvmlite")

PRELUDE = """
from matchcover.base import speedups
from matchcover.base.columns import column, zeros
from matchcover.base.kernels import compiled, kernel, sized

@kernel
def bump(values):
    values[0] += 1
    return 10 // values[1]

def form_of(function, *arguments):
    try:
        compiled(function)(*arguments)
    except ZeroDivisionError as error:
        while error.__traceback__.tb_next:
            error.__traceback__ = error.__traceback__.tb_next
        return "plain" if error.__traceback__.tb_frame.f_code is function.__code__ else "machine"

values = column([0, 5], "q")
"""
BUMP = "print(compiled(bump)(values), values[0], form_of(bump, zeros(2, 'q')))"

# Forty kernels, each of which takes far longer to compile than to run.
MANY = "".join(
    f"def kernel_{number}(values):\n    return {number} // values[1]\n" for number in range(40)
)
MANY += "many = [globals()[f'kernel_{number}'] for number in range(40)]\n"


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def script(tmp_path, cache):
    """Runs statements after PRELUDE, and returns what they print, with warnings of trouble."""

    def run(body, definitions="", **env):
        text = f"{PRELUDE}{textwrap.dedent(definitions)}\nwith speedups.listening(print):\n"
        (path := tmp_path / "own.py").write_text(
            text + textwrap.indent(textwrap.dedent(body), "    ")
        )
        env = os.environ | {"MATCHCOVER_CACHE_DIR": str(cache)} | env
        command = [sys.executable, "-B", path]
        done = subprocess.run(command, capture_output=True, text=True, env=env, check=False)
        assert (done.returncode, done.stderr) == (0, "")
        return [line for line in done.stdout.splitlines() if line != COMPILING]

    return run


def test_cached_code_needs_no_translator_and_a_damaged_file_is_replaced(script, cache):
    body = f"{BUMP}\nimport sys; print('matchcover.base.compiler.program' in sys.modules)"
    assert script(body) == ["2 1 machine", "True"]
    (path,) = cache.iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-1], whole[:100] + bytes([whole[100] ^ 1]) + whole[101:]):
        path.write_bytes(damaged)
        assert script(body) == ["2 1 machine", "True"]
    assert script(body) == ["2 1 machine", "False"]


def test_code_filed_under_another_name_is_not_run(script, cache):
    body = 'print(compiled(bump)(values), compiled(bump)(column([0, 2, 7, 7], "i")))'
    assert script(body) == ["2 5"]
    first, second = cache.iterdir()
    second.write_bytes(first.read_bytes())
    assert script(body) == ["2 5"]


def test_a_cache_that_takes_no_more_costs_one_warning(script, cache):
    warning, *rest = script(f"""
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        {BUMP}
        print(compiled(bump)(column([0, 2], "i")))
    """)
    assert "can't be cached: File too large; set MATCHCOVER_CACHE_DIR" in warning
    assert rest == ["2 1 machine", "5"] and not list(cache.iterdir())


@pytest.mark.parametrize(
    ("variable", "below"),
    [("NUMBA_CACHE_DIR", ""), ("XDG_CACHE_HOME", ""), ("HOME", ".cache")],
)
def test_where_the_cache_is(script, tmp_path, variable, below):
    unset = dict.fromkeys(["MATCHCOVER_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], "")
    script(BUMP, **unset | {variable: str(tmp_path / "there")})
    assert len(list((tmp_path / "there" / below / "matchcover").iterdir())) == 1


def test_a_short_run_compiles_little_and_yet_such_runs_fill_the_cache(script):
    definitions = "".join(
        f"def busy_{number}(values):\n    for _ in range(80_000):\n"
        f"        values[0] += 1\n    return {number} // values[1]\n"
        for number in range(12)
    )
    body = """
        some = [globals()[f"busy_{number}"] for number in range(12)]
        for _ in range(3):
            forms = [form_of(each, zeros(2, "q")) for each in some]
        print(forms.count("machine"))
    """
    counts = []
    while 12 not in counts and len(counts) < 30:
        counts += map(int, script(body, definitions, MATCHCOVER_COMPILE=""))
    assert counts[0] < counts[-1] == 12


def test_a_kernel_is_compiled_at_its_first_call_only_for_long_work(script):
    body = """
        from matchcover.base.kernels import invest
        for loops in 10**5, 10**7:
            invest(loops)
            print({form_of(each, zeros(2, "q")) for each in many[:5]})
    """
    assert script(body, MANY, MATCHCOVER_COMPILE="") == ["{'plain'}", "{'machine'}"]


def test_a_long_column_or_long_use_pays_for_compiling_and_that_is_told(script):
    body = """
        heard = []
        with speedups.listening(heard.append):
            print({form_of(each, zeros(10**6, "q")) for each in many[:20]})
            while form_of(many[-1], zeros(2, "q")) == "plain":
                pass
            for cell in "Biw":
                [form_of(each, zeros(10**6, cell)) for each in many]
        print(heard == [speedups.COMPILING])
    """
    assert script(body, MANY, MATCHCOVER_COMPILE="") == ["{'machine'}", "True"]


@pytest.mark.parametrize("error", ["ImportError", "OSError", "SystemError"])
def test_an_llvm_that_will_not_load_costs_one_warning(script, tmp_path, error):
    (tmp_path / "llvmlite.py").write_text(f"raise {error}('built for another system')")
    warning, *rest = script(f"{BUMP}\n{BUMP}")
    assert warning.endswith("won't load: llvmlite.binding: built for another system")
    assert rest == ["2 1 plain", "2 2 plain"]


@pytest.mark.parametrize("name", ["initialize_native_target", "create_pass_builder"])
def test_an_llvmlite_with_another_interface_costs_one_warning(script, name):
    definitions = f"import llvmlite.binding\ndel llvmlite.binding.{name}"
    warning, *rest = script(f"{BUMP}\n{BUMP}", definitions)
    assert warning.startswith("carrying on more slowly") and name in warning
    assert rest == ["2 1 plain", "2 2 plain"]


def test_compiling_may_be_switched_off(script):
    assert script(BUMP, MATCHCOVER_COMPILE="never") == ["2 1 plain"]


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
        print(form_of(bump, values), values[0])
    """
    warning, plain, raised = script(body, definitions)
    assert "can't be compiled: halve: `fractions.Fraction(values[1], 2)`" in warning
    assert (plain, raised) == ("5/2 5/2 2", "machine 3")


@pytest.mark.parametrize("rule", ["functools.partial(bump)", "lambda values: 2"])
def test_a_rule_that_is_no_ordinary_function_runs_plain(script, rule):
    warning, result = script(f"print(compiled({rule})(values))", "import functools")
    assert "can't be compiled" in warning and result == "2"


def test_the_indices_of_a_users_kernel_are_checked(script):
    body = """
        try:
            compiled(bump)(values[:1])
        except IndexError as error:
            print(error)
    """
    assert script(body) == ["index out of bounds"]


@pytest.mark.parametrize(
    ("use", "template"),
    [
        ("outer.inner.STEPS[at]", "STEPS = (1, {})"),
        ("outer.inner.step(at)", "def step(at): return at * {}"),
        ("outer.inner.step()", "def step(by={}): return by"),
        (
            "outer.inner.Pair(at).b",
            "import typing\nclass Pair(typing.NamedTuple): a: int; b: int={}",
        ),
    ],
)
def test_a_change_in_another_file_is_compiled_anew(script, tmp_path, use, template):
    (tmp_path / "outer.py").write_text("import inner")
    definitions = f"import outer\ndef look_up(at): return {use}"
    for step in ("2", "30"):
        (tmp_path / "inner.py").write_text(template.format(step))
        assert script("print(compiled(look_up)(1))", definitions) == [step]


def test_a_tiny_graph_is_never_compiled_whatever_came_before(script, cache):
    lines = script("""
        import networkx, matchcover
        graph = networkx.grid_2d_graph(4, 4)
        print(len(matchcover.min_weighted_vertex_cover(graph)))
        compiled(bump)  # As an earlier, large graph would have.
        print(len(matchcover.min_weighted_vertex_cover(graph)))
    """)
    assert lines == ["8", "8"] and not cache.exists()
