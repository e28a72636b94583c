"""A real Docker engine and the real image for tests, with no registry."""

import fcntl
import functools
import os
import secrets
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import docker
import pytest
from docker.errors import DockerException

ROOT = Path(__file__).resolve().parent.parent
_CACHE = Path(tempfile.gettempdir(), f"matchcover-tests-{os.getuid()}")


@functools.cache
def _connect():
    try:
        return docker.from_env(timeout=120)
    except DockerException as error:
        return f"no Docker engine answers: {error}"


def engine():
    """A client of the engine. Skips the test if there is none."""
    client = _connect()
    if isinstance(client, str):
        pytest.skip(client)
    return client


@functools.cache
def offline_build(fast=False):
    """Runs scripts/build-offline, one process at a time. Returns the variables that it prints."""
    engine()
    if sys.platform != "linux":
        pytest.skip("the stand-in base image is made of this machine's files, so it needs Linux")
    if not shutil.which("docker"):
        pytest.skip("the offline build needs the docker command")
    _CACHE.mkdir(mode=0o700, exist_ok=True)
    wheelhouse = _CACHE / f"wheels-{sys.implementation.cache_tag}{'-fast' * fast}"
    command = [sys.executable, ROOT / "scripts/build-offline", "--wheelhouse", wheelhouse]
    command += ["--tag", _tag(fast), *["--fast"] * fast]
    with (_CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return dict(shlex.split(line)[1].split("=", 1) for line in built.stdout.splitlines())


def offline_image(fast=False):
    """The name of an image of the present source, to give as MATCHCOVER_IMAGE."""
    offline_build(fast)
    return _tag(fast)


def checked(name):
    """The path of a script that stands up a cluster. Skips the test if this machine can't."""
    script = ROOT / "scripts" / name
    check = subprocess.run([script, "--check"], capture_output=True, text=True)
    if check.returncode == os.EX_UNAVAILABLE:
        pytest.skip(check.stderr.strip())
    assert check.returncode == 0, check.stderr
    return script


def unique_name():
    return f"matchcover-test-{secrets.token_hex(4)}"


def wait_until(condition, seconds=120):
    """The first true value of `condition()`, for a state of which Docker sends no event."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.1)
    return value


def _tag(fast):
    """Each checkout has its own, so that one's tests never run another's source."""
    return f"matchcover:test-{zlib.crc32(bytes(ROOT)):08x}{'-fast' * fast}"
