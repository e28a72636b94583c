"""The job's zip, read as it arrives."""

import base64
import io
import zipfile
import zlib
from pathlib import Path

import pytest
import yaml
from support import cli

from matchcover.deploy.kubernetes.unpacking import unpack


class Pipe(io.BytesIO):
    """It can't seek, and whoever reads past its end would wait for ever."""

    def seekable(self):
        return False

    def read(self, count):
        assert self.tell() + count <= len(self.getvalue())
        return super().read(count)


def archive_in(folder):
    objects = yaml.safe_load_all((folder / "run.yaml").read_text())
    (data,) = (each["binaryData"] for each in objects if each["kind"] == "ConfigMap")
    return base64.b64decode(data["archive"])


@pytest.fixture(params=["released", "split"])
def archive(request, ring, tmp_path):
    if request.param == "released":
        return archive_in(Path(__file__).with_name("released_folder"))
    assert cli("split", ring, "--parts=3", f"--output={tmp_path}/parts").returncode == 0
    assert cli("kubernetes", tmp_path / "parts", "-o", tmp_path / "run").returncode == 0
    return archive_in(tmp_path / "run")


def files_in(root):
    return {str(p.relative_to(root)): p.read_bytes() for p in root.rglob("*") if p.is_file()}


def test_it_gives_what_zipfile_does_even_after_broken_tries(archive, tmp_path):
    root = tmp_path / "root"
    for end in range(0, len(archive), 37):
        with pytest.raises(EOFError):
            unpack(io.BytesIO(archive[:end]), len(archive), root)
    unpack(pipe := Pipe(archive), len(archive), root)
    assert pipe.tell() == len(archive)
    with zipfile.ZipFile(io.BytesIO(archive)) as whole:
        assert files_in(root) == {name: whole.read(name) for name in whole.namelist()}


def test_damage_is_noticed(archive, tmp_path):
    with zipfile.ZipFile(io.BytesIO(archive)) as whole:
        starts = [info.header_offset for info in whole.infolist()]
    for at in (*starts, *(start - 9 for start in starts[1:])):
        damaged = bytearray(archive)
        damaged[at] ^= 0x55
        with pytest.raises((zipfile.BadZipFile, zlib.error)):
            unpack(io.BytesIO(damaged), len(archive), tmp_path / "root")
