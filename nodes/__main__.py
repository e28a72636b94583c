"""`python -m matchcover.nodes`: one node, as `matchcover node` runs it, but quicker to start."""

import argparse
import functools
import gc
import signal
import sys
from pathlib import Path

from matchcover.base import streams
from matchcover.base.errors import InputError


def main() -> int:
    streams.protect()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # As PID 1 it would be ignored.
    gc.disable()  # Imports make many objects and no garbage.
    from matchcover.nodes.links.joining import parse_address
    from matchcover.nodes.runtime import Config, run

    gc.freeze()
    gc.enable()
    parser = _parser()
    flags = vars(parser.parse_args())
    try:
        if "algorithm" in flags:
            from matchcover.nodes import plugins

            flags["plugin"] = plugins.load(flags.pop("algorithm"))
        return run(Config(*parse_address(flags.pop("join")), **flags))
    except InputError as error:
        parser.error(str(error))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m matchcover.nodes",
        description="See `matchcover node --help`.",
        argument_default=argparse.SUPPRESS,  # `Config` has the defaults.
        # To find the terminal's width it would import shutil, and three compression libraries.
        formatter_class=functools.partial(argparse.HelpFormatter, width=80),
    )
    parser.add_argument("--join", required=True, metavar="HOST:PORT")
    claim = parser.add_mutually_exclusive_group()
    claim.add_argument("--vertex", dest="wants", metavar="NAME")
    claim.add_argument("--block", dest="wants", metavar="I", type=int)
    parser.add_argument("--algorithm", metavar="FILE.py")
    parser.add_argument("--allow", dest="allowed", metavar="DIR", type=Path, action="append")
    parser.add_argument("--advertise", metavar="HOST")
    parser.add_argument("--port", dest="own_port", metavar="N", type=int)
    parser.add_argument("--token-file", type=Path)
    parser.add_argument("--timeout", dest="give_up_seconds", type=float)
    parser.add_argument("--supervised", action="store_true")
    parser.add_argument("--stand-by", dest="stands_by", action="store_true")
    parser.add_argument("--quiet", action="store_true")
    return parser


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
