"""Writes a folder that `kubectl apply -k` runs, with a script that fetches the result."""

import hashlib
import os
import re
import shutil
import tempfile
from pathlib import Path, PurePosixPath

import yaml

from matchcover.base.errors import InputError
from matchcover.base.files import replacing
from matchcover.base.text import quoted
from matchcover.deploy import commands
from matchcover.deploy.docker.image import ready_image
from matchcover.deploy.kubernetes import archives, claim, pod
from matchcover.deploy.kubernetes.manifests import GRACE_SECONDS, IMAGE_ADVICE, Manifest, Manifests
from matchcover.jobs.job import Job

FETCH = "fetch"
_MARK = (
    "# Written by `matchcover kubernetes`, which will replace this file if it is run here again."
)
_ARCHIVE, _KUSTOMIZATION, _MANIFESTS = "job.zip", "kustomization.yaml", "run.yaml"
_RIVALS = ("kustomization.yml", "Kustomization")  # kubectl refuses a folder with two.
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
    if not report.isprintable() or report in (".", "..", "result.json", "result.parts"):
        raise InputError(f"the report can't be called {quoted(report)}; try report.html")
    notices, outputs = archives.notices(job), []
    result = PurePosixPath(archives.result_path(job)).name
    if job.options.record:
        outputs = commands.report_flags(report, title)
    if not (image := ready_image()):
        notices.append(f"the manifests name the image 'matchcover'. For another, {IMAGE_ADVICE}")
    image = image or "matchcover"
    try:
        _check_free(directory)
        with tempfile.TemporaryFile() as archive:
            archives.write_job(job, archive)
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
            directory.mkdir(parents=True, exist_ok=True)
            _write(directory / FETCH, _script(name, job.nodes, result), mode=0o755)
            if fits:
                (directory / _ARCHIVE).unlink(missing_ok=True)
            else:
                with replacing(directory / _ARCHIVE) as stream:
                    shutil.copyfileobj(archive, stream)
                notices.append(
                    f"the graph is too large for a ConfigMap, so the run begins once {FETCH} has "
                    "sent it; the nodes wait an hour for that"
                )
        objects = _objects(Manifests(job, name, image, outputs, archive=inline))
        _write(directory / _MANIFESTS, _yaml(objects))
        header = {"apiVersion": "kustomize.config.k8s.io/v1beta1", "kind": "Kustomization"}
        _write(directory / _KUSTOMIZATION, _yaml([header | {"resources": [_MANIFESTS]}]))
    except OSError as error:
        raise InputError(f"cannot write {error.filename or directory}: {error.strerror}") from None
    if (earlier := directory / "results" / result).exists():
        notices.append(f"{earlier} is from an earlier run, until {FETCH} replaces it")
    return name, notices


def _objects(manifests: Manifests) -> list[Manifest]:
    return [*manifests.other_objects(), manifests.coordinator(), manifests.nodes()]


def _yaml(objects: list[Manifest]) -> str:
    return f"{_MARK}\n" + yaml.dump_all(objects, Dumper=_Dumper, sort_keys=False)


def _script(name: str, nodes: int, result: str) -> str:
    values = {
        "mark": _MARK,
        "name": name,
        "nodes": str(nodes),
        "verb": " ".join(pod.COMMAND),
        "result": result,
        "grace": str(GRACE_SECONDS),
        "binding": str(claim.BINDING_SECONDS),
        "unbound": claim.UNBOUND,
        "notice": claim.BINDING_NOTICE,
    }
    template = Path(__file__).with_name("fetch.txt").read_text()
    return re.sub("@([a-z]+)", lambda match: values[match[1]], template)


def _check_free(directory: Path) -> None:
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory} is a file; give a folder")
    for name in (FETCH, _ARCHIVE, _KUSTOMIZATION, _MANIFESTS, *_RIVALS):
        marked = directory / (FETCH if name == _ARCHIVE else name)
        is_ours = marked.is_file() and _MARK.encode() in marked.read_bytes()[:200]
        if os.path.lexists(directory / name) and not is_ours:
            raise InputError(
                f"{directory / name} is in the way, and `matchcover kubernetes` didn't write it; "
                "move it, or give another folder"
            )


def _write(path: Path, text: str, mode: int | None = None) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
    if mode:
        path.chmod(mode)
