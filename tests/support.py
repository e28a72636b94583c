"""What tests of every kind share."""

import json
import os
import subprocess
import sys
from decimal import Decimal

from matchcover.base.progress import Progress

COMMAND = [sys.executable, "-P", "-m", "matchcover"]


class Notices(Progress):
    def __init__(self):
        self.texts = []

    def notice(self, text):
        self.texts.append(text)


def cli(*arguments, env=None, timeout=200, **options):
    """Run the command line to its end, as a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=timeout,
        check=False,
        **options,
    )


def run_json(*arguments, **options):
    """What a successful `matchcover run --json` prints, with its numbers exact."""
    done = cli("run", *arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout, parse_float=Decimal)
