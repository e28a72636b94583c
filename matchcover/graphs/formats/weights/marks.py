"""The marks in a column of numbers: a currency, and those for thousands and for decimals."""

import re

DOUBT = (
    "the mark may part decimals or thousands; write all {} without thousands marks, and with a "
    "decimal point in a comma-separated file"
)

_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_CURRENCY = re.compile(r"[$€£¥]|\b(?:EUR|USD|GBP|CHF)\b")
# Each mark, a pattern for numbers whose thousands it may separate, and one where it surely does.
_THOUSANDS_MARKS = [
    (mark, re.compile(rf"{groups}({point}\d+)?"), re.compile(rf"{groups}({point}\d+){optional}"))
    for mark, point, optional in [
        (",", r"\.", ""),
        (".", ",", ""),
        *((mark, "[.,]", "?") for mark in "\xa0\u202f'\u2019"),
    ]
    for groups in [rf"[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+"]
]


def unformatted(texts: list[str]) -> list[str]:
    """Without a currency that all share, or thousands marks that can be nothing else."""
    if texts and (currency := _CURRENCY.search(texts[0])):
        sign = currency[0]
        if all(sign in text for text in texts):
            texts = [text.removeprefix(sign).removesuffix(sign).strip() for text in texts]
    for mark, grouped, certain in _THOUSANDS_MARKS:
        marked = (text for text in texts if mark in text)
        if any((grouped if x.count(mark) > 1 else certain).fullmatch(x) for x in marked):
            texts = [text.replace(mark, "") if grouped.fullmatch(text) else text for text in texts]
    return texts


def first_doubted(texts: list[str], separator: str) -> int | None:
    """'1,500' and '1.500' are each a thousand times the other, depending on who wrote them."""
    marked = {mark: [text for text in texts if mark in text] for mark in ",."}
    certain = {mark: not all(map(_GROUPED[mark].fullmatch, marked[mark])) for mark in marked}
    if marked[","] and marked["."]:
        doubted = marked["."] if certain[","] or separator == ";" else marked[","]
    elif marked[","]:
        doubted = [] if certain[","] or separator == ";" else marked[","]
    else:
        doubted = marked["."] if separator == ";" and not certain["."] else []
    return texts.index(doubted[0]) if doubted else None


def with_point(text: str) -> str:
    """For a column in which none is doubted."""
    return text if "." in text else text.replace(",", ".")
