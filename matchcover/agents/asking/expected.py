"""The file that `status --expect` reads: the agents that should be there."""

import codecs
import re
from pathlib import Path

from matchcover.agents.profile import check_name
from matchcover.base.errors import InputError
from matchcover.graphs.formats import reading


def read_names(path: Path) -> set[str]:
    """A name on each line, a peers file, or a graph in JSON or GraphML."""
    try:
        data = path.read_bytes()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(f"cannot read {path}: {reason}") from None
    if text.lstrip().startswith(("{", "<")):
        return set(reading.read(path).graph.names)
    names = set()
    for number, line in enumerate(text.splitlines(), 1):
        entry = re.sub(r"(^|\s)#.*", "", line).strip()
        if name := re.sub(r"\s\S+:[0-9]+$", "", entry).rstrip():
            try:
                check_name(name)
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
            names.add(name)
    if not names:
        raise InputError(f"{path} names no agent")
    return names
