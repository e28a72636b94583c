"""Clusters on namespaces whose links delay every packet.

Each host's link passes through VDE's `wirefilter`, which unlike netem needs nothing of the kernel
but tap devices. On Debian, install vde-switch and vde-wirefilter.
"""

import contextlib
import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from ipaddress import IPv4Address
from itertools import islice
from typing import Any
from unittest import mock

from matchcover.testing import Cluster
from matchcover.testing.harness import namespaces
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.hosts import require_root
from matchcover.testing.harness.namespaces import Switch, configure
from matchcover.testing.harness.programs import call

_MOST_HOSTS = 16  # Those that have been unplugged included.


class DelayingSwitch(Switch):
    """A packet takes `milliseconds` from host to host, half of them on each one's link."""

    def __init__(self, stack: contextlib.ExitStack, milliseconds: float) -> None:
        require_root("delayed links", "vde_switch", "wirefilter", "ss")
        super().__init__(stack)
        self._milliseconds = milliseconds
        self._sockets = stack.enter_context(tempfile.TemporaryDirectory(prefix="vde-"))

    def plug(self, namespace: str, interface: str) -> NetworkHost:
        host = super().plug(namespace, interface)
        self._fix_neighbours(host, interface)
        self._delay(self._ports[host])
        return host

    def round_trips(self) -> list[float]:
        """In ms, the least that TCP has measured on each open connection between hosts."""
        command = ["ss", "-Htin", "dst", str(self._subnet)]
        listed = (call([*host.command_prefix, *command]) for host in self._ports)
        return [float(ms) for ms in re.findall(r"minrtt:([\d.]+)", "".join(listed))]

    def _fix_neighbours(self, host: NetworkHost, interface: str) -> None:
        """Linux has one ARP table for all namespaces, which many clusters at once would fill."""
        ips = [str(ip) for ip in islice(self._subnet.hosts(), _MOST_HOSTS)]
        ips.remove(host.ip)
        configure(
            host,
            f"link set {interface} address {_hardware_address(host.ip)}",
            *(f"neighbour add {ip} lladdr {_hardware_address(ip)} dev {interface}" for ip in ips),
        )

    def _delay(self, port: str) -> None:
        """Makes the way: port, a bridge, a tap, a hub, wirefilter, another tap, the switch."""
        near, far, bridge, hub = f"{port}a", f"{port}b", f"{port}br", f"{self._sockets}/{port}"
        configure(
            self._box,
            f"link add {bridge} type bridge",
            *(f"tuntap add {tap} mode tap" for tap in (near, far)),
            *(f"link set {each} addrgenmode none" for each in (bridge, near, far)),
            f"link set {bridge} up",
            f"link set {port} master {bridge}",
            f"link set {near} master {bridge} up",
            f"link set {far} master switch up",
        )
        self._start(["vde_switch", "--hub", "--tap", near, "--sock", hub])
        wire = ["-v", f"{hub}:tap://{far}", "-d", f"{self._milliseconds / 2:g}"]
        self._start(["wirefilter", *wire])

    def _start(self, command: Sequence[str]) -> None:
        """Returns once its console answers. It ends with its input, so never outlives us."""
        pipe, words = subprocess.PIPE, [*self._box.command_prefix, *command]
        tool = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT)
        self._stack.enter_context(tool)
        self._stack.callback(tool.kill)
        assert tool.stdin is not None and tool.stdout is not None
        os.write(tool.stdin.fileno(), b"showinfo\n")
        said = b""
        while b"1000 Success" not in said:
            if not (more := os.read(tool.stdout.fileno(), 4096)):
                raise OSError(f"{command[0]} ended: {said.decode(errors='replace').strip()}")
            said += more


def _hardware_address(ip: str) -> str:
    return f"02:00:{IPv4Address(ip).packed.hex(':')}"


class DelayedCluster(Cluster):
    """`milliseconds` is the delay each way between any two members. Make one at a time."""

    switch: DelayingSwitch

    def __init__(self, G: Any, milliseconds: float, **options: Any) -> None:
        def make_switch(stack: contextlib.ExitStack) -> Switch:
            self.switch = DelayingSwitch(stack, milliseconds)
            return self.switch

        with mock.patch.object(namespaces, "Switch", make_switch):
            super().__init__(G, on="namespaces", **options)
