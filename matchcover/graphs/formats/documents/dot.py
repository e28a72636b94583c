"""Graphviz DOT, through Graphviz's own parser, which PyGraphviz holds.

That parser writes its complaints to standard error and keeps state between files, so it runs in a
process of its own.
"""

import importlib.util
import json
import os
import re
import sys
from pathlib import Path

from matchcover.base.limits import memory_limit
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import MAX_NESTING, TOO_DEEP, TRUNCATED, Source
from matchcover.graphs.read_options import ReadOptions

_STRING_OR_COMMENT = re.compile(
    r'(?sm)"[^"\\]*+(?:\\.[^"\\]*+)*+"|/\*.*?\*/|//[^\n]*|^#[^\n]*|<(?:[^<>]++|<[^<>]*+>)*+>'
)
# Two groups of n vertices make n² edges, so a short file could ask for any amount of memory.
# Both figures are round, and generous.
_BASE_BYTES = 1 << 28
_BYTES_A_BYTE = 200
_PROGRAM = Path(__file__).with_name("dot_program.py")


def parse(source: Source, options: ReadOptions) -> Draft:
    import subprocess  # Slow to import, and no other reader needs it.

    if not importlib.util.find_spec("pygraphviz"):
        raise source.missing_package("Graphviz DOT", "pygraphviz")
    text = source.text()
    _check_braces(source, text)
    data = text.encode()
    allowed = min(_BASE_BYTES + _BYTES_A_BYTE * len(data), memory_limit(new_processes=1).bytes)
    done = subprocess.run(
        [sys.executable, "-P", _PROGRAM, str(allowed), *["values"] * options.reads_columns],
        input=data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    said = done.stderr.decode(errors="replace")
    # Graphviz only warns that it has cut a name such as 10.0.0.1 or 1a in two.
    if fault := re.search(r"(?m)^(?:Error|Warning): (syntax.*?) in line (\d+)(.*)", said):
        remedy = "put the name in double quotes" if "ambiguity" in fault[1] else "correct it"
        cause = (fault[1] + fault[3])[:200]
        raise source.error(int(fault[2]), f"this is not valid DOT ({cause}); {remedy}")
    if done.returncode or "Error:" in said:
        cause = (said.strip().splitlines() or ["it is past the limit of memory"])[-1]
        raise source.error(None, f"Graphviz can't read it ({cause[:200]}); give an edge list")
    directed, weighted, records, nodes, ends, values = json.loads(done.stdout)
    tails, heads = ([nodes[v][0] for v in ends[side::2]] for side in (0, 1))
    described = zip(tails, heads, values, strict=True)
    draft = DeclaredDraft(
        source, options, records, ({"source": v, "target": u} | more for v, u, more in described)
    )
    draft.directed, draft.dropped = directed, "edge weights" * weighted
    for name, attributes in nodes:
        if name is None:
            raise source.error(
                lambda: text.count("\n", 0, max(text.find('"%'), 0)) + 1,
                "Graphviz forgets a name that begins with '%'; rename it",
            )
        if not name:  # A script wrote "" for an end that it lacked.
            draft.account.skip(Reason.EMPTY)
            continue
        if attributes.get("label") == r"\N":
            del attributes["label"]
        position = attributes.pop("pos", "").rstrip("!").split(",")
        draft.declare(
            name, dict(zip("xy", position, strict=False) if position[1:] else ()) | attributes, None
        )
    for tail, head in zip(tails, heads, strict=True):
        draft.link(tail, head, None)
    return draft


def _check_braces(source: Source, text: str) -> None:
    """Graphviz would stop in silence after the first graph."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    depth = 0
    for brace in re.finditer("[{}]", bare):
        depth += 1 if brace[0] == "{" else -1
        if depth > MAX_NESTING:
            cause = TOO_DEEP
        elif depth <= 0 and bare[brace.end() :].strip().strip(";"):
            cause = "the graph ends here, and more follows; give a file with one graph"
        else:
            continue
        raise source.error(bare.count("\n", 0, brace.start()) + 1, cause)
    if depth > 0:
        raise source.error_at_end(f"a brace is never closed; {TRUNCATED}")
