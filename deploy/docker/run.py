"""One run's objects on a Docker engine, with the coordinator among them.

Files go in and out through the engine's API and nothing is mounted, so the engine may be remote.
"""

import contextlib
import functools
import io
import secrets
import tarfile
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import IO, Any, Self, TypeVar

from docker import DockerClient
from docker.errors import DockerException, NotFound, create_api_error_from_http_exception
from requests import HTTPError

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.deploy import commands, graph_file
from matchcover.deploy.docker.engine import (
    PARALLEL_REQUESTS,
    create_container,
    passing_faults,
    remove_labelled,
    send_signal,
)
from matchcover.deploy.docker.image import write_tar
from matchcover.deploy.following import Follower, Log, Mailbox, lines_in
from matchcover.deploy.interrupts import uninterrupted
from matchcover.deploy.retries import CLEARING_UP, FOLLOWING, SETTING_UP, OutOfTouchError, Retries
from matchcover.jobs import job_file
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_VARIABLE
from matchcover.results import reader
from matchcover.results.result import Result

LABEL = "matchcover.run"
POLL_SECONDS = 0.3  # A round figure: small beside the time that a container takes to start.
_ANSWER_SECONDS = 30  # While a run is followed, a slower answer is asked for again.

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class DockerRun:
    """Leaving the `with` block removes everything that carries this run's label."""

    def __init__(self, client: DockerClient, job: Job, image: str, progress: Progress) -> None:
        self.api: Any = client.api  # Its type stubs leave out the swarm.
        self.job, self.image, self.progress = job, image, progress
        self.name = f"matchcover-{secrets.token_hex(4)}"
        self.labels = {LABEL: self.name}
        self.filters = {"label": f"{LABEL}={self.name}"}
        self.token = secrets.token_hex(32)
        self.coordinator = f"{self.name}-coordinator"
        self._pool, self._closing = ThreadPoolExecutor(PARALLEL_REQUESTS), threading.Event()
        self._retries = Retries(progress, job.options.timeout_seconds)
        self._persistence, self._is_kept = SETTING_UP, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with contextlib.suppress(KeyboardInterrupt), uninterrupted():  # It is ending anyway.
                self._closing.set()
                self._pool.shutdown(cancel_futures=True)
                if not self._is_kept:
                    self.progress.step("removing the containers")
                    Retries(self.progress).call(passing_faults()(self.remove), CLEARING_UP)
        except (DockerException, OSError, OutOfTouchError) as error:
            self.progress.notice(
                f"could not remove all that is labelled {self.filters['label']}: "
                f"{printable(str(error))}"
            )

    def ask(self, call: Callable[..., Answer], *args: Any, **keywords: Any) -> Answer:
        """Make a call, and again while its failure may pass."""
        attempt = passing_faults()(functools.partial(call, *args, **keywords))
        return self._retries.call(attempt, self._persistence, self._pause)

    def request(self, call: Callable[..., Answer], *args: Any, **keywords: Any) -> Answer:
        """Ctrl-C waits for this call, or the engine might act on it after the clean-up."""
        return self.ask(uninterrupted()(call), *args, **keywords)

    def _pause(self, seconds: float) -> None:
        if self._closing.wait(seconds):
            raise RunError("the run has ended")  # Only a thread of the pool can still be here.

    def request_each(self, call: Callable[[Item], object], items: Iterable[Item]) -> None:
        with uninterrupted():
            answers = self._pool.map(call, items)
        list(answers)

    def create_network(self, **options: Any) -> None:
        self.request(
            self.api.create_network, self.name, internal=True, labels=self.labels, **options
        )

    def create_container(self, role: str, command: list[str]) -> str:
        """A container that the others know as `role`. Returns its name."""
        name = f"{self.name}-{role}"
        variables = {TOKEN_VARIABLE: self.token, events.VARIABLE: "1"}
        settings = {"image": self.image, "labels": self.labels, "environment": variables}
        create_container(self.api, self.name, role, None, name=name, command=command, **settings)
        return name

    def start_coordinator(self) -> None:
        job, file_name = self.job, graph_file.name_for(self.job.graph)
        flags = graph_file.flags_for(job.graph) + ["--trace"] * job.options.record
        command = commands.coordinator_command(file_name, flags)
        self.request(self.create_container, "coordinator", command)
        options = job_file.options_of(job, commands.ATTACHMENTS_FOLDER, from_now=True)
        with tempfile.TemporaryFile() as graph:
            graph_file.write(job.graph.load_unsplit(), graph)
            files: dict[str, bytes | IO[bytes]] = {
                f"{commands.JOB_FOLDER}/{file_name}": graph,
                commands.JOB_FILE: job_file.text(options).encode(),
                **commands.plugin_files(job),
            }
            self.copy_in(self.coordinator, files, commands.RESULTS_FOLDER)
        self.request(self.api.start, self.coordinator)

    def copy_in(
        self, container: str, files: Mapping[str, bytes | IO[bytes]], *folders: str
    ) -> None:
        """Put `files` at their paths, and make empty `folders` that the container may write to."""
        with tempfile.TemporaryFile() as packed:
            write_tar(packed, files, folders)

            def send() -> None:
                packed.seek(0)
                self.api.put_archive(container, "/", packed)

            self.ask(send)

    def follow(self, check_nodes: Callable[[], None]) -> Result:
        """Wait for the coordinator, calling `check_nodes` meanwhile, and return what it found.

        A signal that asks the job to wind up is passed on to it.
        """
        self.progress.step("waiting for the nodes to decide")
        mailbox, usual_seconds = Mailbox(self.progress), self.api.timeout
        self._persistence, self.api.timeout = FOLLOWING, _ANSWER_SECONDS
        try:
            with contextlib.closing(Follower(self._log_since, mailbox)) as follower:
                return self._outcome(lambda: self._wait(follower, mailbox, check_nodes))
        except OutOfTouchError as error:
            self._is_kept = True
            raise RunError(
                f"{error}. The run, which is labelled {self.filters['label']}, is left as it is. "
                f"For any result: docker cp {self.coordinator}:{commands.RESULT_FILE} ."
            ) from None
        finally:
            self.api.timeout = usual_seconds

    def _outcome(self, wait: Callable[[], None]) -> Result:
        try:
            wait()
        except KeyboardInterrupt:
            if not self.job.time_limit.interrupted:
                raise
            self.progress.notice("winding up; Ctrl-C again ends it at once")
            self.ask(send_signal, self.api, self.coordinator, "INT")
            wait()
            if (result := self._result()) is None:
                raise
            return result
        if (result := self._result()) is None:
            log = self.log(self.coordinator)
            ending = f"the coordinator's container ended with {cause_of_exit(self._state())}"
            raise RunError(log.failure or log.explain(ending))
        return result

    def _wait(self, follower: Follower, mailbox: Mailbox, check_nodes: Callable[[], None]) -> None:
        while self._state()["Running"]:
            mailbox.relay()
            check_nodes()
            time.sleep(POLL_SECONDS)
        follower.finish()
        mailbox.relay()

    def _state(self) -> Any:
        return self.ask(self.api.inspect_container, self.coordinator)["State"]

    @passing_faults()
    def _log_since(self, stamp: str) -> list[bytes]:
        """What there is so far. The SDK would wait on a live stream with no deadline."""
        since = int(datetime.fromisoformat(stamp).timestamp()) if stamp else None
        return [self.api.logs(self.coordinator, stdout=False, timestamps=True, since=since)]

    def log(self, container: str) -> Log:
        return Log(lines_in([self.ask(self.api.logs, container, stdout=False)]))

    def abandon(self, block: int, cause: str, log: Log) -> None:
        """Give up on a node. If it never joined, the coordinator would wait for it for ever."""
        message = f"{self.job.describe(block)} failed {commands.RESTARTS + 1} times: {cause}"
        if not log.has_started:
            raise RunError(log.explain(message))
        self.progress.notice(message)

    def _result(self) -> Result | None:
        """What the coordinator found, once it has ended."""
        if self._state()["ExitCode"] not in commands.EXITS_WITHOUT_FAILURE:
            return None
        self.progress.step("checking the proof")
        try:
            packed = self.ask(self._fetch_result)
        except NotFound:
            return None
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            stream = archive.extractfile(archive.getmembers()[0])
            assert stream is not None
            graph, constraints = self.job.graph, self.job.constraints
            return reader.parse(stream.read(), graph, "the coordinator's result", constraints)

    def _fetch_result(self) -> bytes:
        url = f"{self.api.base_url}/containers/{self.coordinator}/archive"
        # The SDK's own `get_archive` takes the deadline off its socket.
        answer = self.api.get(url, params={"path": commands.RESULT_FILE}, timeout=_ANSWER_SECONDS)
        try:
            answer.raise_for_status()
        except HTTPError as error:
            create_api_error_from_http_exception(error)
        return bytes(answer.content)

    def remove(self) -> None:
        remove_labelled(self.api, self.filters)


def cause_of_exit(state: dict[str, Any]) -> str:
    return "out of memory" if state["OOMKilled"] else f"exit code {state['ExitCode']}"
