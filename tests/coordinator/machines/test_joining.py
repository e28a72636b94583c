"""The ways to bring nodes to a coordinator. Each gives the cover of local processes."""

import importlib.util
import os
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from support import COMMAND

NOBODY = 65534
LIST_IMPORTS = """
import contextlib, sys, matchcover.cli
with contextlib.suppress(matchcover.InputError):
    matchcover.cli.app(["node", "--join=no port"])
for name, module in sys.modules.items():
    if "." not in name and "-packages" in (getattr(module, "__file__", None) or ""):
        print(module.__file__.removesuffix("/__init__.py"))
"""


def test_the_printed_command_joins_and_the_token_stays_out_of_sight(site):
    coordinator = site.coordinator(listen="127.0.0.1:0", MATCHCOVER_TOKEN="")
    printed = shlex.split(coordinator.expect(r"^  matchcover (node .*)")[1])
    token_file = Path(printed[printed.index("--token-file") + 1])
    assert stat.S_IMODE(token_file.stat().st_mode) == 0o600
    site.token = token_file.read_text().strip()  # The fixture looks for it in every log.

    nodes = [site.run(*COMMAND, *printed, MATCHCOVER_TOKEN="") for _ in range(3)]
    for program in [coordinator, *nodes]:
        assert site.token not in " ".join(psutil.Process(program.pid).cmdline())
    last = site.run(*COMMAND, *printed, MATCHCOVER_TOKEN="")
    assert site.finish(coordinator, *nodes, last)["processes"] == 4
    assert site.token not in (site.folder / "result.json").read_text()


def test_nodes_may_start_before_the_coordinator_and_its_token_file(site):
    nodes = site.node("--count=4", MATCHCOVER_TOKEN="")
    nodes.expect(f"waiting for the coordinator at {site.address}: Connection refused")
    assert site.finish(site.coordinator(MATCHCOVER_TOKEN=""), nodes)["processes"] == 4


def test_a_tunnel_with_no_coordinator_behind_it_yet_is_not_taken_for_a_wrong_token(site):
    host, _, port = site.address.partition(":")
    with socket.create_server((host, int(port))) as tunnel:
        tunnel.settimeout(60)
        nodes = site.node("--count=4", "--timeout=inf")
        while "no coordinator is behind it" not in nodes.text:
            tunnel.accept()[0].close()
    site.finish(site.coordinator(), nodes)


def test_the_coordinator_says_who_is_missing(site):
    coordinator = site.coordinator()
    nodes = [site.node(f"--vertex={name}") for name in ("dogwood", "alder")]
    coordinator.expect("^waiting for vertex 'birch', vertex 'cedar'$")
    site.finish(coordinator, *nodes, site.node("--count=2"))
    assert "vertex 'dogwood': decided" in nodes[0].text
    assert "vertex 'alder': decided" in nodes[1].text


def test_a_node_that_would_be_any_vertex_makes_way_for_one_that_names_it(site):
    coordinator, easy = site.coordinator(), site.node()
    taken = easy.expect(r"vertex '(\w+)': joined")[1]
    choosy = site.node(f"--vertex={taken}")
    choosy.expect("joined")
    site.finish(coordinator, easy, choosy, site.node("--count=2"))
    assert f"vertex '{taken}': decided" in choosy.text


def test_count_restarts_a_killed_node(site):
    coordinator, nodes = site.coordinator(), site.node("--count=3")
    nodes.expect("(?s)(joined.*){3}")
    os.kill(psutil.Process(nodes.pid).children()[0].pid, signal.SIGKILL)
    nodes.expect("(?s)(joined.*){4}")
    site.finish(coordinator, nodes, site.node())


@pytest.mark.parametrize("coordinator_too", [False, True])
def test_an_identical_copy_takes_over_from_a_node_killed_mid_run(site, coordinator_too):
    coordinator, victim = site.coordinator(), site.node(MATCHCOVER_BREAK="3")
    others = site.node("--count=3")
    vertex = victim.expect(r"(vertex '\w+'): break 3")[1]
    victim.kill()
    if coordinator_too:
        coordinator.kill()
    copy = site.node()
    if coordinator_too:
        coordinator = site.coordinator()
    assert site.finish(coordinator, others, copy)["replayed_rounds"] > 0
    assert f"{vertex}: decided" in copy.text


def test_workers_join_by_block(site):
    coordinator = site.coordinator("--workers=3")
    nodes = site.node("--block=1", "--count=2"), site.node("--block=0")
    assert site.finish(coordinator, *nodes)["processes"] == 3
    assert "block 0: decided" in nodes[1].text


def test_mpirun_starts_identical_copies(site):
    if not shutil.which("mpirun"):
        pytest.skip("needs Open MPI's mpirun")
    host = site.switch().add_host()  # mpirun listens on every interface that it finds.
    coordinator = site.coordinator(listen=f"{host.ip}:7411", host=host)
    # mpirun won't run as root, and another user may not be able to read this installation.
    folder = Path(site.stack.enter_context(tempfile.TemporaryDirectory()))
    copy_installation(folder)
    as_nobody = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
    mpirun = site.run(
        *[*as_nobody, "env", f"--chdir={folder}", f"HOME={folder}", f"TMPDIR={folder}"],
        *["mpirun", "-n", 4, "--oversubscribe", "-x", "MATCHCOVER_TOKEN"],
        *[python_for_nobody(), "-m", "matchcover", "node", f"--join={host.ip}:7411"],
        host=host,
    )
    assert site.finish(mpirun, coordinator)["processes"] == 4


def copy_installation(folder):
    listed = subprocess.check_output([sys.executable, "-c", LIST_IMPORTS], text=True)
    sources = {Path(line).name: Path(line) for line in listed.splitlines()}
    sources |= {path.name: path for path in sources["zmq"].parent.glob("pyzmq.libs")}
    for package in (
        "matchcover",
        "matchcover.nodes",
        "matchcover.coordinator",
        "matchcover.deploy",
    ):
        sources[package.replace(".", "/")] = Path(importlib.util.find_spec(package).origin).parent
    for name, source in sources.items():
        if source.is_dir():
            shutil.copytree(source, folder / name, dirs_exist_ok=True)
        else:
            shutil.copy(source, folder)
    for path in [folder, *folder.rglob("*")]:
        os.chown(path, NOBODY, NOBODY)


def python_for_nobody():
    own = Path(sys.executable).resolve()
    if all(folder.stat().st_mode & stat.S_IXOTH for folder in own.parents):
        return own
    name = f"python3.{sys.version_info.minor}"
    return shutil.which(name, path=os.defpath) or pytest.skip(f"needs a {name} that all may run")
