"""A swarm of two private Docker engines, each in a network namespace of its own.

The machine's own engine is only asked for the image, so a swarm that it belongs to is left alone.
"""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import docker
import docker_support
import pytest
from docker.errors import DockerException

ADDRESSES = ("192.168.77.1", "192.168.77.2")


class Engine(NamedTuple):
    host: str  # For DOCKER_HOST.
    client: docker.DockerClient


@contextlib.contextmanager
def two_engines(image):
    """The manager and the worker, both holding `image`."""
    source = docker_support.engine()
    if os.getuid() != 0 or not all(map(shutil.which, ("dockerd", "ip", "nsenter"))):
        pytest.skip("engines in network namespaces need root, dockerd, ip and nsenter")
    with contextlib.ExitStack() as stack:
        spaces = [stack.enter_context(_namespace()) for _ in ADDRESSES]
        _ip(f"link add eth0 netns {spaces[0]} type veth peer name eth0 netns {spaces[1]}")
        engines = []
        for space, address in zip(spaces, ADDRESSES, strict=True):
            _ip(f"-n {space} address add {address}/24 dev eth0")
            _ip(f"-n {space} link set eth0 up")
            _ip(f"-n {space} link set lo up")
            engines.append(stack.enter_context(_engine(space)))
        saved = b"".join(source.api.get_image(image))
        for engine in engines:
            engine.client.images.load(saved)
        manager, worker = (engine.client.swarm for engine in engines)
        manager.init(advertise_addr=ADDRESSES[0])
        token = manager.attrs["JoinTokens"]["Worker"]
        worker.join([ADDRESSES[0]], token, advertise_addr=ADDRESSES[1])
        docker_support.wait_until(
            lambda: [n["Status"]["State"] for n in engines[0].client.api.nodes()] == ["ready"] * 2
        )
        yield engines


def _ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


@contextlib.contextmanager
def _namespace():
    name = docker_support.unique_name()
    _ip(f"netns add {name}")
    try:
        yield name
    finally:
        _ip(f"netns delete {name}")


@contextlib.contextmanager
def _engine(space):
    # Not pytest's folder, whose path is too long for a socket's.
    with tempfile.TemporaryDirectory(prefix="mc") as folder, Path(folder, "log").open("w") as log:
        host = f"unix://{folder}/socket"
        settings = {
            "hosts": [host],
            "data-root": f"{folder}/data",
            "exec-root": f"{folder}/run",
            "pidfile": f"{folder}/pid",
            "containerd-namespace": space,
            "shutdown-timeout": 2,
        }
        Path(folder, "settings").write_text(json.dumps(settings))
        enter = ["nsenter", f"--net=/run/netns/{space}"]
        daemon = subprocess.Popen(
            [*enter, "dockerd", f"--config-file={folder}/settings"], stdout=log, stderr=log
        )

        def answer():
            assert daemon.poll() is None, Path(log.name).read_text()[-2000:]
            with contextlib.suppress(DockerException):
                return docker.DockerClient(host, timeout=120)

        try:
            with contextlib.closing(docker_support.wait_until(answer)) as client:
                yield Engine(host, client)
        finally:
            daemon.terminate()
            daemon.wait()
            mounts = [line.split()[1] for line in Path("/proc/mounts").read_text().splitlines()]
            for mount in reversed(mounts):
                if mount.startswith(f"{folder}/"):
                    subprocess.run(["umount", "--lazy", mount], check=True)
