"""Hosts as containers of the real image, on an internal network of this machine's Docker engine."""

import contextlib
import os
import secrets
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from docker.types import Mount

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.deploy.commands import JOB_FOLDER, PORT
from matchcover.deploy.docker.engine import (
    connected,
    create_container,
    remove_labelled,
    send_signal,
)
from matchcover.deploy.docker.image import ensure_image
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.hosts import COORDINATOR_ROLE, Hosts, UnavailableError, require_root
from matchcover.testing.harness.programs import Program

LABEL = "matchcover.testing"
_SIGNALLED = 128  # Docker adds the number of the signal that ended a container to this.
_STOP_SECONDS = 60  # A round figure, far above what a stop takes.


class Container(Program):
    def __init__(self, api: Any, name: str, log: Path) -> None:
        self.name, self._api = name, api
        api.start(name)
        super().__init__(log, api.logs(name, stream=True, follow=True))

    def inspect(self) -> Any:
        return self._api.inspect_container(self.name)

    def kill(self) -> None:
        send_signal(self._api, self.name, "KILL")
        self.wait()

    def pause(self) -> None:
        if self.inspect()["State"]["Status"] == "running":
            self._api.pause(self.name)

    def resume(self) -> None:
        if self.inspect()["State"]["Paused"]:
            self._api.unpause(self.name)
        send_signal(self._api, self.name, "CONT")  # The container's init passes it on.

    def wait_stopped(self) -> None:
        deadline = time.monotonic() + _STOP_SECONDS
        while not any(state.startswith("T") for _, state in self._processes()):
            if time.monotonic() > deadline:
                raise AssertionError(self.explain("did not stop"))
            time.sleep(0.01)  # The engine sends no event for this.

    def _processes(self) -> Any:
        return self._api.top(self.name, ps_args="-o pid,stat")["Processes"]

    def _exit_code(self) -> int:
        code: int = self._api.wait(self.name)["StatusCode"]
        return _SIGNALLED - code if code > _SIGNALLED else code


class Containers(Hosts):
    """Each start of a role is a new container. Only the coordinator's sees the folder."""

    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        super().__init__(Path(JOB_FOLDER), stack)
        self.listen, self.join = f"0.0.0.0:{PORT}", f"{COORDINATOR_ROLE}:{PORT}"
        try:
            client = stack.enter_context(connected())
        except RunError as error:
            raise UnavailableError(str(error).partition(";")[0]) from None
        self._api: Any = client.api
        self._image, self._here = ensure_image(client, Progress()), folder
        self._nodes_files: list[str] = []
        self._name = f"matchcover-testing-{secrets.token_hex(4)}"
        self._containers: dict[str, Container] = {}
        # By label, which finds even what was made by a request that Ctrl-C cut short.
        stack.callback(remove_labelled, self._api, {"label": f"{LABEL}={self._name}"})
        self._api.create_network(self._name, internal=True, labels={LABEL: self._name})

    def start(
        self, role: str, arguments: Sequence[str], variables: Mapping[str, str], log: Path
    ) -> Program:
        api, name, is_coordinator = self._api, f"{self._name}-{log.stem}", role == COORDINATOR_ROLE
        mounts = [
            Mount(str(self.folder / each), str(self._here / each), "bind", not is_coordinator)
            for each in (["."] if is_coordinator else self._nodes_files)
        ]
        create_container(
            api,
            self._name,
            role,
            mounts,
            image=self._image,
            command=["python", *arguments],
            name=name,
            labels={LABEL: self._name},
            environment=dict(variables),
            user=f"{os.getuid()}:{os.getgid()}" if is_coordinator else None,
        )
        container = self._containers[role] = Container(api, name, log)
        self.firewall.refresh()
        return container

    def share_with_nodes(self, name: str) -> None:
        (self._here / name).chmod(0o644)
        self._nodes_files.append(name)

    def networked(self) -> dict[str, NetworkHost]:
        require_root("network faults between containers", "nsenter", "nft")
        hosts = {}
        for role, container in self._containers.items():
            settings = container.inspect()["NetworkSettings"]
            if ip := settings["Networks"][self._name]["IPAddress"]:
                hosts[role] = NetworkHost(settings["SandboxKey"], ip)
        if hosts and not any(Path(host.namespace).exists() for host in hosts.values()):
            raise UnavailableError("network faults need a Docker engine on this very kernel")
        return hosts
