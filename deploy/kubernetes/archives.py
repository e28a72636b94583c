"""What travels to the coordinator's pod and back: the job as a zip, and the results as a tar."""

import shutil
import tarfile
import tempfile
import weakref
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, cast

from matchcover.base.errors import RunError
from matchcover.base.parts.files import check_file
from matchcover.base.parts.folders import MANIFEST
from matchcover.base.progress import Progress
from matchcover.deploy import commands, graph_file
from matchcover.deploy.kubernetes import claim
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs import job_file
from matchcover.jobs.job import Job
from matchcover.jobs.options import RUN_OPTIONS
from matchcover.results import folder as result_folder
from matchcover.results.result import Result

# A second job file. Lists of vertices may outgrow a ConfigMap, so they travel with the graph.
LISTS_FILE = f"{commands.ATTACHMENTS_FOLDER}/vertices.json"
LISTS = [keyword for keyword, option in RUN_OPTIONS.items() if option.lists_vertices]
_PARTS = "graph"


def claim_for(job: Job) -> claim.VolumeClaim | None:
    chosen = claim.chosen()
    return chosen if job.from_parts else None


def notices(job: Job) -> list[str]:
    if claim.chosen() and not job.from_parts:
        return [f"{claim.VARIABLE} is unused, since this run doesn't work from a graph's parts"]
    return []


def graph_name(job: Job) -> str:
    """Within `JOB_FOLDER`."""
    if claimed := claim_for(job):
        return claimed.folder
    return _PARTS if job.from_parts else graph_file.name_for(job.graph)


def result_path(job: Job) -> str:
    return commands.RESULT_SHARES if job.from_parts else commands.RESULT_FILE


def write_job(job: Job, stream: IO[bytes]) -> int:
    """The files that the coordinator reads and no claim holds, to unpack at the root. Returns
    their size once unpacked."""
    graph, path = job.graph, f"{commands.JOB_FOLDER}/{graph_name(job)}"
    with zipfile.ZipFile(stream, "w") as archive:
        if not isinstance(graph, SplitGraph):
            with _member(archive, path) as member:
                graph_file.write(graph.load_whole(), cast(BinaryIO, member))
        elif not claim_for(job):
            parts = [check_file(graph.folder, part, deeply=False) for part in graph.files]
            for file in (graph.folder / MANIFEST, *parts):
                with file.open("rb") as source, _member(archive, f"{path}/{file.name}") as member:
                    shutil.copyfileobj(source, member)
        files = commands.plugin_files(job)
        options = job_file.options_of(job, commands.ATTACHMENTS_FOLDER)
        files[LISTS_FILE] = job_file.text({key: options[key] for key in LISTS}).encode()
        for name, content in files.items():
            with _member(archive, name) as member:
                member.write(content)
        return sum(info.file_size for info in archive.infolist())


def read_result(job: Job, stream: IO[bytes], progress: Progress) -> Result:
    """From what the pod's verb `get` printed."""
    scratch = tempfile.TemporaryDirectory(prefix="matchcover-")
    folder = Path(scratch.name)
    try:
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                if entry.isfile() and (content := archive.extractfile(entry)):
                    with (folder / PurePosixPath(entry.name).name).open("wb") as file:
                        shutil.copyfileobj(content, file)
    except tarfile.TarError as error:
        raise RunError(f"the result was damaged on its way from the pod: {error}") from None
    path = folder if job.from_parts else folder / PurePosixPath(commands.RESULT_FILE).name
    result = result_folder.read(path, job.graph, job.constraints, progress)
    weakref.finalize(result, scratch.cleanup)  # A result in shares reads them as it is written.
    return result


def _member(archive: zipfile.ZipFile, path: str) -> IO[bytes]:
    info = zipfile.ZipInfo(path.lstrip("/"))  # With no date, so one job gives one archive.
    is_bulky = path.endswith((".packed", ".arrow"))  # Deflating takes longer than sending.
    info.compress_type = zipfile.ZIP_STORED if is_bulky else zipfile.ZIP_DEFLATED
    return archive.open(info, "w", force_zip64=True)
