"""`--metrics`: serves the latest snapshot over HTTP, from threads that only read it."""

import contextlib
import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from matchcover.agents.events import Event, Notice, Trouble
from matchcover.agents.messages import Snapshot
from matchcover.base.errors import InputError
from matchcover.base.text import printable, quoted

_STUCK_SECONDS = 15.0  # Three times the longest that the main loop goes without showing a snapshot.
_MOST_CLIENTS = 32  # A round figure, far below the descriptors that the agent's links need.


class Metrics(Collector):
    def __init__(self, host: str, port: int) -> None:
        self._snapshot: Snapshot | None = None
        self._shown_at = time.monotonic()
        self._counts = dict.fromkeys([*Notice, *Trouble], 0)
        try:
            self._server = _Server(host, port, self)
        except (OSError, UnicodeError) as error:
            address = printable(f"[{host}]:{port}" if ":" in host else f"{host}:{port}")
            reason = getattr(error, "strerror", "that is no host name")
            raise InputError(f"cannot serve metrics on {address}: {reason}") from None
        self.port: int = self._server.socket.getsockname()[1]
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def show(self, snapshot: Snapshot) -> None:
        self._shown_at, self._snapshot = time.monotonic(), snapshot

    def count(self, event: Event) -> None:
        self._counts[event.kind] += 1

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def faults(self) -> list[str]:
        """Why the agent isn't healthy."""
        if (now := self._snapshot) is None:
            return ["the agent is starting"]
        faults = [
            f"the link to {quoted(each.name)} is bare" for each in now.neighbours if each.bare
        ]
        if now.failing or now.error:
            faults.append(printable(f"the monitor is failing: {now.error}".removesuffix(": ")))
        return ["the agent's main loop is stuck"] * self._is_stuck() + faults

    def collect(self) -> Iterator[Metric]:
        events = CounterMetricFamily(
            "matchcover_events", "Events since the start.", labels=["kind"]
        )
        for kind, count in self._counts.items():
            events.add_metric([kind.name.lower()], count)
        yield events
        if (now := self._snapshot) is None:
            return
        about = {"name": now.name, "version": now.version, "role": now.role}
        yield InfoMetricFamily("matchcover_agent", "Which agent this is.", about)
        links = now.neighbours
        for name, value, meaning in (
            ("inside", now.inside, "1 if the monitor here works."),
            (
                "bare_links",
                sum(each.bare for each in links),
                "Links with no monitor at either end.",
            ),
            ("settled", now.settled, "1 if the agent has nothing left to do."),
            ("monitor_failing", now.failing or bool(now.error), "1 if the hook or check fails."),
            ("drained", now.aside == "drained", "1 if an operator has drained the agent."),
            ("links", len(links), "Links, silent ones included."),
            ("silent_links", sum(each.silent for each in links), "Links with no answer."),
            ("weight", now.weight, "The cost of a monitor here."),
            ("stuck", self._is_stuck(), "1 if the main loop has stopped, so all else is stale."),
        ):
            yield GaugeMetricFamily(f"matchcover_{name}", meaning, value)

    def _is_stuck(self) -> bool:
        return time.monotonic() > self._shown_at + _STUCK_SECONDS


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self, host: str, port: int, metrics: Metrics) -> None:
        self.metrics, self._clients = metrics, list[socket.socket]()
        self.address_family, *_, address = socket.getaddrinfo(host, port, type=self.socket_type)[0]
        super().__init__(address, _Handler)  # type: ignore[arg-type]

    def process_request(self, request: Any, client_address: Any) -> None:
        """The oldest client makes room, so silent ones neither pile up nor keep others out."""
        self._clients = [each for each in self._clients if each.fileno() >= 0] + [request]
        if len(self._clients) > _MOST_CLIENTS:
            with contextlib.suppress(OSError):
                self._clients.pop(0).shutdown(socket.SHUT_RDWR)
        super().process_request(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10  # Prometheus's own limit on a scrape, by default.

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # The client has left.
            super().handle()

    def do_GET(self) -> None:
        code, kind, body = 404, "text/plain; charset=utf-8", b"try /metrics or /healthz\n"
        match self.path.partition("?")[0]:
            case "/metrics":
                code, kind, body = 200, CONTENT_TYPE_LATEST, generate_latest(self.server.metrics)
            case "/healthz":
                faults = self.server.metrics.faults()
                code, body = 503 if faults else 200, "\n".join([*(faults or ["ok"]), ""]).encode()
        self.send_response(code)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """There is no access log."""
