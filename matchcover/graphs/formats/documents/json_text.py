"""JSON with its numbers as they were spelt, and its nesting bounded."""

import json
import re
from typing import Any

from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import MAX_NESTING, TOO_DEEP, TRUNCATED, Source

_NESTED_KEYS = ("data", "attributes", "metadata", "properties")
_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
_TOKEN = re.compile(_STRING + r"|[\[\]{},]")
_COMMENT_OR_FENCE = re.compile(r"(?m)^[ \t]*(?:```|//|#).*")
SURROGATE = re.compile("[\ud800-\udfff]")
_FILLED = re.compile(r"\S")


class Number(str):
    """A JSON number as it was spelt, so that no digit is lost to a float."""


def bare_text(source: Source) -> str:
    """Without lines of comment, or the fence that Markdown puts round it."""
    text = source.text()
    return _COMMENT_OR_FENCE.sub("", text) if text.lstrip().startswith(("```", "//", "#")) else text


def load(source: Source) -> Any:
    """The document. Several, one after another as in JSON Lines, make a list."""
    text = bare_text(source)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            for key, value in pairs:
                if record[key] is not value and record[key] != value:
                    raise source.error(
                        None, f"an object has two values for the key {quoted(key)}; keep one"
                    )
        return record

    depth, line = 0, 1
    for mark in re.sub(_STRING + r'|[^\[\]{}"\n]+|"(?s:.*)', "", text):
        depth, line = depth + (mark in "[{") - (mark in "]}"), line + (mark == "\n")
        if depth > MAX_NESTING:
            raise source.error(line, TOO_DEEP)
    decoder = json.JSONDecoder(
        parse_int=Number,
        parse_float=Number,
        parse_constant=Number,
        object_pairs_hook=without_repeats,
        strict=False,
    )
    documents, at = [], 0
    try:
        while start := _FILLED.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
        return documents[0] if len(documents) == 1 else documents
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        raise source.error(
            min(error.lineno, text.count("\n")),
            f"this is not valid JSON ({error.msg.removesuffix(' at')}, column {error.colno}); "
            + (TRUNCATED if cut else "correct it"),
        ) from None


def key_of(record: dict[str, Any], *wanted: str) -> str | None:
    """The first of `wanted` that `record` has, in any case."""
    for key in wanted:
        if key in record:
            return key
    return next((key for key in record if key.lower() in wanted), None)


def flat(record: dict[str, Any]) -> dict[str, Any]:
    """Some tools keep a node's or an edge's attributes one level down."""
    for key in _NESTED_KEYS:
        if isinstance(record.get(key), dict):
            record = record[key] | {k: value for k, value in record.items() if k != key}
    return record


def line_of(source: Source, depth: int, key: str | None, index: int) -> int:
    """The line on which item `index` of the list under `key` begins, or 0."""
    text = source.text()
    level, current, item = 0, "", -1
    for token in _TOKEN.finditer(text):
        mark = token[0]
        level += (mark in "[{") - (mark in "]}")
        if level == depth and mark[0] == '"':
            current = mark[1:-1]
        elif level == depth + 1 and current == key and mark in "[,":
            item += 1
            if item == index:
                return text.count("\n", 0, len(text) - len(text[token.end() :].lstrip())) + 1
    return 0
