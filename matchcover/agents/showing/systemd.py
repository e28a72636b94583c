"""Tells systemd how the agent is doing, by the protocol of sd_notify(3)."""

import contextlib
import math
import os
import socket
import time

from matchcover.agents.messages import Snapshot
from matchcover.base.text import counted, printable


class Systemd:
    """Takes its variables out of the environment, so that a hook can't speak for the agent."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        watched = os.environ.pop("WATCHDOG_PID", str(os.getpid()))
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self._status = ""
        self.due = self._period_seconds = math.inf
        with contextlib.suppress(ValueError):
            if address and watched == str(os.getpid()) and float(microseconds) > 0:
                # Four to a timeout, so that one or two may be lost.
                self.due, self._period_seconds = time.monotonic(), float(microseconds) / 4e6

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        """`ready` must follow, whether or not the new settings are good."""
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def show(self, snapshot: Snapshot) -> None:
        links = snapshot.neighbours
        silent, bare = sum(each.silent for each in links), sum(each.bare for each in links)
        words = [
            "inside" if snapshot.inside else "outside",
            snapshot.aside,
            "settled" if snapshot.settled else "unsettled",
            counted(len(links), "link"),
            f"{silent} silent" * bool(silent),
            f"{bare} bare" * bool(bare),
            "failing" * snapshot.failing,
            printable(snapshot.error),
        ]
        status = ", ".join(filter(None, words))
        if status != self._status and self._send(f"STATUS={status}"):
            self._status = status

    def tick(self, now: float) -> None:
        if now >= self.due:
            self.due = now + self._period_seconds
            self._send("WATCHDOG=1")

    def _send(self, text: str) -> bool:
        if self._address:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as s,
            ):
                return bool(s.sendto(text.encode(), socket.MSG_DONTWAIT, self._address))
        return False
