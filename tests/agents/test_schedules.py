"""The first few hundred of the schedules that benchmarks/agents_schedules.py runs."""

from collections import Counter

import pytest
from agents.schedules import Schedule

BATCH = 50


@pytest.mark.parametrize("first", range(0, 300, BATCH))
def test_agents_rest_on_the_cover_of_a_run_by_name_and_leave_no_link_bare(first):
    counts = Counter()
    for seed in range(first, first + BATCH):
        try:
            counts += Schedule(seed).run()
        except Exception as error:
            error.add_note(f"in schedule {seed}")
            raise
    accidents = {accident.__name__ for accident in Schedule.ACCIDENTS}
    outcomes = {"lost frames", "late frames", "failed commands", "failed checks", "handovers"}
    assert accidents | outcomes <= set(counts)
