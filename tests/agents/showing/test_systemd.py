"""The unit in deploy/systemd/, and what an agent tells systemd."""

import json
import math
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tomllib

import pytest
from docker_support import ROOT, wait_until
from support import COMMAND

from matchcover.agents.messages import Neighbour, Snapshot
from matchcover.agents.showing.systemd import Systemd
from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process

UNIT, CONFIG = (
    ROOT / "deploy/systemd" / name for name in ("matchcover-agent.service", "agent.toml")
)
needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stderr


def listen(stack, address):
    manager = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(re.sub("^@", "\0", str(address)))
    manager.settimeout(60)
    return manager


@needs_systemd
def test_systemd_understands_every_line_of_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/usr/local/bin/matchcover", sys.executable))
    assert UNIT.name not in analyze("verify", unit)  # An unknown key is only a warning.


@needs_systemd
def test_the_units_exposure_is_at_most_2_of_10():
    analyze("security", "--offline=true", "--threshold=20", UNIT)


def test_systemd_waits_longer_than_the_agent_may_take_to_stop():
    config = tomllib.loads(CONFIG.read_text())
    (seconds,) = re.findall(r"^TimeoutStopSec=(\d+)$", UNIT.read_text(), re.MULTILINE)
    assert int(seconds) > config["stop-timeout"] + config["on-change-timeout"]


def test_an_agent_with_the_example_config_speaks_to_systemd(stack, tmp_path):
    manager, port = listen(stack, tmp_path / "notify"), reserve_port(stack)
    # This stand-in keeps the environment of each call.
    (tmp_path / "systemctl").write_text(f'#!/bin/sh\nenv > "{tmp_path}/$1"\n')
    (tmp_path / "systemctl").chmod(0o755)
    text = CONFIG.read_text().replace("/etc/matchcover", str(tmp_path)).replace('["eth1"]', "[]")
    text = text.replace("0.0.0.0:7411", f"127.0.0.1:{port}")
    text = text.replace(":7412", f":{reserve_port(stack)}")
    (config := tmp_path / "agent.toml").write_text(text)
    variables = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "400000"}
    variables["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    command = [*COMMAND, "agent", f"--config={config}", f"--state={tmp_path}/state.json"]
    agent = Process(command, variables, tmp_path / "log")
    stack.callback(agent.kill)

    def expect(line):
        """Fails if another change of state comes first."""

        def comes():
            said = manager.recv(4096).decode().splitlines()[0]
            assert said == line or said.startswith(("STATUS=", "WATCHDOG=")), agent.explain(said)
            return said == line

        wait_until(comes)

    expect("READY=1")
    socket.create_connection(("127.0.0.1", port)).close()
    expect("STATUS=outside, settled, 0 links")
    expect("WATCHDOG=1")
    expect("WATCHDOG=1")
    for changed in ("weight = ", text.replace('"auto"', '"required"')):
        config.write_text(changed)
        os.kill(agent.pid, signal.SIGHUP)
        expect("RELOADING=1")
        expect("READY=1")
    wait_until(lambda: json.loads((tmp_path / "state.json").read_text())["inside"])
    os.kill(agent.pid, signal.SIGTERM)
    expect("STOPPING=1")
    assert agent.wait() == 0
    for call in ("start", "stop"):
        assert not re.search("NOTIFY_SOCKET|WATCHDOG", (tmp_path / call).read_text())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has abstract sockets")
def test_the_status_is_one_line_and_is_sent_when_it_changes(stack, monkeypatch):
    manager = listen(stack, address := f"@{secrets.token_hex(8)}")
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    systemd, links = Systemd(), [Neighbour("b", 0, 0, silent=True, bare=True)]
    snapshot = Snapshot("a", 1, 1, 0, "quick", False, True, False, "no\nREADY=1", links, [])
    systemd.show(snapshot)
    systemd.show(snapshot._replace(weight=2))
    systemd.stopping()
    assert manager.recv(999) == rb"STATUS=outside, settled, 1 link, 1 silent, 1 bare, no\nREADY=1"
    assert manager.recv(999) == b"STOPPING=1"


@pytest.mark.parametrize(
    "variables",
    [
        {},
        {"WATCHDOG_USEC": "soon"},
        {"WATCHDOG_USEC": "0"},
        {"WATCHDOG_USEC": "1000", "WATCHDOG_PID": "0"},
        {"WATCHDOG_USEC": "1000", "NOTIFY_SOCKET": ""},
        {"NOTIFY_SOCKET": "/" + "long" * 100},
    ],
)
def test_a_deaf_manager_or_odd_variables_do_no_harm(stack, tmp_path, monkeypatch, variables):
    listen(stack, tmp_path / "notify")
    for name, value in ({"NOTIFY_SOCKET": str(tmp_path / "notify")} | variables).items():
        monkeypatch.setenv(name, value)
    systemd = Systemd()
    assert systemd.due == math.inf
    assert not {"NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"} & set(os.environ)
    for _ in range(2_000):  # More than the socket's queue holds.
        systemd.ready()
