"""Writes a folder in which `docker compose up` runs a job.

The folder carries the source that wrote it, so it needs no matchcover on the machine that runs it,
and no later release can break it.
"""

import re
import shutil
from pathlib import Path

from matchcover.base.files import replacing
from matchcover.deploy import commands, graph_file
from matchcover.deploy.docker import agents, limits
from matchcover.deploy.docker.compose_file import Paths, render
from matchcover.deploy.docker.image import Recipe, ready_image
from matchcover.deploy.folders import Folder
from matchcover.jobs import job_file
from matchcover.jobs.job import Job

_BUNDLE = "bundle"
_COMPOSE_FILE, _README = "docker-compose.yml", f"{_BUNDLE}/README"
_OTHER_COMPOSE_FILES = ("compose.yaml", "compose.yml", "docker-compose.yaml")  # Compose takes any.
_MAX_V1_SERVICES = 50  # With room to spare under Compose v1's default of 64 parallel operations.


def write_folder(
    job: Job,
    directory: Path,
    report: str = "report.html",
    title: str = "graph",
    of_agents: bool = False,
) -> list[str]:
    """Returns notices. Refuses to replace anything that an earlier call didn't write.

    A job that records leaves the page `report`, headed `title`, beside its result.
    """
    limits.check_bridge(job)
    notices = limits.check_arp_table(job)  # Against the usual limit: the folder may travel.
    recipe = Recipe(job.arithmetic.compile)
    context = recipe.files()
    graph = f"./{_BUNDLE}/{graph_file.name_for(job.graph)}"
    image = ready_image() or recipe.tag
    options, attachments = f"./{_BUNDLE}/{job_file.NAME}", f"./{_BUNDLE}/attachments"
    paths = Paths(graph, options, f"./{_BUNDLE}/image", image, report, title, attachments)
    folder = Folder(directory, "compose")
    ours = {_COMPOSE_FILE: _COMPOSE_FILE, _BUNDLE: _README}
    with folder.claimed(ours | dict.fromkeys(_OTHER_COMPOSE_FILES)):
        (directory / "results").mkdir(parents=True, exist_ok=True)
        folder.write(_README, f"{folder.mark}\n# The same goes for this whole folder.\n")
        with replacing(directory / graph) as stream:
            graph_file.write(job.graph.load_unsplit(), stream)
        for stale in set(graph_file.NAMES) - {Path(graph).name}:
            (directory / _BUNDLE / stale).unlink(missing_ok=True)
        _replace_folder(directory / paths.context, context)
        plugins = {job.plugin.name: job.plugin.source} if job.plugin else {}
        _replace_folder(directory / attachments, plugins, is_mounted=True)
        notices += _write_settings(job, folder)
        if of_agents:
            _replace_folder(directory / agents.PEERS, agents.peers_files(job), is_mounted=True)
            (directory / options).unlink(missing_ok=True)
        else:
            chosen = job_file.options_of(job, commands.ATTACHMENTS_FOLDER)
            folder.write(options, job_file.text(chosen))
        folder.write(
            _COMPOSE_FILE, (agents.render if of_agents else render)(job, paths, folder.mark)
        )
    if (earlier := directory / "results" / "result.json").exists() and not of_agents:
        notices.append(f"{earlier} is from an earlier run, until the next `up` moves it aside")
    return notices


def _replace_folder(folder: Path, files: dict[str, bytes], is_mounted: bool = False) -> None:
    if folder.exists():
        shutil.rmtree(folder)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if is_mounted:  # The containers' own user must be able to read it, whatever the umask.
            folder.chmod(0o755)
            (folder / name).chmod(0o644)


def _write_settings(job: Job, folder: Folder) -> list[str]:
    """Compose's own settings, where its defaults would fail. They can only go in .env."""
    settings = []
    if job.nodes > _MAX_V1_SERVICES:
        # v1 deadlocks once the services have taken all its slots, as each then waits for one more.
        settings += [f"COMPOSE_PARALLEL_LIMIT={2 * job.nodes + 2}", "COMPOSE_HTTP_TIMEOUT=900"]
    if not re.match("[A-Za-z0-9]", folder.path.resolve().name):
        settings.append("COMPOSE_PROJECT_NAME=matchcover")  # By default, the folder's name.
    path = folder.path / ".env"
    if folder.is_foreign(".env", marked=".env"):
        return [f"{path} is left as it was; add {' and '.join(settings)}"] if settings else []
    if settings:
        folder.write(".env", "\n".join([folder.mark, *settings, ""]))
    else:
        path.unlink(missing_ok=True)
    return []
