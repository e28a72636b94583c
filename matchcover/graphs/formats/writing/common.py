"""What writing a graph and writing a cover have in common."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import BinaryIO

from matchcover.base.columns import Column
from matchcover.base.errors import InputError
from matchcover.base.exact import spell_units
from matchcover.base.text import printable, quoted
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.source import GraphSource

STATES = ("outside", "inside")

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_XML_ESCAPES = {ord(c): f"&#{ord(c)};" for c in '&<>"\t\n\r\ufeff'}
_NEEDS_QUOTES = re.compile(r'[,;|\t\r\n"]|^[#%\s]|^[-=_+]{3}')


def write_lines(lines: Iterable[str], stream: BinaryIO) -> None:
    remaining = iter(lines)
    while batch := list(islice(remaining, 4096)):  # A round figure, to save calls to `write`.
        stream.write("".join(batch).encode())


def spelt_weights(graph: GraphSource) -> Iterator[str]:
    if not graph.decimals:
        return map(str, graph.weights)
    return (spell_units(units, graph.decimals) for units in graph.weights)


def csv_cell(text: str, always: bool = False) -> str:
    return '"' + text.replace('"', '""') + '"' if always or _NEEDS_QUOTES.search(text) else text


def check_xml_names(graph: GraphSource) -> None:
    for name in () if isinstance(graph.names, Numerals) else graph.names:
        if _NOT_XML.search(name):
            raise InputError(
                f"GraphML can't hold the control character in the name {quoted(name)}; "
                "write .json instead"
            )


def graphml_lines(
    graph: GraphSource, inside: Column | None = None, is_partial: bool = False
) -> Iterator[str]:
    check_xml_names(graph)
    fits_long = not graph.decimals and graph.extent.max_weight < 1 << 63
    keys = {"weight": "long" if fits_long else "double"}
    keys |= {"state": "string"} if inside is not None else {}
    keys |= {"label": "string"} if graph.labels else {}
    keys |= {"x": "double", "y": "double"} if graph.positions else {}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for key, kind in keys.items():
        # Gephi takes a key whose id is "weight" for the weight of an edge.
        yield f'  <key id="v_{key}" for="node" attr.name="{key}" attr.type="{kind}"/>\n'
    if is_partial:
        yield '  <key id="e_watched" for="edge" attr.name="watched" attr.type="boolean"/>\n'
    yield '  <graph edgedefault="undirected">\n'
    names = [name.translate(_XML_ESCAPES) for name in graph.names]
    for v, weight in graph.by_file_number(enumerate(spelt_weights(graph))):
        values = {"weight": weight}
        if inside is not None:
            values["state"] = STATES[inside[v]]
        if v in graph.labels:
            label = _NOT_XML.sub(lambda found: printable(found[0]), graph.labels[v])
            values["label"] = label.translate(_XML_ESCAPES)
        values.update(zip("xy", map(str, graph.positions.get(v, ())), strict=False))
        data = "".join(f'<data key="v_{key}">{value}</data>' for key, value in values.items())
        yield f'    <node id="{names[v]}">{data}</node>\n'
    for v, u in graph.edges():
        ending = "/>"
        if is_partial and inside is not None:
            watched = "true" if inside[v] or inside[u] else "false"
            ending = f'><data key="e_watched">{watched}</data></edge>'
        yield f'    <edge source="{names[v]}" target="{names[u]}"{ending}\n'
    yield "  </graph>\n</graphml>\n"
