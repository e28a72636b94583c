"""How far the neighbours are with the links of an agent that is being drained or stopped."""

from collections.abc import Iterable

from matchcover.agents import aside
from matchcover.agents.links.link import OPENING, UP, Link
from matchcover.base.text import quoted

_NAMED = 5  # Neighbours in one message. A hub may have thousands.
_NOT_YET = "has not started its monitor"
_NOT_KEPT = "will drop the link when this agent stops"


def obstacles_to_a_drain(links: Iterable[Link], flapping: Iterable[str]) -> str:
    reasons = {link.name: aside.obstacle(link, "drained") for link in links}
    return _joined(dict.fromkeys(flapping, "is flapping") | {n: r for n, r in reasons.items() if r})


def not_taken_over(links: Iterable[Link]) -> str:
    return _joined({link.name: _NOT_YET for link in links if not link.is_taken_over})


def not_kept(links: Iterable[Link]) -> str:
    return _joined({link.name: _NOT_KEPT for link in links if not link.is_kept_there})


def is_worth_waiting(links: Iterable[Link], is_warming_up: bool) -> bool:
    """For an agent that is stopping. If it has just started, its neighbours may be yet to link."""
    return any(
        _obstacle_to_a_stop(link) == _NOT_YET or (is_warming_up and link.state == OPENING)
        for link in links
    )


def left_behind(links: Iterable[Link]) -> str:
    """The links that no neighbour will watch once this agent has stopped, and why."""
    return _joined({link.name: why for link in links if (why := _obstacle_to_a_stop(link))})


def _obstacle_to_a_stop(link: Link) -> str:
    if link.state != UP:
        return "is silent"
    if not link.is_kept_there:
        return _NOT_KEPT
    return "" if link.is_taken_over else aside.obstacle(link, "stopping") or _NOT_YET


def _joined(reasons: dict[str, str]) -> str:
    clauses = [f"{quoted(name)} {why}" for name, why in sorted(reasons.items())]
    rest = len(clauses) - _NAMED
    return "; ".join(clauses[:_NAMED] + [f"and {rest:,} more"] * (rest > 0))
