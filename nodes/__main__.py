"""`python -m matchcover.nodes`: one node, as `matchcover node` runs it, but quicker to start."""

import argparse
import signal
import sys
from pathlib import Path

from .errors import InputError
from .joining import parse_address
from .node import GIVE_UP_SECONDS
from .runtime import Config, run


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m matchcover.nodes", description="See `matchcover node --help`."
    )
    parser.add_argument("--join", required=True, metavar="HOST:PORT")
    claim = parser.add_mutually_exclusive_group()
    claim.add_argument("--vertex", dest="wants", metavar="NAME")
    claim.add_argument("--block", dest="wants", metavar="I", type=int)
    parser.add_argument("--advertise", metavar="HOST")
    parser.add_argument("--port", dest="own_port", metavar="N", type=int, default=0)
    parser.add_argument("--token-file", type=Path)
    parser.add_argument("--timeout", dest="give_up_seconds", type=float, default=GIVE_UP_SECONDS)
    parser.add_argument("--supervised", action="store_true")
    parser.add_argument("--quiet", action="store_true")
    flags = vars(parser.parse_args())
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # As PID 1 it would be ignored.
    try:
        return run(Config(*parse_address(flags.pop("join")), **flags))
    except InputError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
