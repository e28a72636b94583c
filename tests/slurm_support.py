"""A real Slurm for tests, and jobs on it that are watched from outside."""

import contextlib
import json
import re
import shlex
import subprocess
from pathlib import Path

import psutil
from docker_support import ROOT, checked, wait_until
from support import COMMAND

import matchcover

GRAPH = ROOT / "matchcover/example.json"


@contextlib.contextmanager
def started_slurm(*flags):
    """Skips the test if this machine can't hold one."""
    command = [checked("slurm-cluster"), *flags, "sh", "-c", "echo $CLUSTER_FOLDER; read _"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as script:
        folder = script.stdout.readline().strip()
        assert folder, "Slurm did not start"
        yield (started := Slurm(script, folder))
        daemons = started.init.children(recursive=True)
    assert not any(daemon.is_running() for daemon in daemons)
    assert not Path(folder).exists()


class Slurm:
    def __init__(self, script, folder):
        self.folder = Path(folder)
        (self.init,) = psutil.Process(script.pid).children()[0].children()
        self.command_prefix = ["nsenter", f"--target={self.init.pid}", "-n", "-u", "-m", "-p"]
        self.command_prefix += [
            "env",
            f"SLURM_CONF={folder}/slurm.conf",
            f"CLUSTER_FOLDER={folder}",
        ]

    def call(self, *command):
        return subprocess.check_output([*self.command_prefix, *command], text=True).strip()

    def describe(self):
        """Its hosts and jobs as they stand, and the ends of its daemons' logs."""
        lines = [self.call("sinfo", "--Node", "-o%N %T %E"), self.call("squeue", "-o%i %T %r %N")]
        for log in sorted(self.folder.glob("*.log")):
            lines += [f"{log.name}:", *log.read_text(errors="replace").splitlines()[-20:]]
        return "\n".join(lines)

    def wait_until(self, condition):
        """If it gives up, the failure shows the cluster's state."""
        try:
            return wait_until(condition)
        except AssertionError as error:
            error.add_note(self.describe())
            raise

    def harm(self, verb, host):
        self.call(ROOT / "scripts/cluster-host", verb, host)

    def set_down(self, host):
        """What an administrator may do, and Slurm itself does after its SlurmdTimeout."""
        self.call("scontrol", "update", f"nodename={host}", "state=down", "reason=test")

    def cancel_all(self):
        """So that the jobs of a test that failed don't fail the next ones too."""
        for job in {name.partition("+")[0] for name in self.jobs()}:
            subprocess.run([*self.command_prefix, "scancel", job])  # It may just have ended.

    def jobs(self):
        """Those that wait or run. A component is named JOB+N."""
        return self.call("squeue", "--noheader", "--format=%i").split()

    def restore(self):
        """Brings every host back, and waits until no job runs."""
        for host in ("host1", "host2", "host3"):
            self.harm("mend" if f" {host}@" in self.call("ip", "link") else "boot", host)

        def are_idle():
            for host in self.call("sinfo", "--noheader", "--Node", "-tdown", "-o%N").split():
                resume = ["scontrol", "update", f"nodename={host}", "state=resume"]
                subprocess.run([*self.command_prefix, *resume])  # It may just have registered.
            return self.call("sinfo", "--noheader", "--format=%D%t") == "3idle"

        self.wait_until(are_idle)


class Batch:
    """A batch job that runs matchcover. Its nodes stop themselves at the events in `breaks`.

    A stopped node is silent, so unless `flags` say otherwise the run has much patience.
    """

    def __init__(
        self, slurm, folder, *flags, sbatch=("--ntasks=3",), breaks="", first="", graph=GRAPH
    ):
        folder.mkdir(exist_ok=True)
        self.slurm, self.result, self.log = slurm, folder / "result.json", folder / "log"
        command = [*COMMAND, "run", graph, "--on=slurm", "--seed=7", f"--output={self.result}"]
        command.append("--patience=300")
        script = f"{first} MATCHCOVER_BREAK={breaks} {shlex.join(map(str, [*command, *flags]))}"
        (folder.parent / f"{folder.name}.sh").write_text(f"#!/bin/sh\n{script}\n")
        options = [f"--chdir={folder}", "--output=log", "--open-mode=append", *sbatch]
        self.id = slurm.call("sbatch", "--parsable", *options, f"{folder}.sh")

    def processes(self, word=""):
        found = []
        for process in self.slurm.init.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                is_ours = process.environ().get("SLURM_JOB_ID") == self.id
                if is_ours and process.name().startswith(word):
                    found.append(process)
        return found

    def stopped(self):
        found = []
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                found += [process] * (process.status() == psutil.STATUS_STOPPED)
        return found

    def await_stopped(self, count):
        def all_of_them():
            assert self.is_queued(), self.log.read_text()
            return len(stopped := self.stopped()) == count and stopped

        return self.slurm.wait_until(all_of_them)

    def wake(self):
        for process in self.stopped():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.resume()

    def wake_until(self, condition):
        return self.slurm.wait_until(lambda: condition() or self.wake())

    def said(self, pattern):
        return re.search(pattern, self.log.read_text())

    def is_queued(self):
        return any(name.partition("+")[0] == self.id for name in self.slurm.jobs())

    def finish(self, wake=True):
        """Returns Slurm's verdict, once nothing of the job is left."""
        (self.wake_until if wake else self.slurm.wait_until)(lambda: not self.is_queued())
        assert self.processes() == []
        record = self.slurm.call("scontrol", "show", "job", self.id)
        return re.search(r"JobState=(\w+)", record)[1]

    def assert_same_as_simulator(self, workers=1, **options):
        assert self.finish() == "COMPLETED", self.log.read_text()
        matchcover.verify(GRAPH, self.result)
        result = json.loads(self.result.read_text())
        expected = matchcover.solve(GRAPH, on="simulator", seed=7, workers=workers, **options)
        assert (result["status"], set(result["cover"])) == ("complete", expected.cover)
        return result


def install(folder, name, script):
    """Returns what puts it first on a job's PATH."""
    (folder / name).write_text(script)
    (folder / name).chmod(0o755)
    return f"PATH={folder}:$PATH"
