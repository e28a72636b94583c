"""Sends the graph to one of the coordinator's pods, follows it, and fetches its result."""

import contextlib
import io
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from matchcover.base.events import Event, Nodes
from matchcover.base.progress import Progress
from matchcover.deploy.following import Follower, Mailbox
from matchcover.deploy.kubernetes import pod
from matchcover.deploy.kubernetes.client import KubeClient
from matchcover.deploy.retries import FOLLOWING, SETTING_UP, Retries

_CONTAINER = "coordinator"
# The pod may go even before it has the graph, and its calls are refused until that is noticed.
_SENDING = SETTING_UP._replace(refused_seconds=FOLLOWING.refused_seconds)


class PodTransfer(Progress):
    """It works in threads, until it has the `result` or an `error`, and then sets `done`.

    The pod's log only shows the progress. All that steers the run is also asked of the pod itself.
    """

    def __init__(
        self, cluster: KubeClient, name: str, archive: Path, retries: Retries, progress: Progress
    ) -> None:
        self.name, self.done, self.mailbox = name, threading.Event(), Mailbox(self)
        self.result: IO[bytes] | None = None  # For `archives.read_result`.
        self.error: Exception | None = None
        self.has_all_nodes = self._has_graph = self._is_winding_up = False
        self._cluster, self._archive, self._progress = cluster, archive, progress
        self._retries = retries.telling(self.mailbox)
        self._follower = Follower(self._log_since, self.mailbox)
        threading.Thread(target=self._work, daemon=True).start()

    @property
    def fetch_command(self) -> str:
        """What a user can type to do without this."""
        where = f"--namespace={self._cluster.namespace} {self.name} --container={_CONTAINER}"
        return f"kubectl exec {where} -- {' '.join(pod.COMMAND)} get | tar -xv"

    def hear(self, event: Event) -> None:
        self.has_all_nodes |= isinstance(event, Nodes) and event.is_everyone
        self._progress.hear(event)

    def wind_up(self) -> None:
        """Only once it has all its nodes, since an interrupt before that would just end it."""
        if self.has_all_nodes and not self._is_winding_up:
            self._is_winding_up = True
            interrupt = [lambda: self._execute("interrupt")]
            threading.Thread(target=self._persist, args=interrupt, daemon=True).start()

    def close(self) -> None:
        self.done.set()
        self._follower.close()

    def _work(self) -> None:
        while not self.done.is_set():
            self._persist(self._advance)

    def _persist(self, attempt: Callable[[], object]) -> None:
        persistence = FOLLOWING if self._has_graph else _SENDING
        try:
            self._retries.call(lambda: self.done.is_set() or attempt(), persistence, self.done.wait)
        except Exception as error:  # For the launcher's thread to raise.
            self.error = error
            self.done.set()

    def _advance(self) -> None:
        known = "begun" if self.has_all_nodes else "busy"
        state = self._execute("state", *[known] * self._has_graph).decode(errors="replace").strip()
        self._has_graph = state != "empty"
        self.has_all_nodes |= state == "begun" or state.isdecimal()
        if state == "empty":
            with self._archive.open("rb") as archive:
                self._execute("put", str(self._archive.stat().st_size), given=archive)
            self._has_graph = True
        elif state.isdecimal():
            with contextlib.ExitStack() as closing_on_error:
                fetched = closing_on_error.enter_context(tempfile.TemporaryFile())
                self._cluster.execute(self.name, _CONTAINER, [*pod.COMMAND, "get"], fetched)
                fetched.seek(0)
                closing_on_error.pop_all()
            self.result = fetched
            self.done.set()

    def _execute(self, *words: str, given: IO[bytes] | None = None) -> bytes:
        command, output = [*pod.COMMAND, *words], io.BytesIO()
        self._cluster.execute(self.name, _CONTAINER, command, output, given)
        return output.getvalue()

    def _log_since(self, stamp: str) -> Iterator[bytes]:
        since = {"sinceTime": stamp} if stamp else {}
        return self._cluster.log(self.name, _CONTAINER, follow="true", timestamps="true", **since)
