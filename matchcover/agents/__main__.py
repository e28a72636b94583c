"""The process that `matchcover agent` turns into, once it has read its options."""

import os
import sys

from matchcover.agents.config import AgentConfig
from matchcover.agents.runtime import run
from matchcover.base import streams
from matchcover.base.errors import InputError, MatchcoverError
from matchcover.base.text import printable


def main(config: str, python_path: str) -> int:
    streams.protect()
    os.environ.pop("PYTHONPATH", None)
    if python_path:  # The user's own, for the command.
        os.environ["PYTHONPATH"] = python_path
    try:
        run(AgentConfig.from_json(config))
    except MatchcoverError as error:
        streams.say(f"error: {printable(str(error))}")
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
