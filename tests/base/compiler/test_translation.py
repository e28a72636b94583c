"""Machine code must do just what the plain function does, or else decline to be made."""

import functools
import gc
import importlib.util
import itertools
import random
from array import array
from typing import NamedTuple

import pytest

pytest.importorskip("llvmlite")

from matchcover.base.columns import column
from matchcover.base.compiler import machine
from matchcover.base.compiler.cache import ObjectCode
from matchcover.base.compiler.kinds import UnsupportedError, laid_out
from matchcover.base.compiler.program import Program
from matchcover.base.errors import PeerError
from matchcover.base.wide import multiply_divide

STEPS = (3, -1, 4, 1 << 40)
SMALL = range(-7, 8)


@functools.cache
def machine_code(function, signature):
    program = Program(function, signature, checks_bounds=True)
    return machine.load(ObjectCode(program.returns, machine.assemble(program.text)))


def compiled_call(function, *arguments):
    signature, buffers = laid_out(arguments)
    return machine_code(function, signature)(buffers)


def outcome(call, cell, values, numbers):
    cells = column(values, cell)
    try:
        return repr(call(cells, *numbers)), list(cells)
    except (ArithmeticError, IndexError, ValueError, PeerError) as error:
        return type(error), list(cells)


def assert_alike(function, cell, values, *numbers):
    compiled = outcome(functools.partial(compiled_call, function), cell, values, numbers)
    assert compiled == outcome(function, cell, values, numbers), numbers


class Pair(NamedTuple):
    low: int
    high: int = 9


def scaled(value, by=3, plus=0):
    return value * by + plus


def arithmetic(values, a, b):
    return a + b, a - b, a * b, -a, +a, ~a, a & b, a | b, a ^ b, abs(a), a.bit_length(), a**3


def division(values, a, b):
    quotient, rest = divmod(a, b)
    return a // b, a % b, quotient, rest, a // 4, a % 4, a // 1, a // -2, a % 3


def shifts(values, a, b):
    return a << abs(b), a >> abs(b), a >> 30 * abs(b)


def truth(values, a, b):
    flag = a < b
    both = flag & (a != 0)
    return flag, not a, both, flag + flag, -flag, a or b, a and b, -3 < a <= b, bool(a), int(flag)


def short_circuits(values, a, b):
    return (0 <= a < len(values) and values[a] > b) or (b != 0 and a // b > 1)


def tuples(values, a, b):
    pair, other = Pair(a, high=b), Pair(b)
    pair, other = (other, pair) if a > 2 else (pair, other)
    low, (first, _) = pair.low, other
    return low, first, other[-1], (a, b) < (b, 0), (a, 1) == (b, 1), a in (1, b), b not in STEPS


def tables(values, a, b):
    return STEPS[a], (a, b, 5)[b]


def calls(values, a, b):
    return scaled(a), scaled(a, b), scaled(a, plus=b), min(a, b, 2), max(a, b)


def indices(values, a, b):
    values[a], values[b] = values[b], values[a]
    values[-1] += values[a]


def slices(values, a, b):
    total = 0
    for value in values[a:b]:
        total = 3 * total + value
    return total, len(values[a:]), len(values[:b])


def ranges(values, a, b):
    total = last = 0
    for last in range(a, -a, b):
        total = 2 * total + last
    return total, last, len(range(a)), len(range(a, b))


def loops(values, a, b):
    total = 0
    for at, (one, other) in enumerate(zip(values, reversed(range(a)), strict=False)):
        if one == b:
            continue
        if other == b:
            break
        total += at * one - other
    else:
        total += 100
    while (a := a - 2) > 0:
        total += a
    return total


def raising(values, a, b):
    for at in range(len(values)):
        values[at] = halved(values[at] + a * b)


def halved(value):
    if value < 0:
        raise PeerError("it is negative")
    return value // 2


@pytest.mark.parametrize("cell", ["q", "w"])
@pytest.mark.parametrize(
    "function",
    [
        *(arithmetic, division, shifts, truth, short_circuits, tuples, tables, calls),
        *(indices, slices, ranges, loops, raising),
    ],
)
def test_each_construct_means_what_it_does_in_python(function, cell):
    for a, b in itertools.product(SMALL, SMALL):
        assert_alike(function, cell, [5, -2, 0, 7, 1], a, b)


def test_an_exception_keeps_its_words():
    with pytest.raises(PeerError, match=r"^it is negative$"):
        compiled_call(raising, column([-1], "q"), 0, 0)


def first_and_last(values):
    return values[0], values[-1]


@pytest.mark.parametrize("code", "bBhHiIlq")
def test_each_format_is_read_with_its_own_sign(code):
    values = memoryview(b"\xff" * 8 + b"\x01" * 8).cast(code)
    assert compiled_call(first_and_last, values) == first_and_last(values)


def long_division(values, a, b):
    values[0] = a // b
    return a % b, a * 5 // 7


def product_over(values, a, b, divisor):
    return multiply_divide(a, b, a, divisor)


def test_wide_integers_divide_exactly():
    draw = random.Random(1)

    def near_a_power(most_bits):
        bits = draw.randint(1, most_bits)
        return draw.choice([draw.getrandbits(bits) + 1, (1 << bits) - 1, 1 << bits])

    for _ in range(20_000):
        a, b = (near_a_power(123) * draw.choice([1, -1]) for _ in "ab")
        assert_alike(long_division, "w", [0], a, b)
        assert_alike(long_division, "w", [0], a // b * b - draw.randint(0, 1), b)
        a, b = near_a_power(120), near_a_power(120)
        assert_alike(product_over, "w", [0], a, b, b + near_a_power(120))


def random_source(draw, name, bits):
    """Its numbers stay below 2^bits, so no product of two overflows."""

    def term(depth):
        if depth == 0:
            return draw.choice(["a", "b", "c", "at", "values[at]", "len(values)", "(-5)", "12"])
        x, y, z = (term(draw.randrange(depth)) for _ in range(3))
        forms = [f"{x} {sign} {y}" for sign in ("+", "-", "*", "&", "^", "|", "<", "==", "and")]
        forms += [f"{x} // ({y} or 3)", f"{x} % ({y} or 3)", f"{x} >> {y} % 70", f"-{x}"]
        forms += [f"{x} << {y} % {bits}", f"{x} if {y} else {z}", f"min({x}, {y})", f"{x} or {y}"]
        return f"(({draw.choice(forms)}) % {1 << bits} - {draw.choice([0, 1 << bits - 1])})"

    def block(depth):
        lines = []
        for _ in range(3):
            if depth and draw.random() < 0.5:
                head = draw.choice([f"if {term(1)} > 0:", f"for at in range({term(1)} % 4):"])
                lines += [head, *(f"    {line}" for line in block(depth - 1))]
            else:
                target = draw.choice(["a", "b", "c", f"values[{term(1)} % 8 - 4]"])
                lines.append(f"{target} = {term(3)}")
        return lines

    body = ["c = at = 0", *block(2), "return a, b, c"]
    return f"def {name}(values, a, b):\n" + "".join(f"    {line}\n" for line in body)


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.parametrize(("cell", "bits"), [("q", 30), ("w", 62)])
def test_random_programs_agree(tmp_path, cell, bits):
    draw, names = random.Random(bits), [f"program_{number}" for number in range(25)]
    (path := tmp_path / "programs.py").write_text(
        "".join(random_source(draw, name, bits) for name in names)
    )
    module = imported(path)
    for name, _ in itertools.product(names, range(30)):
        a, b, *values = (draw.getrandbits(draw.choice([2, bits])) - 2 for _ in range(6))
        assert_alike(getattr(module, name), cell, values, a, b)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return a / 2", "divide with //"),
        ("return a * 0.5", "0.5 is neither"),
        ("return sum(values)", r"`sum\(values\)` is not compiled"),
        ("return a + (1 << 70) + 2**3 + 99999999999999999999", "too wide"),
        ("return a and own(values, a - 1)", "calls itself"),
        ("a = values", "different kinds"),
        ("if a: return 1", "different kinds"),
        ("values[0] = a", "only be read"),
        ("return values[::2][0]", "with a step"),
        ("return values", "where an integer is due"),
        ("global b; b = 1", "`global b` is not compiled"),
        ("return missing", "missing is read above"),
    ],
)
def test_the_rest_is_declined_with_a_reason(tmp_path, body, reason):
    (path := tmp_path / "own.py").write_text(f"def own(values, a):\n    {body}\n")
    with pytest.raises(UnsupportedError, match=reason):
        compiled_call(imported(path).own, b"\0", 1)


@pytest.mark.parametrize("argument", [[1], 0.5, 1 << 127, memoryview(bytes(4))[::2]])
def test_other_arguments_are_declined(argument):
    with pytest.raises(UnsupportedError):
        laid_out((argument,))


def test_a_file_that_was_edited_since_its_import_is_not_compiled(tmp_path):
    (path := tmp_path / "own.py").write_text("def own(a):\n    return a + 1\n")
    own = imported(path).own
    path.write_text("def own(a):\n    return a + 22\n")
    with pytest.raises(UnsupportedError, match="has changed"):
        compiled_call(own, 1)


def test_a_call_lets_go_of_its_columns():
    values = array("q", [1, 2])
    gc.disable()
    try:
        assert compiled_call(first_and_last, memoryview(values)) == (1, 2)
        values.append(3)  # It raises `BufferError` while any view is alive.
    finally:
        gc.enable()
