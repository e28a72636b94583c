"""Starts real runs in containers, and watches them from outside."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path

import docker_support
from docker.errors import APIError
from support import COMMAND, run_json

import matchcover
from matchcover.deploy.docker.run import LABEL

SEED = 11


def write_ring(path, names=("a", "b", "c", "d")):
    """A ring with a chord. Its weights are decimals, which must reach the coordinator exactly."""
    pairs = [*zip(names, [*names[1:], names[0]], strict=True), (names[0], names[2])]
    nodes = [{"id": name, "weight": 7 * at % 5 + 1.25} for at, name in enumerate(names)]
    edges = [{"source": source, "target": target} for source, target in pairs]
    path.write_text(json.dumps({"nodes": nodes, "edges": edges}))
    return path


def assert_same_as_processes(result_file, graph, seed=SEED):
    result = json.loads(Path(result_file).read_text())
    assert result["status"] == "complete"
    assert set(result["cover"]) == set(matchcover.solve(graph, on="processes", seed=seed).cover)
    matchcover.verify(graph, result_file)
    return result


def with_attachments(folder):
    """Flags for the ring that make a launcher carry files: a plug-in, and a list of vertices.
    With `exact` it also has steps to carry back."""
    plugin = Path(shutil.copy(docker_support.ROOT / "examples/handshake.py", folder / "my $: a.py"))
    plugin.chmod(0o600)
    return [f"--algorithm={plugin}", "--require=b", "--workers=2", "--refine=exact"]


def assert_same_as_simulator(result_file, graph, flags):
    result = json.loads(Path(result_file).read_text())
    simulated = run_json(graph, f"--seed={SEED}", "--on=simulator", *flags)
    assert (result["algorithm"], result["cover"]) == (simulated["algorithm"], simulated["cover"])
    assert result["status"] == "complete" and "b" in result["cover"]
    assert result["refine"] == "exact" and result["certificate"]["bound"] == result["weight"]
    matchcover.verify(graph, result_file, require=["b"])


class Run:
    """`matchcover run --on ...` with an image of its own, which tells its containers from those of
    other tests. Its nodes stop at the events in `breaks`."""

    def __init__(self, clients, image, folder):
        self.clients, self.base, self.image = clients, image, docker_support.unique_name()
        self.graph, self.result = write_ring(folder / "graph.json"), folder / "result.json"
        self.process = self.label = None

    def start(self, *flags, breaks="", changes=(), environment=None):
        for client in self.clients:
            mould = client.containers.create(self.base)
            mould.commit(self.image, changes=[f'ENV MATCHCOVER_BREAK="{breaks}"', *changes])
            mould.remove()
        self.process = subprocess.Popen(
            [*COMMAND, "run", self.graph, f"--seed={SEED}", f"--output={self.result}", *flags],
            env=os.environ | {"MATCHCOVER_IMAGE": self.image} | (environment or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.label = f"{LABEL}={self.wait_until(self.containers)[0].labels[LABEL]}"

    def containers(self):
        filters = {"ancestor": self.image}
        return [
            container
            for client in self.clients
            for container in client.containers.list(all=True, filters=filters, ignore_removed=True)
        ]

    def wait_until(self, condition):
        def while_running():
            assert self.process.poll() is None, self.process.communicate()
            return condition()

        return docker_support.wait_until(while_running)

    def stopped_nodes(self, count):
        """Waits until that many nodes stand at a break."""

        def all_of_them():
            stopped = [container for container in self.containers() if is_stopped(container)]
            return stopped if len(stopped) == count else None

        return self.wait_until(all_of_them)

    def finish(self):
        """Wakes any node that stops, until the run ends. Returns its exit code and its errors."""

        def ended():
            wake(self.containers())
            return self.process.poll() is not None

        docker_support.wait_until(ended, 200)
        assert self.leftovers() == []
        return self.process.returncode, self.process.communicate()[1]

    def leftovers(self):
        manager, filters = self.clients[0], {"label": self.label}
        found = manager.networks.list(filters=filters) + manager.volumes.list(filters=filters)
        if manager.info()["Swarm"]["ControlAvailable"]:
            found += manager.services.list(filters=filters) + manager.secrets.list(filters=filters)
            found += manager.configs.list(filters=filters)
        return found + manager.containers.list(all=True, filters=filters, sparse=True)

    def close(self):
        if self.process:
            while self.process.poll() is None:  # The first signal only asks it to wind up.
                self.process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self.process.wait(1)
            self.process.communicate()
            for client in self.clients:
                docker_support.wait_until(lambda: not self.containers())
                client.images.remove(self.image)


def is_stopped(container):
    with contextlib.suppress(APIError):  # It isn't running, or is gone.
        rows = container.top(ps_args="-o pid,stat")["Processes"] or []
        return any(state.startswith("T") for _, state in rows)
    return False


def wake(containers):
    for container in filter(is_stopped, containers):
        with contextlib.suppress(APIError):
            container.kill("SIGCONT")
