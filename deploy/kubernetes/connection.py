"""Reaches the API server as the kubeconfig says, by HTTP and by WebSocket."""

import contextlib
import importlib.util
import json
import os
import ssl
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode, urlsplit

import urllib3
import websocket
import yaml
from kubernetes import client, config

from matchcover.base.errors import InputError
from matchcover.base.text import printable, quoted
from matchcover.deploy.retries import BUSY_STATUSES, CallError

Query = Sequence[tuple[str, object]]

_OWN_NAMESPACE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")
_PROXY_PORTS = {"http": 80, "socks5": 1080, "socks5h": 1080}
_CHUNK_BYTES = 1 << 16


class RefusalError(CallError):
    """The API server has answered with an error. `reason` is its word, such as NotFound."""

    def __init__(self, what: str, status: int, body: bytes | None, retry_after: str) -> None:
        text, self.reason = f"HTTP status {status}", ""
        with contextlib.suppress(ValueError, TypeError, KeyError):  # A proxy's isn't JSON.
            fields = json.loads(body or b"")
            text, self.reason = str(fields["message"]), str(fields["reason"])
        # A quota refuses while it is being counted, and conflicts if two calls draw on it at once.
        is_busy = self.reason == "Conflict" or "status unknown for quota" in text
        may_pass = is_busy or status in BUSY_STATUSES or status >= 500
        pause_seconds = float(retry_after) if retry_after.isdecimal() else 0.0
        super().__init__(f"cannot {what}: {printable(text)}", may_pass, pause_seconds)


class Connection:
    """`namespace` is that of the current context, or in a pod with no kubeconfig, that pod's.

    Each call is one attempt, which raises `CallError` after `seconds` of silence. `what` says what
    it is for, as in 'list pods'.
    """

    def __init__(self) -> None:
        self._settings: Any = client.Configuration()
        self.namespace = _load(self._settings)
        self._settings.retries = False
        self._proxy = _websocket_proxy(self._settings)
        self._faults: tuple[type[Exception], ...] = (
            *(client.ApiException, urllib3.exceptions.HTTPError, websocket.WebSocketException),
            OSError,
            *_socks_faults(self._proxy.get("proxy_type", "")),
        )
        self._client: Any = client.ApiClient(self._settings)

    def request(
        self, what: str, method: str, path: str, query: Query, seconds: float, body: object = None
    ) -> Iterator[bytes]:
        """Returns once the answer has begun."""
        url = f"{self._settings.host}{path}?{urlencode(query)}"
        with self.translated(what):
            headers = self._credentials() | {"Content-Type": "application/json"}
            answer = self._client.call_api(method, url, headers, body, None, (seconds, seconds))
            if answer.status >= 300:
                retry_after = answer.headers.get("Retry-After", "")
                raise RefusalError(what, answer.status, answer.read(), retry_after)
        return self._chunks(what, answer.response)

    def open_socket(
        self, what: str, path: str, query: Query, seconds: float
    ) -> websocket.WebSocket:
        """The official client's own has no deadline while it connects, and knows no SOCKS."""
        settings = self._settings
        with self.translated(what):
            try:
                line: websocket.WebSocket = websocket.create_connection(
                    f"{settings.host.replace('http', 'ws', 1)}{path}?{urlencode(query)}",
                    timeout=seconds,
                    header=self._credentials(),
                    subprotocols=["v4.channel.k8s.io"],
                    sslopt=_websocket_tls(settings),
                    http_proxy_timeout=seconds,
                    **self._proxy,
                )
            except websocket.WebSocketBadStatusException as error:
                retry_after = (error.resp_headers or {}).get("retry-after", "")
                raise RefusalError(what, error.status_code, error.resp_body, retry_after) from None
        return line

    @contextlib.contextmanager
    def translated(self, what: str) -> Iterator[None]:
        """The libraries' faults leave as `CallError`."""
        try:
            yield
        except self._faults as error:
            cause: BaseException = error
            while inner := cause.__cause__ or cause.__context__:
                cause = inner
            reason = printable(getattr(cause, "strerror", None) or str(cause) or "timed out")
            may_pass = not isinstance(cause, ssl.SSLCertVerificationError)
            text = f"no answer from {self._settings.host} when asked to {what}: {reason}"
            raise CallError(text, may_pass) from None

    def _chunks(self, what: str, response: urllib3.HTTPResponse) -> Iterator[bytes]:
        with self.translated(what), contextlib.closing(response):
            yield from response.stream(_CHUNK_BYTES)

    def _credentials(self) -> dict[str, str]:
        """Asking for them renews a token that has expired."""
        return {each["key"]: each["value"] for each in self._settings.auth_settings().values()}


def _websocket_tls(settings: Any) -> dict[str, object]:
    options = {
        "ca_certs": settings.ssl_ca_cert,
        "certfile": settings.cert_file,
        "keyfile": settings.key_file,
        "server_hostname": settings.tls_server_name,
    }
    options = {name: value for name, value in options.items() if value}
    return options if settings.verify_ssl else options | {"cert_reqs": ssl.CERT_NONE}


def _websocket_proxy(settings: Any) -> dict[str, Any]:
    """The proxy that the official client uses for its other calls."""
    if not settings.proxy or client.rest.should_bypass_proxies(
        settings.host, settings.no_proxy or ""
    ):
        return {"http_no_proxy": ["*"]}
    try:
        url = urlsplit(settings.proxy)
        port = url.port or _PROXY_PORTS[url.scheme]
    except (ValueError, KeyError):
        port = 0
    if not port or not url.hostname or url.scheme not in _PROXY_PORTS:
        shown = quoted(settings.proxy.partition("//")[0] + "//...")  # It may hold a password.
        raise InputError(f"the proxy {shown} must be http://HOST:PORT or socks5://HOST:PORT")
    login = url.username and (unquote(url.username), unquote(url.password or ""))
    if url.scheme == "socks5":  # kubectl has the proxy look the server's name up.
        settings.proxy = (url := url._replace(scheme="socks5h")).geturl()
    elif url.scheme == "http" and login:
        settings.proxy_headers = urllib3.make_headers(proxy_basic_auth=":".join(login))
    where = {"http_proxy_host": url.hostname, "http_proxy_port": port, "proxy_type": url.scheme}
    return where | {"http_proxy_auth": login}


def _socks_faults(proxy_type: str) -> tuple[type[Exception], ...]:
    if not proxy_type.startswith("socks"):
        return ()
    if not all(map(importlib.util.find_spec, ("socks", "python_socks"))):
        raise InputError("a SOCKS proxy needs more: pip install --upgrade 'matchcover[kubernetes]'")
    import python_socks

    return (python_socks.ProxyError,)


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
        reason = printable(" ".join(str(error).split()))  # PyYAML's takes several lines.
        raise InputError(f"cannot use the kubeconfig {paths}: {reason}") from None
    raise InputError(f"there is no kubeconfig at {paths}; set KUBECONFIG to your cluster's")
