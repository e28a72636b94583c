"""A split graph across network namespaces, with a shared file system and without one."""

import contextlib
import itertools
import json
import shutil

import pytest
from small_graphs import sparse
from support import COMMAND, cli, run_json

from matchcover.base import events
from matchcover.base.progress import Progress
from matchcover.graphs.formats.writing.writers import write_graph_file
from matchcover.graphs.split.writing import split_graph
from matchcover.nodes.links.keys import TOKEN_VARIABLE
from matchcover.nodes.runtime import BREAK_VARIABLE
from matchcover.testing import UnavailableError
from matchcover.testing.harness.namespaces import Switch
from matchcover.testing.harness.programs import Process

pytest.importorskip("pyarrow")
FLAGS = ["--seed=3", "--workers=3", "--effort=0.05", "--refine=deep"]


class Site:
    """Hosts on one switch. Each works in a folder, and may have another hidden from it."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self._lives = folder, stack, itertools.count()
        self.switch = Switch(stack)

    def start(self, host, arguments, cwd, hidden="", hold=""):
        enter = '{ [ -z "$0" ] || mount -t tmpfs none "$0"; } && cd "$1" && shift && exec "$@"'
        command = [*host.command_prefix, "unshare", "--mount", "sh", "-c", enter, hidden, cwd]
        variables = {TOKEN_VARIABLE: "7" * 64, events.VARIABLE: "1", BREAK_VARIABLE: hold}
        log = self.folder / f"{arguments[0]}.{next(self._lives)}.log"
        process = Process(list(map(str, [*command, *COMMAND, *arguments])), variables, log)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def site(tmp_path):
    with contextlib.ExitStack() as stack:
        try:
            made = Site(tmp_path, stack)
        except UnavailableError as error:
            pytest.skip(str(error))
        yield made


@pytest.mark.parametrize("parts_are_with", ["everyone", "the coordinator", "the workers"])
def test_workers_and_coordinator_are_killed_and_the_answer_stays(parts_are_with, site, tmp_path):
    graph, store, elsewhere = sparse(5, 60, 200), tmp_path / "store", tmp_path / "elsewhere"
    write_graph_file(graph, tmp_path / "graph.json", None)
    split_graph(graph, store / "graph", 7, Progress())
    (elsewhere / "graph").mkdir(parents=True)
    shutil.copy(store / "graph/manifest.json", elsewhere / "graph")
    apart = {"cwd": elsewhere, "hidden": store}
    coordinating = apart if parts_are_with == "the workers" else {"cwd": store}
    working = apart if parts_are_with == "the coordinator" else {"cwd": store}
    own, *hosts = (site.switch.add_host() for _ in range(4))
    address, result = f"{own.ip}:7000", tmp_path / "result.parts"
    command = ["coordinator", "graph", f"--listen={address}", f"--output={result}", *FLAGS]

    def worker(block, hold=""):
        arguments = ["node", f"--join={address}", f"--block={block}"]
        return site.start(hosts[block], arguments, hold=hold, **working)

    def held(node):
        node.await_event(lambda event: isinstance(event, events.Held), "stop", 60)
        node.wait_stopped()
        return node

    coordinator = site.start(own, command, **coordinating)
    workers = [worker(0), worker(1, hold="4"), worker(2, hold="decided")]
    held(workers[1]).kill()
    coordinator.kill()
    coordinator = site.start(own, command, **coordinating)
    workers[1] = worker(1)
    held(workers[2]).kill()
    workers[2] = worker(2)
    assert [each.wait(120) for each in (coordinator, *workers)] == [0] * 4, coordinator.text

    assert cli("verify", store / "graph", result).stdout.startswith("Valid")
    expected = run_json(tmp_path / "graph.json", *FLAGS)
    found = json.loads((result / "manifest.json").read_text())
    assert (found["result"]["status"], found["result"]["weight"]) == (
        "complete",
        expected["weight"],
    )
    calm = tmp_path / "calm.parts"
    assert run_json(store / "graph", *FLAGS, f"--output={calm}")["cover"] == expected["cover"]
    assert found["shares"] == json.loads((calm / "manifest.json").read_text())["shares"]
