"""How pods get a join token when there is no Secret, since written manifests hold none.

The token is then the random id that the cluster gave the coordinator's Job, which a replaced pod
finds again. The coordinator's pod tells it only to a caller whose address the cluster's DNS gives
for one of the run's own nodes. A node asks through this module, and then runs its arguments.
"""

import contextlib
import os
import socket
import socketserver
import sys
import threading
import time

from matchcover.base import streams
from matchcover.nodes.links import names
from matchcover.nodes.links.keys import TOKEN_VARIABLE

COMMAND = ("python", "-m", "matchcover.deploy.kubernetes.tokens")
PORT = 7412
RUN_VARIABLE = "MATCHCOVER_RUN"  # Also the name of the coordinator's Service.
JOB_ID_VARIABLE = "MATCHCOVER_JOB_ID"
ASKING_SECONDS = 3600  # The coordinator's pod may be slow to be scheduled. A round figure.
_SOCKET_SECONDS, _HINT_SECONDS = 10, 60  # Round figures.


def nodes_name(run: str) -> str:
    """Of the nodes' Job and their Service."""
    return f"{run}-nodes"


def for_coordinator() -> dict[str, str]:
    """The environment, with a token. If that isn't from a Secret, serve it to the nodes too."""
    if TOKEN_VARIABLE in os.environ:
        return dict(os.environ)
    server = _TokenServer(("", PORT), _TokenHandler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return os.environ | {TOKEN_VARIABLE: os.environ[JOB_ID_VARIABLE]}


class _TokenServer(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 1024
    address_family = socket.AF_INET6 if socket.has_dualstack_ipv6() else socket.AF_INET

    def server_bind(self) -> None:
        if self.address_family == socket.AF_INET6:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        super().server_bind()


class _TokenHandler(socketserver.StreamRequestHandler):
    timeout = _SOCKET_SECONDS

    def handle(self) -> None:
        nodes = nodes_name(os.environ[RUN_VARIABLE])
        with contextlib.suppress(OSError, ValueError):  # A new pod isn't in the DNS at once.
            block = int(self.rfile.readline(20))
            caller = self.client_address[0].removeprefix("::ffff:")
            if caller in names.addresses(f"{nodes}-{block}.{nodes}"):
                self.wfile.write(f"{os.environ[JOB_ID_VARIABLE]}\n".encode())


def _ask(run: str, block: str) -> str:
    began_at, has_hinted = time.monotonic(), False
    while (waited := time.monotonic() - began_at) < ASKING_SECONDS:
        with (
            contextlib.suppress(OSError),
            socket.create_connection((run, PORT), _SOCKET_SECONDS) as line,
        ):
            line.sendall(f"{block}\n".encode())
            if (answer := line.makefile().readline()).endswith("\n"):
                return answer.strip()
        if waited > _HINT_SECONDS and not has_hinted:
            has_hinted = True
            streams.say(
                f"no join token from the coordinator yet. If this cluster hides pods' addresses, "
                f"as a service mesh may, make a Secret {run} with a key `token`, and apply anew"
            )
        time.sleep(0.5)
    sys.exit(f"error: no join token from the coordinator after {ASKING_SECONDS} s")


if __name__ == "__main__":
    if TOKEN_VARIABLE not in os.environ:
        token = _ask(os.environ[RUN_VARIABLE], os.environ["JOB_COMPLETION_INDEX"])
        os.environ[TOKEN_VARIABLE] = token
    os.execvp(sys.argv[1], sys.argv[1:])
