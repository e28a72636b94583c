"""What runs inside the containers and where its files are, whoever starts them."""

from pathlib import Path
from typing import TYPE_CHECKING

from matchcover.base.text import printable

if TYPE_CHECKING:
    from matchcover.jobs.job import Job

PORT = 7411
USER_ID = 10001  # The Dockerfile's user and group.
RESTARTS = 3  # For each node. A round figure: one that fails a fourth time is unlikely to recover.
EXITS_WITHOUT_FAILURE = (0, 3, 130)  # The coordinator's. If interrupted, it may have no result.

JOB_FOLDER = "/job"  # Holds the graph, and nothing else.
JOB_FILE = "/given/job.json"  # See `jobs.job_file`.
ATTACHMENTS_FOLDER = "/attachments"
RESULTS_FOLDER = "/results"
RESULT_FILE = f"{RESULTS_FOLDER}/result.json"
RESULT_SHARES = f"{RESULTS_FOLDER}/result.parts"  # For a split graph.
TOKEN_FOLDER = "/run/secrets"
TOKEN_FILE = f"{TOKEN_FOLDER}/token"
MEMBERS_VARIABLE = "MATCHCOVER_MEMBERS"  # A host name that all of a run's containers share.


def node_command(job: "Job", host: str = "coordinator") -> list[str]:
    """It lacks only --block. See `plugin_files`."""
    command = ["python", "-m", "matchcover.nodes", f"--join={host}:{PORT}", "--supervised"]
    return command + [f"--algorithm={path}" for path in plugin_files(job)]


def plugin_files(job: "Job") -> dict[str, bytes]:
    """By path: the plug-in, if there is one. The nodes and the coordinator all need it."""
    return {f"{ATTACHMENTS_FOLDER}/{job.plugin.name}": job.plugin.source} if job.plugin else {}


def coordinator_command(
    graph_file: str, flags: list[str], output: str = RESULT_FILE, host: str = "0.0.0.0"
) -> list[str]:
    command = ["matchcover", "coordinator", f"{JOB_FOLDER}/{graph_file}", f"--listen={host}:{PORT}"]
    return [*command, *flags, f"--job={JOB_FILE}", f"--output={output}"]


def report_flags(name: str, title: str) -> list[str]:
    return [f"--report={RESULTS_FOLDER}/{name}", f"--title={printable(title)}"]


def previous(output: Path) -> Path:
    """Where an earlier run's output is kept: result.previous.json."""
    return output.with_stem(f"{output.stem}.previous")
