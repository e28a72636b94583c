"""Times a Compose topology from `up` to its result, beside starting as many idle containers.

    python benchmarks/containers.py [--containers 100] [--repeats 3] [--refine quick]
                                    [--compose "docker compose"]

Both yardsticks come from the same Compose file and image. Idle containers run `sleep`, and their
time ends as soon as the last has started. Bare ones import zmq and msgpack, which any node must,
and their time ends when the last has. Without a registry, run scripts/build-offline first.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import networkx as nx
from measuring import verdict

SEED = 1
DEADLINE_SECONDS = 900
BARE = (
    "import zmq, msgpack, os, time; open('/marks/' + os.environ['HOSTNAME'], 'w').close(); "
    f"time.sleep({DEADLINE_SECONDS})"
)


def write_topology(folder: Path, containers: int, refine: str) -> None:
    """One container is the coordinator's. The vertices have three times as many edges."""
    graph = nx.gnm_random_graph(containers - 1, 3 * (containers - 1), seed=SEED)
    (folder / "graph.json").write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    command = [sys.executable, "-m", "matchcover", "compose", "graph.json", "--output=."]
    command += ["--weight-rule=mod200", f"--seed={SEED}", f"--refine={refine}", "--quiet"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


class Project:
    def __init__(self, compose: list[str], folder: Path) -> None:
        self._folder = folder
        self._compose = [*compose, f"--project-name=matchcover-benchmark-{os.getpid()}"]
        self._services = self.run("config", "--services").split()

    def run(self, *arguments: str) -> str:
        command = [*self._compose, *arguments]
        ended = subprocess.run(command, cwd=self._folder, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(ended.stderr)
        return ended.stdout

    def idle(self) -> float:
        return self._time(
            {"entrypoint": ["sleep"], "command": [str(DEADLINE_SECONDS)]}, lambda: True
        )

    def bare(self) -> float:
        marks = Path(tempfile.mkdtemp(dir=self._folder))
        marks.chmod(0o777)
        override = {"entrypoint": ["python", "-c"], "command": [BARE]}
        override["volumes"] = [f"{marks}:/marks"]
        return self._time(override, lambda: len(list(marks.iterdir())) == len(self._services))

    def solving(self) -> float:
        result = self._folder / "results" / "result.json"
        result.unlink(missing_ok=True)
        seconds = self._time({}, result.exists)
        if (status := json.loads(result.read_text())["status"]) != "complete":
            sys.exit(f"the run was {status}")
        return seconds

    def clear(self) -> None:
        self.run("down", "--volumes", "--timeout=1")

    def _time(self, override: dict[str, list[str]], is_done: Callable[[], bool]) -> float:
        services = dict.fromkeys(self._services, override)
        (self._folder / "override.yml").write_text(json.dumps({"services": services}))
        began_at = time.monotonic()
        self.run("--file=docker-compose.yml", "--file=override.yml", "up", "--detach")
        while not is_done():
            if time.monotonic() > began_at + DEADLINE_SECONDS:
                sys.exit(f"no end in sight:\n{self.run('logs', 'coordinator')}")
            time.sleep(0.05)
        return time.monotonic() - began_at


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--containers", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--refine", default="quick")
    parser.add_argument("--compose", type=shlex.split, default="docker compose")
    flags = parser.parse_args()
    seconds: dict[str, list[float]] = {"idle": [], "bare": [], "solving": []}
    with tempfile.TemporaryDirectory() as folder:
        write_topology(Path(folder), flags.containers, flags.refine)
        project = Project(flags.compose, Path(folder))
        project.run("run", "--rm", "--entrypoint=sleep", "coordinator", "0")  # Builds if it must.
        project.clear()
        for name in [*seconds] * flags.repeats:
            try:
                seconds[name].append(getattr(project, name)())
            finally:
                project.clear()
            print(f"{name}: {seconds[name][-1]:.1f} s", flush=True)
    idle, bare, solving = map(median, seconds.values())
    print(f"bare / idle, the floor: {bare / idle:.2f}")
    return not verdict("solving / idle", solving / idle, most=1.5)


if __name__ == "__main__":
    sys.exit(main())
