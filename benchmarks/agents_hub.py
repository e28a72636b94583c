"""Measures a hub that lists many absent peers: what it costs, and how soon it finds one that comes.

python benchmarks/agents_hub.py [--peers 1500] [--absent ports names]

With `ports`, nothing listens at the peers' ports on loopback. With `names`, their names don't
resolve; that needs root, for a network namespace with no route out. All threads' time is counted.
"""

import argparse
import contextlib
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import psutil
from measuring import MATCHCOVER, verdict

from matchcover.base.limits import raise_descriptor_limit
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.namespaces import configure, new_namespace
from matchcover.testing.harness.programs import Process

WARM_SECONDS, IDLE_SECONDS = 5, 30  # The latter is one round of redials of 1,500 peers.
RETURNS = 5


def measure(absent: str, peers: int, stack: contextlib.ExitStack) -> bool:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    prefix: Sequence[str] = []
    if absent == "names":
        host = NetworkHost(new_namespace(stack), "")
        configure(host, "link set lo up")
        prefix, addresses = host.command_prefix, [f"p{n}.invalid:7411" for n in range(peers)]
    else:
        addresses = [f"127.0.0.1:{reserve_port(stack)}" for _ in range(peers)]

    def start(name: str, *flags: str) -> Process:
        command = [*prefix, *MATCHCOVER, "agent", f"--name={name}", "--weight=1", *flags]
        program = Process(command, {"MATCHCOVER_TOKEN": folder.name}, folder / name)
        stack.callback(program.kill)
        program.expect("listening on")
        return program

    (folder / "peers").write_text("".join(f"p{n} {each}\n" for n, each in enumerate(addresses)))
    hub = start("hub", "--listen=127.0.0.1:0", f"--peers={folder / 'peers'}")
    process = psutil.Process(hub.pid)
    time.sleep(WARM_SECONDS)
    before = sum(process.cpu_times()[:2])
    time.sleep(IDLE_SECONDS)
    share = 100 * (sum(process.cpu_times()[:2]) - before) / IDLE_SECONDS
    print(f"{absent}: resident MB: {process.memory_info().rss / 1e6:.1f}")
    met = verdict(f"{absent}: % of a core", share, most=10)
    if absent == "names":
        return met
    seconds = []
    for number in range(0, peers, max(1, peers // RETURNS)):
        start(f"p{number}", f"--listen={addresses[number]}")
        began_at = time.monotonic()
        hub.expect(rf"\bp{number}\W* is linked")
        seconds.append(time.monotonic() - began_at)
    return met & verdict("seconds to link a peer that comes, the longest", max(seconds), most=6)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=int, default=1500)
    kinds = ["ports", "names"]
    parser.add_argument("--absent", nargs="+", choices=kinds, default=kinds)
    flags = parser.parse_args()
    raise_descriptor_limit(flags.peers + 100)
    met = True
    for absent in flags.absent:
        with contextlib.ExitStack() as stack:
            met &= measure(absent, flags.peers, stack)
    return not met


if __name__ == "__main__":
    sys.exit(main())
