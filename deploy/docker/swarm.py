"""Runs a job on a Docker swarm, which decides where each node goes.

The nodes are the replicas of one service. The coordinator is a plain container on the manager that
we talk to, so that the graph and the result can be copied, and it shares their overlay network.
"""

import functools
import ipaddress
import secrets
import shlex
import time
from collections import defaultdict
from typing import Any

from docker import DockerClient, types
from docker.errors import APIError

from matchcover.base import events
from matchcover.base.errors import InputError, RunError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable
from matchcover.deploy import commands
from matchcover.deploy.docker import limits
from matchcover.deploy.docker.engine import connected, inquire, is_this_machine, with_credentials
from matchcover.deploy.docker.image import ensure_image, ready_image
from matchcover.deploy.docker.run import POLL_SECONDS, DockerRun
from matchcover.deploy.following import Log, lines_in
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_FILE_VARIABLE
from matchcover.results.result import Result

_SECOND = 10**9  # Swarm counts in nanoseconds.
_REMOVAL_SECONDS = 120  # A round figure. After it, the user is told what is left.
_ADDRESSES = ipaddress.ip_network("10.128.0.0/9")  # Swarm hands out its own from 10.0.0.0 upward.


def run_on_swarm(job: Job, progress: Progress) -> Result:
    with connected() as client:
        constraints = _check_swarm(client, job, progress)
        image = ensure_image(client, progress, job.arithmetic.compile)
        with _SwarmRun(client, job, image, progress) as run:
            progress.step(f"starting a service of {counted(job.nodes, 'node')}")
            run.create_overlay()
            run.start_coordinator()
            run.create_service(client, constraints)
            return run.follow(run.check_tasks)


def _check_swarm(client: DockerClient, job: Job, progress: Progress) -> list[str]:
    """Checks that the swarm can hold the job, and returns the service's constraints."""
    info = inquire(client.info, progress)
    if not info["Swarm"]["ControlAvailable"]:
        raise RunError(
            "this Docker engine doesn't manage a swarm; "
            "run `docker swarm init`, or point DOCKER_HOST at a manager"
        )
    machines = [
        node
        for node in inquire(client.api.nodes, progress)
        if (node["Status"]["State"], node["Spec"]["Availability"]) == ("ready", "active")
    ]
    constraints, own = [], info["Swarm"]["NodeID"]
    if not ready_image() and any(node["ID"] != own for node in machines):
        progress.notice(
            "an image built here is on this machine only, so every node runs here; "
            "to use the whole swarm, set MATCHCOVER_IMAGE to one that every machine can pull"
        )
        constraints = [f"node.id=={own}"]
        machines = [node for node in machines if node["ID"] == own]
    if not machines:
        raise RunError("no machine that has the image takes tasks; see `docker node ls`")
    if len(machines) == 1:
        limits.check_bridge(job)
    memory = sum(node["Description"]["Resources"]["MemoryBytes"] for node in machines)
    is_here = [node["ID"] for node in machines] == [own] and is_this_machine(info)
    limits.check_hosts(job, progress, memory, len(machines), is_here)
    return constraints


class _SwarmRun(DockerRun):
    def __init__(self, client: DockerClient, job: Job, image: str, progress: Progress) -> None:
        super().__init__(client, job, image, progress)
        self._abandoned: set[int] = set()

    def create_overlay(self) -> None:
        pool = types.IPAMPool(subnet=self._free_subnet())
        ipam = types.IPAMConfig(pool_configs=[pool])
        self.create_network(driver="overlay", attachable=True, ipam=ipam)

    def create_service(self, client: DockerClient, constraints: list[str]) -> None:
        secret = self.request(self.api.create_secret, self.name, self.token.encode(), self.labels)
        configs: list[types.ConfigReference] = []
        for path, content in commands.plugin_files(self.job).items():
            name = f"{self.name}-{len(configs)}"
            config = self.request(self.api.create_config, name, content, self.labels)
            configs.append(types.ConfigReference(config["ID"], name, path))
        # A replica keeps its slot, counted from 1, when Swarm replaces it.
        command = shlex.join([*commands.node_command(self.job), "--stand-by"])
        script = f"exec {command} --block=$((SLOT - 1))"
        container = types.ContainerSpec(
            self.image,
            ["sh", "-c", script],
            env={
                "SLOT": "{{.Task.Slot}}",
                TOKEN_FILE_VARIABLE: commands.TOKEN_FILE,
                events.VARIABLE: "1",
            },
            secrets=[types.SecretReference(secret["ID"], self.name, commands.TOKEN_FILE)],
            configs=configs,
            labels=self.labels,
            init=True,
            cap_drop=["ALL"],
            stop_grace_period=_SECOND,
        )
        task = types.TaskTemplate(
            container,
            restart_policy=types.RestartPolicy("on-failure", _SECOND, commands.RESTARTS),
            placement=types.Placement(constraints),
            networks=[self.name],
        )
        request = functools.partial(
            self.api.create_service,
            task,
            name=self.name,
            labels=self.labels,
            mode=types.ServiceMode("replicated", self.job.nodes),
            # Nodes dial each other's own addresses. A virtual one would need IPVS, for nothing.
            endpoint_spec=types.EndpointSpec("dnsrr"),
        )
        with_credentials(client, self.progress, lambda: self.request(request))

    def check_tasks(self) -> None:
        """Swarm restarts the nodes. This notices those that it has given up on."""
        slots: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for task in self.ask(self.api.tasks, {"service": self.name}):
            slots[task["Slot"]].append(task)
        for slot, tasks in slots.items():
            is_given_up = len(tasks) > commands.RESTARTS and all(
                task["Status"]["State"] in ("failed", "rejected") for task in tasks
            )
            if is_given_up and slot not in self._abandoned:
                self._abandoned.add(slot)
                cause = max(tasks, key=lambda task: task["Version"]["Index"])["Status"]["Err"]
                self.abandon(slot - 1, printable(cause), self.ask(self._log_of, tasks))

    def remove(self) -> None:
        for service in self.api.services(self.filters):
            self.api.remove_service(service["ID"])
        for secret in self.api.secrets(self.filters):
            self.api.remove_secret(secret["ID"])
        for config in self.api.configs(self.filters):
            self.api.remove_config(config["ID"])
        # Swarm takes its tasks down in its own time, and the network is in use until then.
        deadline = time.monotonic() + _REMOVAL_SECONDS
        while self.api.networks(filters=self.filters):
            try:
                super().remove()
            except APIError:
                if time.monotonic() > deadline:
                    raise
            if time.monotonic() > deadline:
                raise TimeoutError(f"Swarm still lists the network after {_REMOVAL_SECONDS} s")
            time.sleep(POLL_SECONDS)

    def _log_of(self, tasks: list[dict[str, Any]]) -> Log:
        marks = [f"task.id={task['ID']}" for task in tasks if task["Status"]["State"] == "failed"]
        if not marks:
            return Log([])
        output = self.api.service_logs(self.name, details=True, stderr=True, is_tty=False)
        parts = (line.partition(" ") for line in lines_in(output))
        return Log(text for details, _, text in parts if any(mark in details for mark in marks))

    def _free_subnet(self) -> str:
        """A default overlay has room for only 250 containers."""
        addresses = 2 * self.job.nodes + 200  # Restarts take new ones, and so does each machine.
        if addresses >= 1 << 20:
            raise InputError(f"{self.job.nodes:,} nodes are too many; give fewer with --workers N")
        taken = [
            ipaddress.ip_network(pool["Subnet"], strict=False)
            for network in self.ask(self.api.networks)
            for pool in network["IPAM"]["Config"] or ()
            if "Subnet" in pool
        ]
        free = [
            subnet
            for subnet in _ADDRESSES.subnets(new_prefix=32 - addresses.bit_length())
            if not any(subnet.overlaps(other) for other in taken)
        ]
        if not free:
            raise RunError(f"Docker's networks leave no room in {_ADDRESSES}; remove some")
        return str(secrets.choice(free))  # So that runs started together don't take the same.
