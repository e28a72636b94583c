"""The limits of a frame, and the fields of a record."""

import mmap

import pytest

from matchcover import RunError
from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.ledger import Mark


def test_a_field_of_4_gib_is_refused_with_the_way_out():
    untouched = mmap.mmap(-1, 1 << 32, access=mmap.ACCESS_READ)
    with pytest.raises(RunError, match="4 GiB; use more --workers"):
        wire.dumps([0, memoryview(untouched)])


def test_a_record_may_leave_out_its_defaults_or_bring_more_but_not_less():
    build = wire.builder(Mark)
    assert (build([3]), build([3, 1, "later"])) == (Mark(3, 0), Mark(3, 1))
    for wrong in ([], [3, "1"]):
        with pytest.raises(PeerError):
            build(wrong)
