"""Drops packets with nftables, inside the cluster's own network namespaces and nowhere else.

They are dropped as they arrive. A sender would be told of one dropped as it left.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from matchcover.testing.harness.programs import call

_TABLE = "inet matchcover"
_ODDS = 10_000  # nftables draws integers, so loss is set in steps of one in this many.


class NetworkHost(NamedTuple):
    namespace: str  # The path of its network namespace.
    ip: str

    @property
    def command_prefix(self) -> list[str]:
        """What goes before a command to run it there."""
        return ["nsenter", f"--net={self.namespace}"]


class Firewall:
    """`hosts` gives those that are up, by role."""

    def __init__(self, hosts: Callable[[], Mapping[str, NetworkHost]]) -> None:
        self._hosts = hosts
        self._sides: list[Collection[str]] = []
        self._loss = 0.0
        self._dropped = 0

    def partition(self, roles: Collection[str]) -> None:
        hosts = self._hosts()
        self._sides.append(roles)
        self._apply(hosts)

    def lose(self, fraction: float) -> None:
        hosts = self._hosts()
        self._loss = fraction
        self._apply(hosts)

    def heal(self) -> int:
        """Lift every fault. Returns how many packets were dropped since the last call."""
        self._sides, self._loss = [], 0.0
        self._apply(self._hosts())
        dropped, self._dropped = self._dropped, 0
        return dropped

    def refresh(self) -> None:
        """Extend the present faults to a host that has just come up."""
        if self._sides or self._loss:
            self._apply(self._hosts())

    def _apply(self, hosts: Mapping[str, NetworkHost]) -> None:
        for role, host in hosts.items():
            matches = [
                f"ip saddr {peer.ip}"
                for other, peer in hosts.items()
                if any((role in side) != (other in side) for side in self._sides)
            ]
            if odds := round(self._loss * _ODDS):
                matches.append(f"iifname != lo numgen random mod {_ODDS} <= {odds - 1}")
            try:
                self._replace_rules(host, matches)
            except OSError:
                if host in self._hosts().values():  # Or else its container has just ended.
                    raise

    def _replace_rules(self, host: NetworkHost, matches: list[str]) -> None:
        old_rules = call([*host.command_prefix, "nft", "list", "ruleset", "inet"])
        self._dropped += sum(map(int, re.findall(r"counter packets (\d+)", old_rules)))
        script = [
            f"add table {_TABLE}",
            f"add chain {_TABLE} input {{ type filter hook input priority 0; }}",
            f"flush chain {_TABLE} input",
            *(f"add rule {_TABLE} input {match} counter drop" for match in matches),
        ]
        call([*host.command_prefix, "nft", "--file", "-"], "\n".join(script) + "\n")
