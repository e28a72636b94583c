"""The connection to a Docker engine, and its failures as one line each."""

import contextlib
import json
import os
import platform
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import docker
import urllib3
from docker.auth import INDEX_URL
from docker.context import ContextAPI
from docker.context.config import get_current_context_name
from docker.credentials.errors import StoreError
from docker.errors import APIError, DockerException, NotFound
from docker.utils.config import load_general_config
from requests import RequestException

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted
from matchcover.deploy.retries import BUSY_STATUSES, FIRST_CONTACT, CallError, Retries

Answer = TypeVar("Answer")

PARALLEL_REQUESTS = 8  # A round figure. Starting a container is mostly waiting for the engine.
_CONFLICT = 409  # The engine's answer to a signal for a container that has ended.
_REQUEST_SECONDS = 300  # An engine that is starting hundreds of containers answers slowly.


@contextlib.contextmanager
def connected() -> Iterator[docker.DockerClient]:
    """The engine that the `docker` command would use. Its errors leave as `RunError`."""
    where = _where()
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


@contextlib.contextmanager
def passing_faults() -> Iterator[None]:
    """Those that may pass leave as `CallError`, as when a swarm is choosing a new leader."""
    try:
        yield
    except APIError as error:
        if error.status_code not in BUSY_STATUSES:
            raise
        raise CallError(f"Docker refused: {_cause(error)}", may_pass=True) from None
    except (RequestException, urllib3.exceptions.HTTPError) as error:
        raise CallError(f"no answer from Docker ({_cause(error)})", may_pass=True) from None


def inquire(call: Callable[[], Answer], progress: Progress) -> Answer:
    """Ask about the engine before a run, and again for a little while if that may help."""
    return Retries(progress).call(passing_faults()(call), FIRST_CONTACT)


def with_credentials(
    client: docker.DockerClient, progress: Progress, request: Callable[[], Answer]
) -> Answer:
    """Make a request that sends registry logins. Most need none, so a broken helper is left out."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "docker-credential-")  # The error says the same.
            return request()
    except (StoreError, DockerException, json.JSONDecodeError) as error:
        if isinstance(error, DockerException) and not isinstance(error.__cause__, StoreError):
            raise
        progress.warning(
            f"a credential helper in Docker's config.json failed ({_cause(error)}); "
            "going on without the logins that helpers hold"
        )
    logins = load_general_config().get("auths")
    with tempfile.NamedTemporaryFile("w") as config:
        # With no entry at all, the SDK would go back to the user's file.
        json.dump({"auths": logins or {INDEX_URL: {}}}, config)
        config.flush()
        client.api.reload_config(config.name)
    return request()


def is_this_machine(info: dict[str, Any]) -> bool:
    """Whether the engine that gave this `docker info` runs on the same kernel as we do."""
    here = platform.uname()
    return (info["Name"], info["KernelVersion"]) == (here.node, here.release)


def create_container(
    api: Any, network: str, alias: str, mounts: list[Any] | None = None, **settings: Any
) -> None:
    """A container with no privileges, which the others on `network` know as `alias`."""
    host = api.create_host_config(
        network_mode=network,
        init=True,  # As process 1, Python would ignore most signals, its own SIGSTOP too.
        cap_drop=["ALL"],
        security_opt=["no-new-privileges:true"],
        mounts=mounts,
    )
    names = api.create_networking_config({network: api.create_endpoint_config(aliases=[alias])})
    api.create_container(host_config=host, networking_config=names, **settings)


def send_signal(api: Any, container: str, name: str) -> None:
    """Signal a container, unless it has ended."""
    try:
        api.kill(container, name)
    except APIError as error:
        if error.status_code != _CONFLICT:
            raise


def remove_labelled(api: Any, filters: dict[str, str]) -> None:
    """Remove the containers that match, and then the networks. Any may go by itself meanwhile."""

    def remove_container(container: dict[str, str]) -> None:
        with contextlib.suppress(NotFound):
            api.remove_container(container["Id"], force=True, v=True)

    with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
        list(pool.map(remove_container, api.containers(all=True, quiet=True, filters=filters)))
    for network in api.networks(filters=filters):
        with contextlib.suppress(NotFound):
            api.remove_network(network["Id"])


def _where() -> str:
    if host := os.environ.get("DOCKER_HOST"):
        return printable(host)
    name = os.environ.get("DOCKER_CONTEXT") or get_current_context_name()
    if name in ("", "default"):
        return "its default socket"
    try:
        context = ContextAPI.get_context(name)
    except Exception as error:  # The SDK raises a bare one for a damaged file.
        raise RunError(f"cannot read the Docker context {quoted(name)}: {_cause(error)}") from None
    if context is None or not context.Host:  # The SDK would use the local engine, in silence.
        raise RunError(f"there is no Docker context {quoted(name)}; see `docker context ls`")
    return f"{printable(context.Host)}, of the context {quoted(name)}"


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
