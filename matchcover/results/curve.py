"""Coverage against weight, as JSON and as CSV."""

import json
from collections.abc import Iterator, Sequence
from itertools import compress

from matchcover.base.exact import spell
from matchcover.graphs.formats.writing.covers import CURVE_HEADER, text_cell
from matchcover.results.coverage import Point, percent
from matchcover.results.result import Result
from matchcover.results.writer import PARTIAL_FORMAT, json_text, title_fields


def json_lines(result: Result) -> Iterator[str]:
    assert result.partial is not None
    names = list(result.graph.names)
    fields = title_fields(result, PARTIAL_FORMAT)
    fields |= {"stopped_at": result.stopped_at} if result.stopped_at else {}
    for at, (name, value) in enumerate(fields.items()):
        yield f'{" " if at else "{"}"{name}": {json_text(value)},\n'
    yield f' "total": {spell(result.partial.total)},\n "points": ['
    for at, point in enumerate(result.partial.curve):
        figures = {"weight": point.weight, "covered": point.covered}
        figures["covered_bound"] = point.covered_bound
        cover = json.dumps(_cover(point, names))
        yield f'{"," * bool(at)}\n  {json_text(figures).removesuffix("}")}, "cover": {cover}}}'
    yield "]}\n"


def csv_lines(result: Result) -> Iterator[str]:
    assert result.partial is not None
    names = list(result.graph.names)
    yield f"{CURVE_HEADER}\n"
    for point in result.partial.curve:
        cover, share = _cover(point, names), percent(point.covered, result.partial.total)
        figures = map(spell, (point.weight, point.covered, point.covered_bound))
        cells = *figures, share.removesuffix("%"), str(len(cover)), text_cell("; ".join(cover))
        yield ",".join(cells) + "\n"


def _cover(point: Point, names: Sequence[str]) -> list[str]:
    return list(compress(names, point.inside))
