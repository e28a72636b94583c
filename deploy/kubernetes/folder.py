"""Writes a folder that `kubectl apply -k` runs, with a script that fetches the result."""

import hashlib
import re
import shutil
import tempfile
from pathlib import Path, PurePosixPath

import yaml

from matchcover.base.errors import InputError
from matchcover.base.files import replacing
from matchcover.deploy import commands
from matchcover.deploy.docker.image import ready_image
from matchcover.deploy.folders import Folder
from matchcover.deploy.kubernetes import archives, pod
from matchcover.deploy.kubernetes.manifests import GRACE_SECONDS, IMAGE_ADVICE, Manifest, Manifests
from matchcover.deploy.retries import FOLLOWING
from matchcover.jobs.job import Job

FETCH = "fetch"
_ARCHIVE, _KUSTOMIZATION, _MANIFESTS = "job.zip", "kustomization.yaml", "run.yaml"
_OTHER_KUSTOMIZATIONS = ("kustomization.yml", "Kustomization")  # kubectl refuses a folder with two.
# `kubectl apply` copies an object into an annotation of at most 256 KiB, and base64 adds a third.
_MAX_INLINE_BYTES = 180_000


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        """The job file keeps its lines, so that it can be read and edited in the ConfigMap."""
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


def write_folder(job: Job, directory: Path, report: str, title: str) -> tuple[str, list[str]]:
    """Returns the run's name, and notices. Replaces only what an earlier call wrote.

    A job that records leaves the page `report`, headed `title`, beside its result.
    """
    if not job.nodes:
        raise InputError("the graph has no vertices, so there is nothing to deploy")
    notices, outputs = archives.notices(job), []
    result = PurePosixPath(archives.result_path(job)).name
    if job.options.record:
        outputs = commands.report_flags(report, title)
    if not (image := ready_image()):
        notices.append(f"the manifests name the image 'matchcover'. For another, {IMAGE_ADVICE}")
    image = image or "matchcover"
    folder = Folder(directory, "kubernetes")
    ours = {FETCH: FETCH, _ARCHIVE: FETCH, _KUSTOMIZATION: _KUSTOMIZATION, _MANIFESTS: _MANIFESTS}
    with folder.claimed(ours | dict.fromkeys(_OTHER_KUSTOMIZATIONS)):
        with tempfile.TemporaryFile() as archive:
            file_bytes = archives.write_job(job, archive)
            fits = (
                archive.tell() + len(job.plugin.source if job.plugin else "") <= _MAX_INLINE_BYTES
            )
            archive.seek(0)
            digest = hashlib.file_digest(archive, "sha256")
            # A Job can't be changed, so a run that differs in anything must have another name.
            digest.update(repr(_objects(Manifests(job, "", image, outputs))).encode())
            name = f"matchcover-{digest.hexdigest()[:8]}"
            archive.seek(0)
            inline = archive.read() if fits else None
            folder.write(FETCH, _script(folder.mark, name, job.nodes, result))
            (directory / FETCH).chmod(0o755)
            if fits:
                (directory / _ARCHIVE).unlink(missing_ok=True)
            else:
                with replacing(directory / _ARCHIVE) as stream:
                    shutil.copyfileobj(archive, stream)
                notices.append(
                    f"the graph is too large for a ConfigMap, so the run begins once {FETCH} has "
                    "sent it; the nodes wait an hour for that"
                )
        objects = _objects(Manifests(job, name, image, outputs, None, inline, file_bytes))
        header = {"apiVersion": "kustomize.config.k8s.io/v1beta1", "kind": "Kustomization"}
        files = {_MANIFESTS: objects, _KUSTOMIZATION: [header | {"resources": [_MANIFESTS]}]}
        for file, documents in files.items():
            text = yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False)
            folder.write(file, f"{folder.mark}\n{text}")
    if (earlier := directory / "results" / result).exists():
        notices.append(f"{earlier} is from an earlier run, until {FETCH} replaces it")
    return name, notices


def _objects(manifests: Manifests) -> list[Manifest]:
    return [*manifests.other_objects(), manifests.coordinator(), manifests.nodes()]


def _script(mark: str, name: str, nodes: int, result: str) -> str:
    values = {
        "mark": mark,
        "name": name,
        "nodes": str(nodes),
        "verb": " ".join(pod.COMMAND),
        "result": result,
        "grace": str(GRACE_SECONDS),
        "outage": f"{FOLLOWING.seconds:.0f}",
    }
    template = Path(__file__).with_name("fetch.txt").read_text()
    return re.sub("@([a-z]+)", lambda match: values[match[1]], template)
