"""The conditions of --where, such as 'kinship > 0.0884'."""

import operator
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"=": operator.eq, "==": operator.eq, "!=": operator.ne},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
}

_FORM = re.compile(r"""(?s)("[^"]*"|'[^']*'|[^=!<>]+)\s*(==?|!=|<=?|>=?)(?![=<>])(.*)""")
_NUMBER = re.compile(r"(?ai)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,9})?|inf(?:inity)?)")
_DECIMAL_COMMA = re.compile(r"(?a)[-+]?(?![1-9]\d{0,2},\d{3}$)\d+,\d+")  # Not 1,500.
_DAY = re.compile(r"(?a)\d{4}-\d\d-\d\d")
_JOINED = re.compile(r"(?i)(\s(and|or)\s|&|\|).*[=<>]")


class Condition:
    """Numbers compare by value, exactly. Anything else compares as it is spelt."""

    def __init__(self, text: str) -> None:
        self.text = text
        found = _FORM.fullmatch(text.strip())
        if not found or not _unquoted(found[1]):
            raise self._error("is not COLUMN OP VALUE", "OP is one of = != < <= > >=")
        if _JOINED.search(found[3]) and _unquoted(found[3]) == found[3].strip():
            raise self._error("holds several conditions", "give each by itself, and all must hold")
        self.column, self.value = _unquoted(found[1]), _unquoted(found[3])
        self.compare, self.orders = OPERATORS[found[2]], found[2][0] in "<>"
        self._spelt = _number_in(self.value)
        self.number = float(self._spelt) if self._spelt else None
        if self.orders and self.number is None and not _DAY.fullmatch(self.value):
            raise self._error("orders by a word", "give a number, or a date such as 2024-12-31")

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"the condition {quoted(self.text)} {cause}; {remedy}")

    def holds(self, cell: str) -> bool | None:
        """None if the cell can't be put in order with the value."""
        if self.number is not None and (spelt := _number_in(cell)):
            if (number := float(spelt)) != self.number:
                return bool(self.compare(number, self.number))
            try:  # Two numbers may round to one float.
                return bool(self.compare(Decimal(spelt), Decimal(self._spelt)))
            except InvalidOperation:
                return None
        if self.orders:
            day = None if self.number is not None else _DAY.match(cell)
            return bool(self.compare(day[0], self.value)) if day else None
        if self.value.lower() in ("true", "false"):  # Each program has its own case for these.
            return bool(self.compare(cell.lower(), self.value.lower()))
        return bool(self.compare(cell, self.value))


def conditions_in(where: object) -> list[Condition]:
    """One condition, several, or None."""
    texts = list(where) if isinstance(where, list | tuple | set) else [where]
    if where is not None and not all(isinstance(text, str) for text in texts):
        raise InputError("where takes text; give a condition such as 'cost < 5', or a list of them")
    return [Condition(text) for text in texts if isinstance(text, str)]


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text


def _number_in(text: str) -> str:
    """`text` as Python spells numbers, or '' if it is none."""
    if _NUMBER.fullmatch(text):
        return text
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else ""
