"""XML as a tree that remembers its lines, with entities refused and nesting bounded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import MAX_NESTING, TOO_DEEP, TRUNCATED, Source

_ENTITY = re.compile(r"&(?!amp;|lt;|gt;|quot;|apos;)(\w+);")
_CUT_SHORT = {
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
}


@dataclass(slots=True)
class Element:
    tag: str  # Without its namespace prefix.
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def below(self, tag: str) -> Iterator["Element"]:
        """The children with this tag."""
        return (child for child in self.children if child.tag == tag)

    def anywhere(self, tag: str, skipping: str = "") -> Iterator["Element"]:
        return (element for element in self.descendants(skipping) if element.tag == tag)

    def descendants(self, skipping: str = "") -> Iterator["Element"]:
        """In file order, leaving out what lies in `skipping`."""
        pending = self.children[::-1]
        while pending:
            element = pending.pop()
            yield element
            if element.children and element.tag != skipping:
                pending += element.children[::-1]


def load(source: Source) -> Element:
    whole = source.text()
    text = whole.lstrip()
    lines_above = whole.count("\n", 0, len(whole) - len(text))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    path = [Element("", {}, 0)]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + lines_above
        element = Element(tag.rpartition(":")[2], attributes, line)
        if len(path) > MAX_NESTING:
            raise source.error(element.line, TOO_DEEP)
        path[-1].children.append(element)
        path.append(element)
        texts.append([])

    def end(_tag: str) -> None:
        path.pop().text = "".join(texts.pop()).strip()

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise source.error(
            parser.CurrentLineNumber + lines_above,
            f"the XML entity {quoted(name)} is not expanded, for safety; write its text in place",
        )

    def check_doctype() -> None:
        # With a DOCTYPE, expat would drop an undeclared entity from an attribute in silence.
        if entity := _ENTITY.search(text):
            refuse_entity(entity[1])

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: texts[-1].append(data)
    parser.EntityDeclHandler = refuse_entity
    parser.EndDoctypeDeclHandler = check_doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        raise source.error(
            min(error.lineno + lines_above, whole.count("\n")),
            f"this is not well-formed XML ({cause}); "
            + (TRUNCATED if cause in _CUT_SHORT else "correct it or export it again"),
        ) from None
    return path[0].children[0]
