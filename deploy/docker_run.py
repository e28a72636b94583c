"""One run's objects on a Docker engine, with the coordinator among them.

Files go in and out through the engine's API and nothing is mounted, so the engine may be remote.
"""

import contextlib
import io
import secrets
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

from docker import DockerClient
from docker.errors import DockerException, NotFound

from ..coordinator import resultreader
from ..coordinator.job import Job
from ..coordinator.progress import Progress
from ..coordinator.result import Result
from ..nodes.errors import RunError
from ..nodes.keys import TOKEN_VARIABLE
from ..nodes.text import printable
from . import commands, graph_file
from .engine import PARALLEL_REQUESTS

LABEL = "matchcover.run"
POLL_SECONDS = 0.3
_EXITS_WITH_A_RESULT = (0, 3)
_NEWS = ("waiting for ", "lost ", "refused ")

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
        self._lines_heard = 0
        self._pool = ThreadPoolExecutor(PARALLEL_REQUESTS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.progress.step("removing the containers")
        with ThreadPoolExecutor(1) as sweeper:
            sweep = sweeper.submit(self._sweep)
            while not sweep.done():
                with contextlib.suppress(KeyboardInterrupt):  # A second Ctrl-C changes nothing.
                    sweep.exception()
        try:
            sweep.result()
        except (DockerException, OSError) as error:
            self.progress.notice(
                f"could not remove all that is labelled {self.filters['label']}: "
                f"{printable(str(error))}"
            )

    def make(self, request: Callable[..., Answer], *args: Any, **keywords: Any) -> Answer:
        """A request that Ctrl-C can't cut short, or the engine might act on it after the sweep."""
        return self._pool.submit(request, *args, **keywords).result()

    def make_each(self, request: Callable[[Item], object], items: Iterable[Item]) -> None:
        list(self._pool.map(request, items))

    def create_network(self, **options: Any) -> None:
        self.make(self.api.create_network, self.name, internal=True, labels=self.labels, **options)

    def create_container(self, role: str, command: list[str], **options: Any) -> str:
        """A container that the others know as `role`. Returns its name."""
        name = f"{self.name}-{role}"
        self.api.create_container(
            self.image,
            command,
            name=name,
            labels=self.labels,
            environment={TOKEN_VARIABLE: self.token} | options.pop("environment", {}),
            host_config=self.api.create_host_config(
                network_mode=self.name,
                init=True,
                cap_drop=["ALL"],
                security_opt=["no-new-privileges:true"],
                **options,
            ),
            networking_config=self.api.create_networking_config(
                {self.name: self.api.create_endpoint_config(aliases=[role])}
            ),
        )
        return name

    def start_coordinator(self) -> None:
        job, file_name = self.job, graph_file.name_for(self.job.graph)
        flags = job.flags() + ["--trace"] * job.options.record
        self.make(
            self.create_container, "coordinator", commands.coordinator_command(file_name, flags)
        )
        with tempfile.TemporaryFile() as graph, tempfile.TemporaryFile() as packed:
            graph_file.write(job.graph, graph)
            with tarfile.open(fileobj=packed, mode="w") as archive:
                results = tarfile.TarInfo(commands.RESULTS_FOLDER.lstrip("/"))
                results.type, results.mode, results.uid = tarfile.DIRTYPE, 0o755, commands.USER_ID
                archive.addfile(results)
                entry = tarfile.TarInfo(f"{commands.JOB_FOLDER.lstrip('/')}/{file_name}")
                entry.size = graph.tell()
                graph.seek(0)
                archive.addfile(entry, graph)
            packed.seek(0)
            self.api.put_archive(self.coordinator, "/", packed)
        self.make(self.api.start, self.coordinator)

    def follow(self, tend: Callable[[], None]) -> Result:
        """Wait for the coordinator, calling `tend` meanwhile, and return what it found."""
        self.progress.step("waiting for the nodes to decide")
        self._lines_heard = len(self.said(self.coordinator))  # Stale, now that they have started.
        while self._coordinating():
            tend()
            time.sleep(POLL_SECONDS)
        return self._result()

    def _coordinating(self) -> bool:
        """Whether the coordinator still runs. Passes on what it has said since the last call."""
        running = bool(self.api.inspect_container(self.coordinator)["State"]["Running"])
        lines = self.said(self.coordinator)
        for line in lines[self._lines_heard :]:
            # The rest is about the graph's copy and the join command, which concern nobody here.
            if running and line.startswith(_NEWS):
                self.progress.notice(line)
        self._lines_heard = len(lines)
        return running

    def said(self, container: str) -> list[str]:
        """The lines on a container's standard error."""
        return lines_of(self.api.logs(container, stdout=False))

    def abandon(self, block: int, cause: str, said: list[str]) -> None:
        """Give up on a node. If it never joined, the coordinator would wait for it for ever."""
        account = f"{self.job.describe(block)} failed {commands.RESTARTS + 1} times: {cause}"
        if not any(line.endswith(": started") for line in said):
            raise RunError(f"{account}; it last said: {said[-1]}" if said else account)
        self.progress.notice(account)

    def _result(self) -> Result:
        """What the coordinator found, once it has ended."""
        state = self.api.inspect_container(self.coordinator)["State"]
        if state["ExitCode"] not in _EXITS_WITH_A_RESULT:
            raise RunError(_failure(state, self.said(self.coordinator)))
        self.progress.step("checking the proof")
        chunks, _ = self.api.get_archive(self.coordinator, commands.RESULT_FILE)
        with tarfile.open(fileobj=io.BytesIO(b"".join(chunks))) as archive:
            stream = archive.extractfile(archive.getmembers()[0])
            assert stream is not None
            return resultreader.parse(stream.read(), self.job.graph, "the coordinator's result")

    def remove(self) -> None:
        with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
            containers = self.api.containers(all=True, quiet=True, filters=self.filters)
            list(pool.map(self._remove_container, containers))
        with contextlib.suppress(NotFound):
            self.api.remove_network(self.name)

    def _remove_container(self, container: dict[str, str]) -> None:
        with contextlib.suppress(NotFound):
            self.api.remove_container(container["Id"], force=True, v=True)

    def _sweep(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self.remove()


def lines_of(output: bytes) -> list[str]:
    return [printable(line) for line in output.decode(errors="replace").splitlines() if line]


def cause_of_exit(state: dict[str, Any]) -> str:
    return "out of memory" if state["OOMKilled"] else f"exit code {state['ExitCode']}"


def _failure(state: dict[str, Any], said: list[str]) -> str:
    if errors := [line for line in said if line.startswith("error: ")]:
        return errors[-1].removeprefix("error: ")
    ending = f"the coordinator's container ended with {cause_of_exit(state)}"
    return f"{ending}; it last said: {said[-1]}" if said else ending
