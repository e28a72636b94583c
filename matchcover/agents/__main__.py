"""The process that `matchcover agent` turns into, once it has read its flags."""

import json
import os
import sys
from pathlib import Path

from matchcover.agents.runtime import run
from matchcover.base import streams
from matchcover.base.errors import InputError, MatchcoverError
from matchcover.base.text import printable


def main(flags_as_json: str, python_path: str) -> int:
    streams.protect()
    os.environ.pop("PYTHONPATH", None)
    if python_path:  # The user's own, for the commands.
        os.environ["PYTHONPATH"] = python_path
    flags = json.loads(flags_as_json)
    config = flags.pop("config", None)
    try:
        run(flags, None if config is None else Path(config))
    except MatchcoverError as error:
        streams.say(f"error: {printable(str(error))}")
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
