"""The few calls that a run makes of a cluster, in plain JSON. Each is safe to make again."""

import contextlib
import functools
import io
import json
import time
from collections.abc import Iterator
from typing import IO, Any

import websocket

from matchcover.base.errors import RunError
from matchcover.base.text import printable
from matchcover.deploy.kubernetes.connection import Connection, Query, RefusalError
from matchcover.deploy.kubernetes.manifests import Manifest
from matchcover.deploy.retries import FIRST_CONTACT, CallError, Retries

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
_GROUPS = {"Job": "apis/batch/v1", "NetworkPolicy": "apis/networking.k8s.io/v1"}
# How long a call may be silent. A busy server queues one for up to 15 s, and a change may then wait
# 30 s for a webhook. Past the run's timeout there is just time for the pod's verb `state`.
_READ_SECONDS, _WRITE_SECONDS, _LATE_SECONDS = 20, 50, 8
_CHUNK_BYTES = 1 << 18  # Of one WebSocket frame. A round figure.


class KubeClient:
    """A call is one attempt, which may raise `CallError`. `retries` is for making it again."""

    def __init__(self, retries: Retries) -> None:
        self._connection, self._retries = Connection(), retries
        self.namespace = self._connection.namespace

    def check_permissions(self) -> None:
        """Name all that are missing now, rather than the first of them halfway through."""

        def may(verb: str, resource: str) -> bool:
            return self._retries.call(functools.partial(self._may, verb, resource), FIRST_CONTACT)

        missing = [
            f"{' and '.join(denied)} {resource}"
            for resource, verbs in PERMISSIONS.items()
            if (denied := [verb for verb in verbs if not may(verb, resource)])
        ]
        if missing:
            raise RunError(
                f"in the namespace {self.namespace} you lack permission to {', '.join(missing)}; "
                "docs/kubernetes.md has a Role with all that a run needs"
            )

    def create(self, manifest: Manifest) -> None:
        """Names are drawn at random, so one that exists is from a try whose answer was lost."""
        kind, name = manifest["kind"], manifest["metadata"]["name"]
        with _ignoring("AlreadyExists"):
            what = f"create the {kind} {name}"
            self._call(what, "POST", self._path(kind), (), _WRITE_SECONDS, manifest)

    def delete(self, kind: str, name: str) -> None:
        what, query = f"delete the {kind} {name}", [("propagationPolicy", "Background")]
        with _ignoring("NotFound"):
            self._call(what, "DELETE", f"{self._path(kind)}/{name}", query, _READ_SECONDS)

    def listed(self, kind: str, **selectors: str) -> list[Manifest]:
        query = list(selectors.items())
        answer = self._call(f"list {kind}s", "GET", self._path(kind), query, _READ_SECONDS)
        return list(answer["items"])

    def log(self, pod: str, container: str, **options: object) -> Iterator[bytes]:
        path, query = f"{self._path('Pod')}/{pod}/log", [("container", container), *options.items()]
        what, seconds = f"read the log of {pod}", self._within(_READ_SECONDS)
        return self._connection.request(what, "GET", path, query, seconds)

    def execute(
        self,
        pod: str,
        container: str,
        command: list[str],
        output: IO[bytes],
        given: IO[bytes] | None = None,
    ) -> None:
        """Run `command` in `pod` with the input `given`, and write what it prints to `output`."""
        what, path = f"run a command in {pod}", f"{self._path('Pod')}/{pod}/exec"
        query = [("container", container), *(("command", word) for word in command)]
        query += [(name, "true") for name in ("stdout", "stderr", *["stdin"] * (given is not None))]
        line = self._connection.open_socket(what, path, query, self._within(_READ_SECONDS))
        seconds = self._within(_WRITE_SECONDS if given else _READ_SECONDS)
        try:
            with self._connection.translated(what):
                line.settimeout(seconds)
                while given and (chunk := given.read(_CHUNK_BYTES)):
                    line.send_binary(b"\0" + chunk)
                errors, verdict = _read(line, output, seconds)
        finally:
            line.shutdown()  # type: ignore[no-untyped-call]  # `close` would wait for an answer.
        if verdict.get("status") != "Success":
            reason = errors.decode(errors="replace").strip().rpartition("\n")[2]
            reason = reason or verdict.get("message", "the connection broke")
            has_run = verdict.get("reason") == "NonZeroExitCode"
            raise CallError(f"cannot {what}: {printable(reason)}", may_pass=not has_run)

    def _may(self, verb: str, resource: str) -> bool:
        whole, _, subresource = resource.partition("/")
        name, _, group = whole.partition(".")
        asked = {"verb": verb, "group": group, "resource": name, "subresource": subresource}
        review = {"spec": {"resourceAttributes": asked | {"namespace": self.namespace}}}
        path = "/apis/authorization.k8s.io/v1/selfsubjectaccessreviews"
        answer = self._call("check your permissions", "POST", path, (), _LATE_SECONDS, review)
        return bool(answer["status"]["allowed"])

    def _path(self, kind: str) -> str:
        plural = f"{kind.lower()}s".replace("ys", "ies")
        return f"/{_GROUPS.get(kind, 'api/v1')}/namespaces/{self.namespace}/{plural}"

    def _call(
        self, what: str, method: str, path: str, query: Query, seconds: float, body: object = None
    ) -> Any:
        chunks = self._connection.request(what, method, path, query, self._within(seconds), body)
        try:
            return json.loads(b"".join(chunks))
        except ValueError:
            raise CallError(f"cannot {what}: the answer isn't JSON", may_pass=True) from None

    def _within(self, seconds: float) -> float:
        return max(_LATE_SECONDS, min(seconds, self._retries.deadline - time.monotonic()))


@contextlib.contextmanager
def _ignoring(reason: str) -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        if error.reason != reason:
            raise


def _read(line: websocket.WebSocket, output: IO[bytes], seconds: float) -> tuple[bytes, Manifest]:
    """An exec's errors and status. A server may send pings for a command that has stalled."""
    errors, status, heard_at = io.BytesIO(), io.BytesIO(), time.monotonic()
    channels = {b"\1": output, b"\2": errors, b"\3": status}
    while not status.tell():
        opcode, data = line.recv_data(control_frame=True)
        if opcode == websocket.ABNF.OPCODE_CLOSE:
            break
        if opcode == websocket.ABNF.OPCODE_BINARY and (channel := channels.get(bytes(data[:1]))):
            try:
                channel.write(data[1:])
            except OSError as error:  # Or it would pass for a fault of the connection.
                raise RunError(f"cannot keep the result: {error.strerror}; set TMPDIR") from None
            heard_at = time.monotonic()
        elif time.monotonic() > heard_at + seconds:
            raise TimeoutError
    return errors.getvalue(), json.loads(status.getvalue() or b"{}")
