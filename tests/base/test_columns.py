"""How wide a column is, in memory and on the wire."""

import pytest

from matchcover.base.columns import cell_for, column, pack, unpack, widened, zeros
from matchcover.base.errors import PeerError
from matchcover.base.wide import Wide


def test_only_a_large_column_is_narrowed_so_that_other_graphs_share_their_compiled_code():
    assert {cell_for(largest, 8 * 10**6) for largest in (1, 2**31, 2**62 - 1)} == {"q"}
    assert [cell_for(largest, 10**7) for largest in (2**31 - 1, 2**31, 2**62)] == ["i", "q", "any"]


@pytest.mark.parametrize("width", [1, 2, 4, 8, 9, 15])
@pytest.mark.parametrize("count", [4, 400_000])
def test_values_are_packed_in_little_endian_fields_and_checked_on_the_way_back(width, count):
    values = [0, 1, 258 % 256**width, 256**width - 1] * (count // 4)
    data = pack(values)
    assert data == b"".join(value.to_bytes(width, "little") for value in values)
    assert unpack(data, count, "any", max(values)) == values
    wide = unpack(data, count, "w", max(values))
    assert list(wide) == values and pack(wide) == data
    for cell in "any", "w":
        with pytest.raises(PeerError):
            unpack(data, count, cell, max(values) - 1)


def test_a_field_that_would_read_as_negative_is_refused():
    with pytest.raises(PeerError):
        unpack(b"\xff" * 16, 1, "w", 1 << 128)


def test_a_wide_column_is_indexed_and_sliced_as_a_typed_one():
    wide, typed = (column([3, -4, 5, -(2**62)], cell) for cell in "wq")
    for values in wide, typed:
        values[1:][:2][-1] -= 9
        values[-4] = values[-1] + 1
        values[2:] = values[:2]
        for at in 4, -5:
            with pytest.raises(IndexError):
                values[at]
    assert list(wide) == list(typed) and len(wide[3:1]) == 0
    wide[0] = -(2**127)
    assert wide[0] == -(2**127)


def test_a_column_widens_before_it_overflows():
    pytest.importorskip("llvmlite")
    many = zeros(100_000, "q")
    kinds = [type(widened(many, 1 << bits)) for bits in (61, 62, 119, 120)]
    assert kinds == [memoryview, Wide, Wide, list]
