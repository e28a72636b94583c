"""The container image: what goes into it, what it is called, and its build."""

import hashlib
import importlib.util
import io
import os
import tarfile
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any

from matchcover.base.errors import InputError, RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.deploy.commands import USER_ID

if TYPE_CHECKING:
    from docker import DockerClient

DOCKERFILE = "deploy/Dockerfile"
DEFAULT_BASE = "python:3.13-slim"

_SUBPACKAGES = ("nodes", "coordinator", "deploy")


class Recipe:
    """The build context for the running copy of matchcover, laid out as in a checkout."""

    def __init__(self, fast: bool = False) -> None:
        self.requirements = requirements_for(fast)
        self.base = os.environ.get("MATCHCOVER_BASE_IMAGE") or DEFAULT_BASE
        self.arguments = {"BASE_IMAGE": self.base, "REQUIREMENTS": self.requirements}
        self._sources = _sources()
        digest = hashlib.sha256(repr(sorted(self._sources.items())).encode()).hexdigest()
        self.tag = f"matchcover:{digest[:12]}{'-fast' * fast}"
        """Has the source's hash, so an image of other code is never taken for this one."""

    def files(self) -> dict[str, bytes]:
        return self._sources | _wheels()

    def archive(self) -> bytes:
        write_tar(context := io.BytesIO(), self.files())
        return context.getvalue()

    def build(self, client: "DockerClient") -> None:
        said = ""
        for event in client.api.build(
            fileobj=io.BytesIO(self.archive()),
            custom_context=True,
            dockerfile=DOCKERFILE,
            buildargs=self.arguments,
            tag=self.tag,
            rm=True,
            forcerm=True,
            decode=True,
        ):
            said += event.get("stream", "")
            if error := _error_in(event):
                raise RunError(self._explain(error, said))

    def _explain(self, error: str, output: str) -> str:
        # For a failed command, Docker's own message only repeats the command.
        lines = output.replace("\x1b[91m", "").replace("\x1b[0m", "").splitlines()
        complaints = [line for line in lines if "error" in line.lower()]
        return (
            f"cannot build the image on {printable(self.base)}: "
            f"{printable((complaints or [error])[-1].strip())}; without a registry or a package "
            "index, set MATCHCOVER_BASE_IMAGE and MATCHCOVER_WHEELHOUSE, or MATCHCOVER_IMAGE"
        )


def write_tar(
    stream: IO[bytes], files: Mapping[str, bytes | IO[bytes]], writable: Collection[str] = ()
) -> None:
    """`files` by path, and the empty folders `writable`, which belong to the image's user."""
    # With the files' folders, as `docker build` sends them, so that the two share cached layers.
    parents = {str(parent) for path in files for parent in PurePosixPath(path).parents[:-1]}
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for path in [*sorted(parents), *writable]:
            entry = tarfile.TarInfo(path.lstrip("/"))
            entry.type, entry.mode = tarfile.DIRTYPE, 0o755
            entry.uid = USER_ID if path in writable else 0
            archive.addfile(entry)
        for path, content in files.items():
            source = io.BytesIO(content) if isinstance(content, bytes) else content
            entry = tarfile.TarInfo(path.lstrip("/"))
            entry.size = source.seek(0, io.SEEK_END)
            source.seek(0)
            archive.addfile(entry, source)


def requirements_for(fast: bool) -> str:
    return "requirements-fast.txt" if fast else "requirements.txt"


def ready_image() -> str | None:
    """The image that the user wants in place of one built here."""
    return os.environ.get("MATCHCOVER_IMAGE") or None


def ensure_image(client: "DockerClient", progress: Progress, fast: bool = False) -> str:
    """The name of an image that the engine holds, pulled or built first if it must be."""
    from matchcover.deploy.docker.engine import with_credentials

    if name := ready_image():
        if not _layers(client, name):
            progress.step(f"pulling {printable(name)}")
            with_credentials(client, progress, lambda: _pull(client, name))
        return name
    recipe = Recipe(fast)
    if not _is_built(client, recipe):
        progress.notice(f"building the image {recipe.tag}, which later runs will use again")
        progress.step("building the image")
        with_credentials(client, progress, lambda: recipe.build(client))
    return recipe.tag


def _is_built(client: "DockerClient", recipe: Recipe) -> bool:
    """Any base will do unless the user named one, so that an offline build is found."""
    layers = _layers(client, recipe.tag)
    if recipe.base == DEFAULT_BASE:
        return bool(layers)
    base = _layers(client, recipe.base)
    return bool(base) and layers[: len(base)] == base


def _layers(client: "DockerClient", name: str) -> list[str]:
    """Empty if the engine lacks the image."""
    from docker.errors import NotFound  # Writing a Compose folder does without the SDK.

    try:
        return list(client.images.get(name).attrs["RootFS"]["Layers"])
    except NotFound:
        return []


def _pull(client: "DockerClient", name: str) -> None:
    from docker.errors import APIError

    try:
        errors = filter(None, map(_error_in, client.api.pull(name, stream=True, decode=True)))
        error = next(errors, "")
    except APIError as refusal:
        error = str(refusal.explanation)
    if error:
        raise RunError(f"cannot pull MATCHCOVER_IMAGE {printable(name)}: {printable(error)}")


def _error_in(event: dict[str, Any]) -> str:
    """Newer engines give only `errorDetail`, and older ones `error` as well."""
    detail = event.get("errorDetail") or {}
    return str(detail.get("message") or event.get("error") or detail or "")


def _sources() -> dict[str, bytes]:
    """In a wheel the three subpackages lie inside the package; in a checkout, beside it."""
    package = __name__.partition(".")[0]
    sources = {}
    for folder in (package, *_SUBPACKAGES):
        spec = importlib.util.find_spec(package if folder == package else f"{package}.{folder}")
        assert spec is not None and spec.origin is not None
        root = Path(spec.origin).parent
        for path in sorted(root.rglob("*")):
            parts = path.relative_to(root).parts
            nested = folder == package and parts[0] in _SUBPACKAGES
            is_clutter = any(part == "__pycache__" or part.startswith(".") for part in parts)
            if path.is_file() and not nested and not is_clutter:
                sources["/".join((folder, *parts))] = path.read_bytes()
    return sources


def _wheels() -> dict[str, bytes]:
    folder = os.environ.get("MATCHCOVER_WHEELHOUSE")
    if not folder:
        return {}
    wheels = sorted(Path(folder).glob("*.whl"))
    if not wheels:
        raise InputError(f"MATCHCOVER_WHEELHOUSE names {printable(folder)}, which holds no wheels")
    return {f"wheelhouse/{wheel.name}": wheel.read_bytes() for wheel in wheels}
