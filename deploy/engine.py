"""The connection to a Docker engine, and its failures as one line each."""

import contextlib
import os
import platform
from collections.abc import Iterator
from typing import Any

import docker
from docker.errors import APIError, DockerException

from ..nodes.errors import RunError
from ..nodes.text import printable

PARALLEL_REQUESTS = 8
_REQUEST_SECONDS = 300  # An engine that is starting hundreds of containers answers slowly.


@contextlib.contextmanager
def connected() -> Iterator[docker.DockerClient]:
    """The engine that DOCKER_HOST names, or the local one. Its errors leave as `RunError`."""
    where = printable(os.environ.get("DOCKER_HOST") or "its default socket")
    try:
        client = docker.from_env(timeout=_REQUEST_SECONDS, max_pool_size=2 * PARALLEL_REQUESTS)
    except (DockerException, OSError, ValueError) as error:
        raise RunError(
            f"cannot reach Docker at {where} ({_cause(error)}); "
            "start it, set DOCKER_HOST, or use --on processes"
        ) from None
    try:
        yield client
    except APIError as error:
        raise RunError(f"Docker refused: {_cause(error)}") from None
    except (DockerException, OSError) as error:
        raise RunError(f"lost Docker at {where} ({_cause(error)})") from None
    finally:
        client.close()


def is_this_machine(info: dict[str, Any]) -> bool:
    """Whether the engine that gave this `docker info` runs on the same kernel as we do."""
    here = platform.uname()
    return (info["Name"], info["KernelVersion"]) == (here.node, here.release)


def _cause(error: BaseException) -> str:
    """The innermost reason, without the layers that the SDK and its HTTP client wrap round it."""
    if isinstance(error, APIError) and error.explanation:
        return printable(str(error.explanation))
    if isinstance(error, OSError) and isinstance(error.strerror, str):
        return error.strerror
    if (inner := error.__cause__ or error.__context__) and not isinstance(inner, NameError):
        # A NameError is how the SDK learns that ssh:// lacks paramiko. Its own message says more.
        return _cause(inner)
    return printable(str(error))
