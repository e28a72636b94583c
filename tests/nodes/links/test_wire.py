"""The limits of a frame."""

import mmap

import pytest

from matchcover import RunError
from matchcover.nodes import wire


def test_a_field_of_4_gib_is_refused_with_the_way_out():
    untouched = mmap.mmap(-1, 1 << 32, access=mmap.ACCESS_READ)
    with pytest.raises(RunError, match="4 GiB; use more --workers"):
        wire.dumps([0, memoryview(untouched)])
