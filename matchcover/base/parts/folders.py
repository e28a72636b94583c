"""A folder of files with a manifest, which comes last so that nothing half-written looks whole."""

import contextlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any, NamedTuple

from matchcover.base.errors import InputError, RunError

MANIFEST = "manifest.json"
STEPS = "certificate.steps"  # Of a result that has a certificate.
NUMBERING = "numbering.column"  # Of a result from a renumbered graph.
_DRAFT = ".matchcover-draft-"


class FolderKind(NamedTuple):
    kind: str  # As the manifest gives it.
    patterns: tuple[str, ...]  # For the rest of its files.

    def files_in(self, folder: Path) -> list[Path]:
        return [file for pattern in self.patterns for file in folder.glob(pattern)]

    def holds(self, folder: Path) -> bool:
        """Whether the folder's manifest is one of this kind, be it whole or not."""
        try:
            with (folder / MANIFEST).open("rb") as stream:
                return json.dumps(self.kind).encode() in stream.read(4096)
        except OSError:
            return False

    def was_begun_in(self, folder: Path) -> bool:
        return self.holds(folder) or any(folder.glob(f"{_DRAFT}*")) or any(self.files_in(folder))

    def manifest(self, folder: Path) -> dict[str, Any]:
        path = folder / MANIFEST
        try:
            fields = json.loads(path.read_bytes(), parse_float=Decimal)
        except FileNotFoundError:
            raise InputError(
                f"{folder} has no {MANIFEST}, so it is not a whole {self.kind}; write it again"
            ) from None
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        except (ValueError, RecursionError, DecimalException):
            raise InputError(f"{path} is damaged: it is not whole JSON") from None
        if not isinstance(fields, dict) or fields.get("kind") != self.kind:
            raise InputError(f"{path} is not the manifest of a {self.kind}")
        return fields

    def check_writable(self, folder: Path) -> None:
        """Raise `InputError` now, rather than after long work, if `writing` would fail."""
        if (folder / MANIFEST).exists() and not self.holds(folder):
            raise InputError(f"cannot write {folder}: it has a {MANIFEST} of another kind")
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write {folder}: it is a file, and a folder is needed")
        try:
            nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
            Path(tempfile.mkdtemp(prefix=_DRAFT, dir=nearest)).rmdir()
        except OSError as error:
            raise InputError(f"cannot write {folder}: {error.strerror}") from None

    @contextlib.contextmanager
    def writing(self, folder: Path) -> Iterator[Path]:
        """A draft folder, whose manifest and files replace the old if the block ends well."""
        self.check_writable(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for stale in folder.glob(f"{_DRAFT}*"):  # Left by a process that was killed.
                shutil.rmtree(stale, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=folder) as name:
                yield (draft := Path(name))
                for old in [folder / MANIFEST, *self.files_in(folder)]:
                    old.unlink(missing_ok=True)
                for new in [*self.files_in(draft), draft / MANIFEST]:
                    with new.open("rb") as stream:
                        os.fsync(stream.fileno())
                    new.replace(folder / new.name)
        except OSError as error:
            raise RunError(f"cannot write {folder}: {error.strerror or error}") from None


SPLIT_GRAPH = FolderKind("matchcover split graph", ("part-*.arrow",))
SPLIT_RESULT = FolderKind("matchcover split result", ("share-*.columns", STEPS, NUMBERING))
