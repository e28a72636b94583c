"""Writes into a folder of the user's, and replaces only what the same command wrote there."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.files import replacing


class Folder:
    """`mark` is the comment with which each file of `matchcover COMMAND` begins."""

    def __init__(self, path: Path, command: str) -> None:
        self.path, self._command = path, f"`matchcover {command}`"
        self.mark = (
            f"# Written by {self._command}, which will replace this file if it is run here again."
        )

    def is_foreign(self, name: str, marked: str | None) -> bool:
        """Whether `name` exists, and the file `marked` doesn't show it to be ours."""
        if marked and (self.path / marked).is_file():
            start = (self.path / marked).read_bytes()[:200]  # A script's first line comes before.
            if self.mark.encode() in start:
                return False
        return os.path.lexists(self.path / name)

    @contextlib.contextmanager
    def claimed(self, names: Mapping[str, str | None]) -> Iterator[None]:
        """For the block that writes. `names` maps each that must not be foreign to its `marked`."""
        try:
            if self.path.exists() and not self.path.is_dir():
                raise InputError(f"{self.path} is a file; give a folder")
            for name, marked in names.items():
                if self.is_foreign(name, marked):
                    raise InputError(
                        f"{self.path / name} is in the way, and {self._command} didn't write it; "
                        "move it, or give another folder"
                    )
            yield
        except OSError as error:
            where = error.filename or self.path
            raise InputError(f"cannot write {where}: {error.strerror}") from None

    def write(self, name: str, text: str) -> None:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path / name) as stream:
            stream.write(text.encode())
