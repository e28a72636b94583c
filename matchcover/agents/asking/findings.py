"""What the agents' snapshots say about monitors and cables."""

from collections import Counter
from collections.abc import Iterable, Set
from typing import Any

from matchcover.agents.asking.cover import Ends, assemble
from matchcover.agents.messages import Snapshot, reads_long_form
from matchcover.base.errors import RunError, VerificationError
from matchcover.base.text import counted, printable, quoted
from matchcover.results.checker import check

_FIELDS = (
    *("unsettled", "unreachable", "silent_links", "errors", "missing", "failing", "drained"),
    *("forbidden", "stopping", "wrongly_inside", "wrongly_outside", "versions"),
)


class Survey:
    """Lists hold names, in order. `result` has a proof only if `fault` is empty."""

    def __init__(self, found: Iterable[Snapshot], expected: Set[str] = frozenset()) -> None:
        self.snapshots = agents = sorted(found)
        self.numbers = numbers = {each.name: v for v, each in enumerate(agents)}
        ends: Ends = {}
        for v, snapshot in enumerate(agents):
            if numbers[snapshot.name] != v:
                raise RunError(f"two agents are named {quoted(snapshot.name)}; rename one of them")
            for name, incarnation, dual, *_ in snapshot.neighbours:
                if incarnation and (u := numbers.get(name)) is not None:
                    ends.setdefault((min(v, u), max(v, u)), []).append(dual)
        disagreeing = {v for pair, duals in ends.items() if duals != duals[:1] * 2 for v in pair}
        links = [(each.name, far) for each in agents for far in each.neighbours]
        inside = {each.name for each in agents if each.inside}

        pairs = {(min(name, far.name), max(name, far.name)) for name, far in links}
        self.bare = sorted(filter(inside.isdisjoint, pairs))
        self.unsettled = [a.name for v, a in enumerate(agents) if not a.settled or v in disagreeing]
        self.unreachable = sorted({far.name for _, far in links} - set(numbers))
        self.missing = sorted(expected - set(numbers))
        self.silent_links = sorted((name, far.name) for name, far in links if not far.incarnation)
        self.errors = [(each.name, each.error) for each in agents if each.error]
        self.failing = [each.name for each in agents if each.failing]
        self.drained, self.forbidden, self.stopping = (
            [each.name for each in agents if each.aside == why]
            for why in ("drained", "forbidden", "stopping")
        )
        self.wrongly_inside = sorted(inside.intersection(self.drained + self.forbidden))
        self.wrongly_outside = [
            a.name for a in agents if not a.inside and (a.looped or a.role == "required")
        ]
        self.versions = [(each.name, _version(each)) for each in agents]

        self.result = assemble(agents, ends)
        self.fault = f"{counted(len(self.bare), 'link is', 'links are')} bare" * bool(self.bare)
        try:
            check(self.result)
        except VerificationError as error:  # While a change spreads, answers may not add up.
            absent = [f"{quoted(name)} ought to be inside" for name in self.wrongly_outside]
            self.fault = self.fault or next(iter(absent), str(error))
        if self.fault:
            self.result = assemble(agents, ends, with_duals=False)
        self._label_uses = Counter(each.label for each in agents)

    @property
    def exit_code(self) -> int:
        is_amiss = self.fault or self.errors or self.failing or any(self._troubles().values())
        return 1 if self.bare else 3 if is_amiss else 0

    def fields(self) -> dict[str, Any]:
        """What `status --json` adds to a result, or changes in it."""
        fields = {"uncovered": self.bare, **{name: getattr(self, name) for name in _FIELDS}}
        unproven = {"optimal": False, "ratio_bound": None, "proof": {"bound": 0, "ratio": None}}
        return fields | {"no_proof": self.fault or None} | (unproven if self.fault else {})

    def lists(self) -> dict[str, list[str]]:
        """By title, what there is to say besides the bare links, for people."""
        lists = self._troubles() | {"Drained": self.drained, "Forbidden": self.forbidden}
        shown = {title: list(map(self.shown, items)) for title, items in lists.items()}
        return {title: items for title, items in shown.items() if items}

    def failures(self) -> list[str]:
        errors = dict.fromkeys(self.failing, "its monitor is failing") | dict(self.errors)
        return [f"'{self.shown(name)}': {printable(errors[name])}" for name in sorted(errors)]

    def shown(self, item: str | tuple[str, str]) -> str:
        """An agent or a link. A label that several agents have comes with the name."""
        if isinstance(item, tuple):
            return " - ".join(map(self.shown, item))
        label = self.snapshots[self.numbers[item]].label if item in self.numbers else ""
        return printable(label + f" ({item})" * (self._label_uses[label] > 1) if label else item)

    def _troubles(self) -> dict[str, Any]:
        return {
            "Unsettled": self.unsettled,
            "Unreachable": self.unreachable,
            "Missing": self.missing,
            "Silent links": self.silent_links,
            "Stopping": self.stopping,
            "Still inside": self.wrongly_inside,
            "Not inside": self.wrongly_outside,
        }


def _version(snapshot: Snapshot) -> str:
    """The short form holds none."""
    is_newer = reads_long_form(snapshot.incarnation)
    return snapshot.version or ("a later release" if is_newer else "the first release")
