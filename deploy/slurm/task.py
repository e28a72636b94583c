"""What srun starts: `python -m matchcover.deploy.slurm.task PORT BLOCK,BLOCK... FLAG...`.

It becomes the node for the block at its own rank in the list.
"""

import os
import runpy
import signal
import sys
import threading

from matchcover.nodes.messages import Address


def _leave_with_launcher() -> None:
    """srun passes the launcher's pipe on to every task, and it closes however the launcher ends."""
    while os.read(0, 1):
        pass
    os._exit(0)


def main(port: str, blocks: str, *flags: str) -> None:
    # Slurm may send it to the whole job, and the launcher needs its nodes to wind the run up.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    threading.Thread(target=_leave_with_launcher, daemon=True).start()
    # Where this host reaches srun, so it needs no name server and no guess at an interface.
    coordinator = Address(os.environ["SLURM_LAUNCH_NODE_IPADDR"], int(port), b"")
    block = blocks.split(",")[int(os.environ["SLURM_PROCID"])]
    sys.argv[1:] = [f"--join={coordinator}", f"--block={block}", *flags]
    runpy.run_module("matchcover.nodes", run_name="__main__")


if __name__ == "__main__":
    main(*sys.argv[1:])
