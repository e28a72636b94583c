"""Writes a folder in which `docker compose up` runs a job.

The folder carries the source that wrote it, so it needs no matchcover on the machine that runs it,
and no later release can break it.
"""

import os
import re
import shutil
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.files import replacing
from matchcover.base.text import quoted
from matchcover.deploy import commands, graph_file
from matchcover.deploy.docker import agents, limits
from matchcover.deploy.docker.compose_file import Paths, render
from matchcover.deploy.docker.image import Recipe, ready_image
from matchcover.jobs import job_file
from matchcover.jobs.job import Job

_MARK = "# Written by `matchcover compose`, which will replace this file if it is run here again."
_BUNDLE = "bundle"
# Compose takes any of these in place of docker-compose.yml.
_RIVALS = ("compose.yaml", "compose.yml", "docker-compose.yaml")
_SERVICES_THAT_V1_MANAGES = 50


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
    if not report.isprintable() or report in (".", "..", "result.json", "result.previous.json"):
        raise InputError(f"the report can't be called {quoted(report)}; try report.html")
    limits.check_bridge(job)
    notices = limits.check_arp_table(job)  # Against the usual limit: the folder may travel.
    recipe = Recipe(job.arithmetic.compile)
    context = recipe.files()
    graph = f"./{_BUNDLE}/{graph_file.name_for(job.graph)}"
    image = ready_image() or recipe.tag
    options, attachments = f"./{_BUNDLE}/{job_file.NAME}", f"./{_BUNDLE}/attachments"
    paths = Paths(graph, options, f"./{_BUNDLE}/image", image, report, title, attachments)
    try:
        _check_free(directory)
        (directory / "results").mkdir(parents=True, exist_ok=True)
        (directory / _BUNDLE).mkdir(exist_ok=True)
        _write(directory / _BUNDLE / "README", f"{_MARK}\n# The same goes for this whole folder.\n")
        with replacing(directory / graph) as stream:
            graph_file.write(job.graph, stream)
        for stale in set(graph_file.NAMES) - {Path(graph).name}:
            (directory / _BUNDLE / stale).unlink(missing_ok=True)
        _replace_folder(directory / paths.context, context)
        plugins = {job.plugin.name: job.plugin.source} if job.plugin else {}
        _replace_folder(directory / attachments, plugins)
        for name in plugins:  # The nodes' user must be able to read it, whatever the umask.
            (directory / attachments).chmod(0o755)
            (directory / attachments / name).chmod(0o644)
        notices += _write_settings(job, directory)
        if of_agents:
            agents.write_peers(job, directory)
            (directory / options).unlink(missing_ok=True)
        else:
            chosen = job_file.options_of(job, commands.ATTACHMENTS_FOLDER)
            _write(directory / options, job_file.text(chosen))
        text = (agents.render if of_agents else render)(job, paths, _MARK)
        _write(directory / "docker-compose.yml", text)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or directory}: {error.strerror}") from None
    if (earlier := directory / "results" / "result.json").exists() and not of_agents:
        notices.append(f"{earlier} is from an earlier run, until the next `up` moves it aside")
    return notices


def _check_free(directory: Path) -> None:
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory} is a file; give a folder")
    marks = {"docker-compose.yml": "docker-compose.yml", _BUNDLE: f"{_BUNDLE}/README"}
    for name in (*marks, *_RIVALS):
        ours = name in marks and _is_ours(directory / marks[name])
        if os.path.lexists(directory / name) and not ours:
            raise InputError(
                f"{directory / name} is in the way, and `matchcover compose` didn't write it; "
                "move it, or give another folder"
            )


def _is_ours(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(_MARK.encode())


def _replace_folder(folder: Path, files: dict[str, bytes]) -> None:
    if folder.exists():
        shutil.rmtree(folder)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _write_settings(job: Job, directory: Path) -> list[str]:
    """Compose's own settings, where its defaults would fail. They can only go in .env."""
    settings = []
    if job.nodes > _SERVICES_THAT_V1_MANAGES:
        # v1 deadlocks once the services have taken all its slots, as each then waits for one more.
        settings += [f"COMPOSE_PARALLEL_LIMIT={2 * job.nodes + 2}", "COMPOSE_HTTP_TIMEOUT=900"]
    if not re.match("[A-Za-z0-9]", directory.resolve().name):
        settings.append("COMPOSE_PROJECT_NAME=matchcover")  # By default, the folder's name.
    path = directory / ".env"
    if os.path.lexists(path) and not _is_ours(path):
        return [f"{path} is left as it was; add {' and '.join(settings)}"] if settings else []
    if settings:
        _write(path, "\n".join([_MARK, *settings, ""]))
    else:
        path.unlink(missing_ok=True)
    return []


def _write(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
