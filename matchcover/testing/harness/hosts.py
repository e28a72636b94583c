"""Where a cluster's programs run. The simplest place is this machine's loopback."""

import contextlib
import os
import shutil
import socket
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from matchcover.base.errors import InputError, MatchcoverError
from matchcover.deploy.local.interpreter import PYTHON, import_path
from matchcover.testing.harness.firewall import Firewall, NetworkHost
from matchcover.testing.harness.programs import Process, Program

COORDINATOR_ROLE = "coordinator"


class UnavailableError(MatchcoverError):
    """This machine lacks what the test needs: root, a tool or a Docker engine."""


class Hosts:
    """A host for each role. What it makes is undone when `stack` closes."""

    listen: str  # The coordinator's address, as it binds it and as nodes name it.
    join: str

    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        self.folder = folder  # As the coordinator sees it.
        self.firewall = Firewall(self.networked)
        self._stack = stack

    def start(
        self, role: str, arguments: Sequence[str], variables: Mapping[str, str], log: Path
    ) -> Program:
        """Run Python with `arguments` on the role's host."""
        variables = {**variables, "PYTHONPATH": import_path(os.environ.get("PYTHONPATH", ""))}
        process = Process([*self._command_prefix(role), *PYTHON, *arguments], variables, log)
        self._stack.callback(process.kill)
        return process

    def share_with_nodes(self, name: str) -> None:
        """Let nodes read the file `name` in the folder, where the coordinator sees it."""

    def move(self, role: str) -> None:
        """Unplug the role's host, and give it another with a new address."""
        raise InputError("a new address needs on='namespaces'")

    def networked(self) -> dict[str, NetworkHost]:
        """By role, the hosts that have a network stack of their own just now."""
        raise InputError("network faults need on='namespaces' or on='containers'")

    def _command_prefix(self, role: str) -> Sequence[str]:
        return ()


class Loopback(Hosts):
    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        super().__init__(folder, stack)
        self.listen = self.join = f"127.0.0.1:{reserve_port(stack)}"


def reserve_port(stack: contextlib.ExitStack) -> int:
    """A port on loopback that stays free for a coordinator, even while it restarts."""
    placeholder = stack.enter_context(socket.socket())
    placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    placeholder.bind(("127.0.0.1", 0))
    port: int = placeholder.getsockname()[1]
    if sys.platform != "linux":  # Only Linux lets a listener share its port with an idle socket.
        placeholder.close()
    return port


def require_root(purpose: str, *tools: str) -> None:
    if sys.platform != "linux" or os.geteuid() != 0:
        raise UnavailableError(f"{purpose} need Linux and root")
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        raise UnavailableError(f"{purpose} need {' and '.join(missing)}")
