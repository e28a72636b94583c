"""Runs a job on one Docker engine, with a container for each node."""

from collections import Counter

from matchcover.base.progress import Progress
from matchcover.base.text import counted
from matchcover.deploy import commands
from matchcover.deploy.docker import limits
from matchcover.deploy.docker.engine import connected, inquire, is_this_machine
from matchcover.deploy.docker.image import ensure_image
from matchcover.deploy.docker.run import DockerRun, cause_of_exit
from matchcover.jobs.job import Job
from matchcover.results.result import Result


def run_on_docker(job: Job, progress: Progress) -> Result:
    limits.check_bridge(job)
    with connected() as client:
        info = inquire(client.info, progress)
        limits.check_hosts(job, progress, info["MemTotal"], 1, is_this_machine(info))
        image = ensure_image(client, progress, job.arithmetic.compile)
        with DockerRun(client, job, image, progress) as run:
            progress.step(f"starting {counted(job.nodes + 1, 'container')}")
            run.create_network(driver="bridge")
            run.start_coordinator()
            nodes = _NodeContainers(run)
            run.request_each(nodes.start, range(job.nodes))
            return run.follow(nodes.restart_failed)


class _NodeContainers:
    """Restarts failed nodes from here, since a restart policy doesn't act after `docker kill`."""

    def __init__(self, run: DockerRun) -> None:
        self._run = run
        self._watched: dict[str, int] = {}  # Blocks by container.
        self._failures = Counter[int]()

    def start(self, block: int) -> None:
        run = self._run
        command = [*commands.node_command(run.job), f"--block={block}"]
        name = run.request(run.create_container, f"node{block}", command)
        if files := commands.plugin_files(run.job):
            run.copy_in(name, files)
        run.request(run.api.start, name)
        self._watched[name] = block

    def restart_failed(self) -> None:
        run = self._run
        exited = run.filters | {"status": "exited"}
        for container in run.ask(run.api.containers, all=True, filters=exited):
            if (name := container["Names"][0].lstrip("/")) not in self._watched:
                continue
            block, state = self._watched[name], run.ask(run.api.inspect_container, name)["State"]
            if state["ExitCode"] == 0:
                del self._watched[name]
                continue
            self._failures[block] += 1
            if self._failures[block] > commands.RESTARTS:
                del self._watched[name]
                run.abandon(block, cause_of_exit(state), run.log(name))
            else:
                run.progress.notice(f"restarting {run.job.describe(block)}: {cause_of_exit(state)}")
                run.request(run.api.start, name)
