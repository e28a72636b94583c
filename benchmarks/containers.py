"""Times a Compose topology from `up` to its result, beside starting as many idle containers.

    python benchmarks/containers.py [--containers 100] [--repeats 3] [--compose "docker compose"]

The idle containers come from the same Compose file and image, but each runs `sleep`, and their time
ends as soon as the last has started. Without a registry, run scripts/build-offline first.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import networkx as nx

SEED = 1
DEADLINE_SECONDS = 900


def write_topology(folder: Path, containers: int) -> None:
    """One container is the coordinator's. The vertices have three times as many edges."""
    graph = nx.gnm_random_graph(containers - 1, 3 * (containers - 1), seed=SEED)
    (folder / "graph.json").write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    command = [sys.executable, "-m", "matchcover", "compose", "graph.json", "--output=."]
    command += ["--weight-rule=mod200", f"--seed={SEED}", "--quiet"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


class Project:
    def __init__(self, compose: list[str], folder: Path) -> None:
        self._folder = folder
        self._compose = [*compose, f"--project-name=matchcover-benchmark-{os.getpid()}"]
        idle = {"entrypoint": ["sleep"], "command": [str(DEADLINE_SECONDS)]}
        services = dict.fromkeys(self.run("config", "--services").split(), idle)
        (folder / "idle.yml").write_text(json.dumps({"services": services}))

    def run(self, *arguments: str) -> str:
        command = [*self._compose, *arguments]
        ended = subprocess.run(command, cwd=self._folder, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(ended.stderr)
        return ended.stdout

    def time(self, idle: bool) -> float:
        result = self._folder / "results" / "result.json"
        result.unlink(missing_ok=True)
        started = time.time()
        try:
            self.run("--file=docker-compose.yml", *["--file=idle.yml"] * idle, "up", "--detach")
            if idle:
                return time.time() - started
            while not result.exists():
                if time.time() > started + DEADLINE_SECONDS:
                    sys.exit(f"no result:\n{self.run('logs', 'coordinator')}")
                time.sleep(0.05)
            seconds = time.time() - started
            if (status := json.loads(result.read_text())["status"]) != "complete":
                sys.exit(f"the run was {status}")
            return seconds
        finally:
            self.run("down", "--volumes", "--timeout=1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--containers", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--compose", type=shlex.split, default="docker compose")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        write_topology(Path(folder), arguments.containers)
        project = Project(arguments.compose, Path(folder))
        project.run("run", "--rm", "--entrypoint=sleep", "coordinator", "0")  # Builds if it must.
        project.run("down", "--volumes")
        ratios = []
        for _ in range(arguments.repeats):
            idle, solving = project.time(idle=True), project.time(idle=False)
            ratios.append(solving / idle)
            print(f"idle {idle:.1f} s, to the result {solving:.1f} s: {ratios[-1]:.2f}", flush=True)
    print(f"{arguments.containers} containers: {median(ratios):.2f} times the idle start (aim 1.5)")


if __name__ == "__main__":
    main()
