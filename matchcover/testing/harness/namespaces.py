"""Hosts as network namespaces on one switch, with no route to this machine or beyond.

A namespace has no name, and lasts only while this process or a program inside it does. So none is
left behind, even by a test run that is killed outright.
"""

import contextlib
import os
import subprocess
from collections.abc import Sequence
from ipaddress import IPv4Network
from pathlib import Path

from matchcover.deploy.commands import PORT
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.hosts import COORDINATOR_ROLE, Hosts, UnavailableError, require_root
from matchcover.testing.harness.programs import call


def new_namespace(stack: contextlib.ExitStack) -> str:
    """The path of a new, empty network namespace."""
    require_root("network namespaces", "unshare", "nsenter", "ip", "nft")
    pipe, command = subprocess.PIPE, ["unshare", "--net", "sh", "-c", "echo; read _"]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as first:
        assert first.stdout is not None and first.stderr is not None
        if not first.stdout.readline():
            raise UnavailableError(f"no network namespace: {first.stderr.read().strip()}")
        descriptor = os.open(f"/proc/{first.pid}/ns/net", os.O_RDONLY)
    stack.callback(os.close, descriptor)
    return f"/proc/{os.getpid()}/fd/{descriptor}"


def configure(host: NetworkHost, *commands: str) -> None:
    """Run `ip` commands on a host."""
    call([*host.command_prefix, "ip", "-batch", "-"], "\n".join(commands) + "\n")


class Switch:
    """A bridge in a namespace of its own. Hosts get the subnet's addresses in turn."""

    def __init__(self, stack: contextlib.ExitStack, subnet: str = "10.77.0.0/16") -> None:
        self._stack, self._subnet = stack, IPv4Network(subnet)
        self._addresses = iter(self._subnet.hosts())
        self._ports: dict[NetworkHost, str] = {}
        self._box = NetworkHost(new_namespace(stack), "")
        configure(self._box, "link add switch up type bridge")

    def add_host(self) -> NetworkHost:
        return self.plug(new_namespace(self._stack), "eth0")

    def plug(self, namespace: str, interface: str) -> NetworkHost:
        host = NetworkHost(namespace, str(next(self._addresses)))
        port = self._ports[host] = f"port{len(self._ports)}"
        configure(
            self._box,
            f"link add {port} type veth peer name {interface} netns {namespace}",
            f"link set {port} master switch up",
        )
        configure(
            host,
            f"address add {host.ip}/{self._subnet.prefixlen} dev {interface}",
            f"link set {interface} up",
            "link set lo up",
        )
        return host

    def unplug(self, host: NetworkHost) -> None:
        configure(self._box, f"link delete {self._ports[host]}")


class Namespaces(Hosts):
    def __init__(self, folder: Path, stack: contextlib.ExitStack) -> None:
        super().__init__(folder, stack)
        self._switch = Switch(stack)
        self._hosts = {COORDINATOR_ROLE: self._switch.add_host()}
        self.listen = self.join = f"{self._hosts[COORDINATOR_ROLE].ip}:{PORT}"

    def move(self, role: str) -> None:
        if host := self._hosts.pop(role, None):
            self._switch.unplug(host)

    def networked(self) -> dict[str, NetworkHost]:
        return self._hosts

    def _command_prefix(self, role: str) -> Sequence[str]:
        if role not in self._hosts:
            self._hosts[role] = self._switch.add_host()
            self.firewall.refresh()
        return self._hosts[role].command_prefix
