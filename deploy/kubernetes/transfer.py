"""Sends the graph to one of the coordinator's pods, and fetches its result."""

import contextlib
import io
import tempfile
import threading
import time
from pathlib import Path
from typing import IO

from matchcover.base.events import Dismissing, Event, Nodes
from matchcover.base.progress import Progress
from matchcover.deploy.following import Follower
from matchcover.deploy.kubernetes import pod
from matchcover.deploy.kubernetes.client import ClusterError, KubeClient

OUTAGE_SECONDS = 60  # How long a cluster may fail to answer. A round figure.


class PodTransfer(Progress):
    """It works in a thread, until it has the `result` or an `error`, and then sets `done`."""

    def __init__(self, cluster: KubeClient, name: str, archive: Path, progress: Progress) -> None:
        self.name, self.done = name, threading.Event()
        self.result: IO[bytes] | None = None  # For `archives.read_result`.
        self.error: Exception | None = None
        self.has_all_nodes = self.has_dismissed = self._is_winding_up = False
        self._cluster, self._archive, self._progress = cluster, archive, progress
        self.follower = Follower(cluster.log(name, follow=True), self)
        threading.Thread(target=self._work, daemon=True).start()

    def hear(self, event: Event) -> None:
        self.has_all_nodes |= isinstance(event, Nodes) and event.joined == event.total
        self.has_dismissed |= isinstance(event, Dismissing)
        self._progress.hear(event)

    def wind_up(self) -> None:
        """Only once it has all its nodes, since an interrupt before that would just end it."""
        if self.has_all_nodes and not self._is_winding_up:
            self._execute("interrupt")
            self._is_winding_up = True

    def _work(self) -> None:
        heard_at = time.monotonic()
        while not self.done.is_set():
            try:
                self._advance()
                heard_at = time.monotonic()
            except Exception as error:  # For the launcher's thread to raise.
                if isinstance(error, ClusterError) and time.monotonic() < heard_at + OUTAGE_SECONDS:
                    self.done.wait(1)  # If the pod has ended, the launcher will soon say why.
                else:
                    self.error = error
                    self.done.set()

    def _advance(self) -> None:
        state = self._execute("state").strip()
        if state == b"empty":
            with self._archive.open("rb") as archive:
                self._execute("put", str(self._archive.stat().st_size), given=archive)
        elif state.isdigit():
            with contextlib.ExitStack() as closing_on_error:
                fetched = closing_on_error.enter_context(tempfile.TemporaryFile())
                self._cluster.execute(self.name, [*pod.COMMAND, "get"], fetched)
                fetched.seek(0)
                closing_on_error.pop_all()
            self.result = fetched
            self.done.set()

    def _execute(self, *words: str, given: IO[bytes] | None = None) -> bytes:
        self._cluster.execute(self.name, [*pod.COMMAND, *words], output := io.BytesIO(), given)
        return output.getvalue()
