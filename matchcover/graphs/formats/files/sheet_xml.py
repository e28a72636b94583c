"""A pass over a workbook's XML, before openpyxl's. It refuses entities and deep nesting, and keeps
what openpyxl doesn't tell when it reads values row by row. Rows and columns count from 0."""

from typing import IO, NoReturn
from xml.parsers import expat

from matchcover.graphs.formats.files.source import MAX_NESTING, Source
from matchcover.graphs.formats.files.unpacking import LimitError

_ROW_DEPTH, _FORMULA_DEPTH = 3, 5  # In a sheet. Charts and rules have elements of these names too.
_TRUE = ("1", "true")


class SheetXml:
    def __init__(self, source: Source, stream: IO[bytes]) -> None:
        self.formulas: dict[int, list[int]] = {}  # By row, but for those saved with a text.
        self.merged: list[tuple[int, int, int]] = []  # The first row, the last, the first column.
        self.hidden: set[int] = set()
        self.wants_calculating = False
        self._source, self._depth, self._row = source, 0, -1
        self._cells: list[dict[str, str]] = []  # The attributes of the row's cells so far.
        self._in_formula = False
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = lambda *_: self._refuse(
            "its XML entities are not expanded, for safety"
        )
        try:
            parser.ParseFile(stream)
        except expat.ExpatError:
            return  # A picture, or damage that openpyxl will meet at the same place.

    def _refuse(self, cause: str) -> NoReturn:
        raise LimitError(self._source.error(None, f"{cause}; save it again from a spreadsheet"))

    def _end(self, _: str) -> None:
        self._depth -= 1

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self._refuse(f"the nesting is past the limit of {MAX_NESTING} levels")
        tag = name.rpartition(":")[2] if ":" in name else name
        if tag == "c":
            self._cells.append(attributes)
            self._in_formula = False
        elif tag == "v":
            if self._in_formula and self._cells[-1].get("t") == "str":
                self.formulas[self._row].pop()
        elif tag == "f" and self._cells and self._depth == _FORMULA_DEPTH:
            self._in_formula = True
            self.formulas.setdefault(self._row, []).append(self._column())
        elif tag == "row" and self._depth == _ROW_DEPTH:
            self._row = int(float(attributes.get("r", self._row + 2))) - 1
            self._cells, self._in_formula = [], False
            if attributes.get("hidden") in _TRUE:
                self.hidden.add(self._row)
        elif tag == "mergeCell":
            from openpyxl.utils import range_boundaries

            left, top, _, bottom = range_boundaries(attributes["ref"])
            self.merged.append((top - 1, bottom - 1, left - 1))
        elif tag == "calcPr":
            self.wants_calculating = attributes.get("fullCalcOnLoad") in _TRUE

    def _column(self) -> int:
        """Of the latest cell. One that states no place follows the one before it."""
        from openpyxl.utils import coordinate_to_tuple

        for behind, cell in enumerate(reversed(self._cells)):
            if "r" in cell:
                return int(coordinate_to_tuple(cell["r"])[1]) - 1 + behind
        return len(self._cells) - 1
