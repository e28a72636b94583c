"""Checks the names of an edge list, where a typo or a missing value would become a vertex."""

import re
from fractions import Fraction
from itertools import filterfalse, islice
from unicodedata import normalize

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.weights.parsing import is_number

_NO_VALUE = re.compile(r"(?i)n/?a|nan|null|none|inf|[-?]|#[a-z/0]+[!?]?")
_ROUNDED = re.compile(r"\d(\.\d{1,5})?E\+\d\d")
_AS_FLOAT = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?(e\+[0-9]{2})?")
_MOST_TYPED = 50_000  # More names than this come from a program, so case is not checked.


def differ_in_accents(draft: Draft) -> bool:
    """Whether a name stands both with whole accented letters and, as macOS has it, in pieces."""
    if isinstance(draft.names, Numerals):
        return False
    accented = list(filterfalse(str.isascii, draft.names))
    return len({normalize("NFC", name) for name in accented}) < len(accented)


def check(draft: Draft) -> None:
    source, names = draft.source, draft.names
    if isinstance(names, Numerals) or (all(map(str.isdigit, names)) and "".join(names).isascii()):
        return

    def refuse(name: str, cause: str) -> InputError:
        whole = re.compile(rf"(?<![\w.]){re.escape(name)}(?![\w.])")
        line = next((at for at, text in source.lines() if whole.search(text)), None)
        return source.error(
            line, f"{quoted(name)} {cause}, or if it is a vertex of its own, give --format"
        )

    respelt = {}
    for name in (name for name in names if ".0" in name or "+" in name or not name.isascii()):
        if _ROUNDED.fullmatch(name):
            raise refuse(name, "looks like an id that a spreadsheet rounded; export ids as text")
        if (usual := _usual_spelling(name)) != name:
            respelt[usual] = name
    for twin in filter(respelt.__contains__, names if respelt else ()):
        raise refuse(respelt[twin], f"is {quoted(twin)} spelt another way; use one spelling")
    words = list(islice((name for name in names if not name.isdigit() and not is_number(name)), 4))
    if 0 < len(words) < min(4, len(names) - 2) and all(map(_NO_VALUE.fullmatch, words)):
        raise refuse(words[0], "among numbers looks like a missing value; fill it in")
    seen: dict[str, str] = {}
    for name in names if len(names) <= _MOST_TYPED else ():
        if (first := seen.setdefault(name.casefold().strip(" ."), name)) != name:
            draft.notes.append(f"{quoted(first)} and {quoted(name)} are different vertices")
            break


def _usual_spelling(name: str) -> str:
    if _AS_FLOAT.fullmatch(name) and (value := Fraction(name)).denominator == 1:
        return str(value)
    return normalize("NFKC", name).replace("\u200b", "")
