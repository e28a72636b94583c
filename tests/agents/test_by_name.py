"""`--by-name`, the agents' oracle, in each command that takes it."""

import contextlib
import json
import random

import networkx
from support import COMMAND, cli, run_json

from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process

FLAGS = ["--by-name", "--seed=0", "--refine=quick", "--workers=2"]
TOKEN = {"MATCHCOVER_TOKEN": "secret"}


def shuffled(path, seed):
    dice, edges = random.Random(seed), list(networkx.gnm_random_graph(60, 150, seed=1).edges)
    rows = [dice.sample(edge, 2) for edge in dice.sample(edges, len(edges))]
    path.write_text("".join(f"n{v} n{u}\n" for v, u in rows))
    return path


def test_a_coordinator_gives_the_cover_of_a_run_on_other_rows(tmp_path):
    one, other = shuffled(tmp_path / "one.txt", 1), shuffled(tmp_path / "other.txt", 2)
    plain = [set(run_json(graph, *FLAGS[1:])["cover"]) for graph in (one, other)]
    assert plain[0] != plain[1]
    with contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{reserve_port(stack)}"
        command = [*COMMAND, "node", f"--join={address}", "--count=2"]
        stack.callback(Process(command, TOKEN, tmp_path / "log").kill)
        done = cli("coordinator", other, f"--listen={address}", "--json", *FLAGS, env=TOKEN)
    assert set(json.loads(done.stdout)["cover"]) == set(run_json(one, *FLAGS)["cover"])


def test_a_compose_folder_passes_it_on(tmp_path):
    done = cli("compose", shuffled(tmp_path / "one.txt", 1), "-o", tmp_path / "folder", *FLAGS)
    assert done.returncode == 0, done.stderr
    assert '"by_name": true' in (tmp_path / "folder/bundle/job.json").read_text()
