"""The few calls that a run makes of a cluster, through the official client, in plain JSON."""

import contextlib
import io
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import urllib3
import websocket
import yaml
from kubernetes import client, config, stream

from matchcover.base.errors import InputError, RunError
from matchcover.base.text import printable
from matchcover.deploy.kubernetes.manifests import Manifest

PERMISSIONS = {
    "jobs.batch": ("create", "list", "delete"),
    "pods": ("list",),
    "pods/log": ("get",),
    "pods/exec": ("get", "create"),  # A WebSocket needs the first, and since 1.35 both.
    "events": ("list",),
    "services": ("create", "delete"),
    "secrets": ("create", "delete"),
    "configmaps": ("create", "delete"),
    "networkpolicies.networking.k8s.io": ("create", "delete"),
}
_OWN_NAMESPACE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")
_CONNECT_SECONDS, _ANSWER_SECONDS = 10, 60  # The API server's own default limit is 60 s.
_NOT_FOUND, _TOO_MANY_REQUESTS = 404, 429
_CHUNK_BYTES = 1 << 18  # Of one WebSocket frame. A round figure.


class ClusterError(RunError):
    """A call failed. `status` is HTTP's, or 0 if there was no answer."""

    def __init__(self, text: str, status: int = 0) -> None:
        super().__init__(text)
        self.status = status

    @property
    def is_transient(self) -> bool:
        return self.status in (0, _TOO_MANY_REQUESTS) or self.status >= 500


class KubeClient:
    """The namespace of the current context, or in a pod with no kubeconfig, that pod's."""

    def __init__(self) -> None:
        self._settings: Any = client.Configuration()
        self.namespace = _load(self._settings)
        self._settings.retries = 1
        shared = client.ApiClient(self._settings)
        self._core: Any = client.CoreV1Api(shared)
        self._batch: Any = client.BatchV1Api(shared)
        self._access: Any = client.AuthorizationV1Api(shared)
        self._kinds = {
            "Job": (self._batch, "job"),
            "NetworkPolicy": (client.NetworkingV1Api(shared), "network_policy"),
            "ConfigMap": (self._core, "config_map"),
            **{kind: (self._core, kind.lower()) for kind in ("Pod", "Event", "Service", "Secret")},
        }

    def check_permissions(self) -> None:
        """Name all that are missing now, rather than the first of them halfway through."""
        missing = [
            f"{' and '.join(denied)} {resource}"
            for resource, verbs in PERMISSIONS.items()
            if (denied := [verb for verb in verbs if not self._may(verb, resource)])
        ]
        if missing:
            raise RunError(
                f"in the namespace {self.namespace} you lack permission to {', '.join(missing)}; "
                "docs/kubernetes.md has a Role with all that a run needs"
            )

    def create(self, manifest: Manifest) -> Any:
        what = f"create the {manifest['kind']} {manifest['metadata']['name']}"
        return self._call(what, self._method("create", manifest["kind"]), self.namespace, manifest)

    def delete(self, manifest: Manifest) -> None:
        kind, name = manifest["kind"], manifest["metadata"]["name"]
        what, method = f"delete the {kind} {name}", self._method("delete", kind)
        try:
            self._call(what, method, name, self.namespace, propagation_policy="Background")
        except ClusterError as error:
            if error.status != _NOT_FOUND:
                raise

    def listed(self, kind: str, **selectors: str) -> list[Manifest]:
        method = self._method("list", kind)
        return list(self._call(f"list {kind}s", method, self.namespace, **selectors)["items"])

    def log(self, pod: str, **options: object) -> Iterator[bytes]:
        with self._translated(f"read the log of {pod}"):
            yield from self._core.read_namespaced_pod_log(
                pod, self.namespace, _preload_content=False, **options
            ).stream()

    def execute(
        self, pod: str, command: list[str], output: IO[bytes], given: IO[bytes] | None = None
    ) -> None:
        """Run `command` in `pod` with the input `given`, and write what it prints to `output`."""
        what = f"run a command in {pod}"
        # `stream` alters its client while it runs, so other threads must not share it.
        with self._translated(what), client.ApiClient(self._settings) as own:
            line: Any = stream.stream(
                client.CoreV1Api(own).connect_get_namespaced_pod_exec,
                *(pod, self.namespace),
                command=command,
                stdin=given is not None,
                stdout=True,
                stderr=True,
                binary=True,
                _preload_content=False,
            )
            with contextlib.closing(line):
                line.sock.settimeout(_ANSWER_SECONDS)
                while given and (chunk := given.read(_CHUNK_BYTES)):
                    line.write_stdin(chunk)
                errors, verdict = _read(line.sock, output)
        if verdict.get("status") != "Success":
            reason = errors.decode(errors="replace").strip().rpartition("\n")[2]
            reason = reason or verdict.get("message", "the connection broke")
            raise ClusterError(f"cannot {what}: {printable(reason)}")

    def _may(self, verb: str, resource: str) -> bool:
        whole, _, subresource = resource.partition("/")
        name, _, group = whole.partition(".")
        asked = {"verb": verb, "group": group, "resource": name, "subresource": subresource}
        review = {"spec": {"resourceAttributes": asked | {"namespace": self.namespace}}}
        method = self._access.create_self_subject_access_review
        return bool(self._call("ask for your permissions", method, review)["status"]["allowed"])

    def _method(self, verb: str, kind: str) -> Any:
        group, noun = self._kinds[kind]
        return getattr(group, f"{verb}_namespaced_{noun}")

    def _call(self, what: str, method: Callable[..., Any], *args: object, **more: object) -> Any:
        limits = _CONNECT_SECONDS, _ANSWER_SECONDS
        with self._translated(what):
            response = method(*args, **more, _preload_content=False, _request_timeout=limits)
            return json.loads(response.data)

    @contextlib.contextmanager
    def _translated(self, what: str) -> Iterator[None]:
        try:
            yield
        except client.ApiException as error:
            reason = str(error.reason).partition("-+-+-")[0]  # A failed handshake's headers follow.
            with contextlib.suppress(ValueError, TypeError, KeyError):
                reason = json.loads(error.body or "")["message"]
            raise ClusterError(f"cannot {what}: {printable(reason)}", error.status or 0) from None
        except (urllib3.exceptions.HTTPError, websocket.WebSocketException, OSError) as error:
            reason = printable(str(getattr(error, "reason", None) or error))
            raise ClusterError(f"no answer from {self._settings.host}: {reason}") from None


def _read(line: websocket.WebSocket, output: IO[bytes]) -> tuple[bytes, Manifest]:
    """An exec's errors and status. The client's own buffers take quadratic time."""
    errors, status = io.BytesIO(), io.BytesIO()
    channels = {b"\1": output, b"\2": errors, b"\3": status}
    while (frame := line.recv_data())[0] != websocket.ABNF.OPCODE_CLOSE:
        data = bytes(frame[1])
        if channel := channels.get(data[:1]):
            try:
                channel.write(data[1:])
            except OSError as error:  # Or it would pass for a fault of the connection.
                raise RunError(f"cannot keep the result: {error.strerror}; set TMPDIR") from None
    return errors.getvalue(), json.loads(status.getvalue() or b"{}")


def _load(settings: Any) -> str:
    """Fill in `settings`, and return the namespace."""
    paths = os.environ.get("KUBECONFIG") or "~/.kube/config"
    exists = any(Path(path).expanduser().is_file() for path in paths.split(os.pathsep))
    loader: Any = config
    try:
        if exists:
            loader.load_kube_config(paths, client_configuration=settings)
            context = loader.list_kube_config_contexts(paths)[1]["context"]
            return str(context.get("namespace") or "default")
        if os.environ.get("KUBERNETES_SERVICE_HOST"):
            loader.load_incluster_config(settings)
            return _OWN_NAMESPACE.read_text().strip()
    except (config.ConfigException, yaml.YAMLError, OSError, TypeError, ValueError) as error:
        raise InputError(f"cannot use the kubeconfig {paths}: {printable(str(error))}") from None
    raise InputError(f"there is no kubeconfig at {paths}; set KUBECONFIG to your cluster's")
