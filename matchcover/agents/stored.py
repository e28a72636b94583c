"""A small JSON file that an agent keeps up to date."""

import json
from pathlib import Path
from typing import Any

from matchcover.agents.events import Emit, Event, Trouble
from matchcover.base.errors import RunError
from matchcover.base.files import replacing


def store(path: Path, content: dict[str, Any], emit: Emit) -> bool:
    """Returns whether it is written. A full disk is no reason to leave links uncovered."""
    try:
        with replacing(path) as stream:
            stream.write(f"{json.dumps(content)}\n".encode())
    except (RunError, OSError) as error:
        emit(Event(Trouble.STORAGE, detail=str(error)))
        return False
    return True
