"""A cluster may start a node's successor though the node, on a silent host, is still alive."""

import sys
from types import SimpleNamespace

from matchcover.coordinator.roster import Member, Roster


def start(site, block, **variables):
    flags = f"--join={site.address}", f"--block={block}", "--stand-by"
    return site.run(sys.executable, "-P", "-m", "matchcover.nodes", *flags, **variables)


def test_a_successor_waits_where_another_node_would_be_refused(site):
    coordinator = site.coordinator("--workers=2", "--patience=120")
    first, other = start(site, 0), start(site, 1, MATCHCOVER_BREAK="2")
    other.expect("break 2")
    successor = start(site, 0)
    for _ in range(3):  # Each begins later than the successor, and has its answer.
        assert site.node("--block=0").wait() == 1
    first.kill()
    other.resume()
    assert site.finish(coordinator, successor, other)["restarts"] == 1


def test_a_block_goes_to_its_successor_and_back(site):
    coordinator = site.coordinator("--workers=2", "--patience=18")
    first, other = start(site, 0, MATCHCOVER_BREAK="2"), start(site, 1)
    first.expect("break 2")
    successor = start(site, 0, MATCHCOVER_BREAK="4")
    successor.expect("break 4")
    first.resume()
    assert site.finish(coordinator, first, other)["restarts"] == 2
    assert "refused" not in coordinator.text


def member(name, now, stands_by=False):
    status = SimpleNamespace(
        wants=0, stands_by=stands_by, sender=SimpleNamespace(node=name), rounds=0, process=name
    )
    return Member(status, b"", heard_at=now, arrived_at=now, arrival_serial=int(now), protocol=3)


def roster_with(holder, probe=lambda _: True):
    roster = Roster(SimpleNamespace(nodes=1), probe=probe, wait_seconds=10)
    roster.members["old"] = holder
    assert roster.assign(holder, 0, ())
    return roster


def test_a_successor_that_comes_late_in_the_patience_is_not_kept_waiting_beyond_it():
    roster, successor = roster_with(member("old", 0)), member("new", 27)
    assert [roster.assign(successor, now, ()) for now in (27, 28)] == [False, True]


def test_one_that_stands_by_waits_for_as_long_as_the_holder_speaks():
    roster, successor = roster_with(holder := member("old", 0)), member("new", 1, stands_by=True)
    holder.echo, holder.heard_at = 5, 100
    assert [roster.assign(successor, now, ()) for now in (100, 109, 110)] == [False, False, True]


def test_one_that_stands_by_takes_over_soon_after_the_holder_dies():
    roster = roster_with(holder := member("old", 0), probe=lambda _: False)
    successor = member("new", 1, stands_by=True)
    holder.echo, holder.heard_at = 5, 100
    assert [roster.assign(successor, now, ()) for now in (100.5, 101)] == [False, True]
