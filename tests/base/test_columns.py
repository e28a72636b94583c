"""How wide a column is."""

from matchcover.base.columns import cell_for


def test_only_a_large_column_is_narrowed_so_that_other_graphs_share_their_compiled_code():
    assert {cell_for(largest, 8 * 10**6) for largest in (1, 2**31, 2**62 - 1)} == {"q"}
    assert [cell_for(largest, 10**7) for largest in (2**31 - 1, 2**31, 2**62)] == ["i", "q", "any"]
