"""How wide a column is, in memory and on the wire."""

import pytest

from matchcover.base.columns import cell_for, pack, unpack
from matchcover.base.errors import PeerError


def test_only_a_large_column_is_narrowed_so_that_other_graphs_share_their_compiled_code():
    assert {cell_for(largest, 8 * 10**6) for largest in (1, 2**31, 2**62 - 1)} == {"q"}
    assert [cell_for(largest, 10**7) for largest in (2**31 - 1, 2**31, 2**62)] == ["i", "q", "any"]


@pytest.mark.parametrize("width", [1, 2, 4, 8, 9])
def test_values_are_packed_in_little_endian_fields_and_checked_on_the_way_back(width):
    values = [0, 1, 258 % 256**width, 256**width - 1]
    data = pack(values)
    assert data == b"".join(value.to_bytes(width, "little") for value in values)
    assert unpack(data, 4, "any", max(values)) == values
    with pytest.raises(PeerError):
        unpack(data, 4, "any", max(values) - 1)
