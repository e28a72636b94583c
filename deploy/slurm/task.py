"""What srun starts: `python -m matchcover.deploy.slurm.task PORT SECONDS BLOCK,BLOCK... FLAG...`.

It becomes the node for the block at its own rank in the list. Every SECONDS it says that it lives,
and the launcher sends it a byte.
"""

import os
import runpy
import select
import signal
import sys
import threading
import time

from matchcover.base import events
from matchcover.nodes.messages import Address

_MISSED_PULSES = 4  # Of the launcher's, before Slurm is asked about it, and between two askings.
_VIGIL_SECONDS = 3600  # A round figure: how long Slurm may take to notice a lost host.


class _Lifeline(threading.Thread):
    """srun passes the launcher's pipe on to every task. It closes however the launcher ends, but
    for the loss of its host."""

    def __init__(self, pulse_seconds: float) -> None:
        super().__init__(daemon=True)
        self._pulse_seconds, self._missed = pulse_seconds, 0

    @property
    def is_slack(self) -> bool:
        return self._missed >= _MISSED_PULSES

    def run(self) -> None:
        while True:
            events.announce(events.Alive(os.environ["SLURMD_NODENAME"]))
            until, self._missed = time.monotonic() + self._pulse_seconds, self._missed + 1
            while select.select([0], [], [], max(0, until - time.monotonic()))[0]:
                self._missed = 0
                if not os.read(0, 1 << 12):
                    os._exit(0)
            if self.is_slack and (signal.SIGTERM in signal.sigpending() or self._ends_job()):
                os._exit(1)

    def _ends_job(self) -> bool:
        """One task on each host asks, which spares the controller."""
        from matchcover.deploy.slurm.orphan import end_if_headless

        is_due = os.environ.get("SLURM_LOCALID") == "0" and not self._missed % _MISSED_PULSES
        return is_due and end_if_headless()


def main(port: str, pulse_seconds: str, blocks: str, *flags: str) -> None:
    # Slurm may send it to the whole job, and the launcher needs its nodes to wind the run up.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    (lifeline := _Lifeline(float(pulse_seconds))).start()
    # Where this host reaches srun, so it needs no name server and no guess at an interface.
    host = os.environ["SLURM_LAUNCH_NODE_IPADDR"].removeprefix("::ffff:")
    block = blocks.split(",")[int(os.environ["SLURM_PROCID"])]
    sys.argv[1:] = [f"--join={Address(host, int(port), b'')}", f"--block={block}", *flags]
    try:
        runpy.run_module("matchcover.nodes", run_name="__main__")
    finally:  # The node may give up on the coordinator before Slurm does on its host.
        until = time.monotonic() + _VIGIL_SECONDS
        while lifeline.is_slack and time.monotonic() < until:
            lifeline.join(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
