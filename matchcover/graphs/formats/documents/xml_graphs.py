"""GraphML and GEXF."""

import re
from collections.abc import Iterator

from matchcover.base.text import quoted
from matchcover.graphs.formats.documents.xml_tree import Element, load
from matchcover.graphs.formats.draft import DeclaredDraft, Draft, merged_attributes
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.read_options import ReadOptions


def format_of(source: Source) -> str:
    for _, text in source.sample:
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", text):
            return root[1]
    return "gexf" if source.suffix == ".gexf" else "graphml"


def parse_graphml(source: Source, options: ReadOptions) -> Draft:
    root, graph = _only_graph(source, "graphml")
    for hyperedge in graph.anywhere("hyperedge", "data"):
        raise source.error(hyperedge.line, "a hyperedge is not an edge; give each edge two ends")
    titles: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    # A key for edges may share its id with one for nodes, which must then prevail.
    for key in sorted(root.below("key"), key=lambda key: key.attributes.get("for") == "node"):
        key_id, owner = key.attributes.get("id", ""), key.attributes.get("for", "all")
        title = titles[key_id] = key.attributes.get("attr.name", key_id)
        for default in key.below("default"):
            for kind in defaults.keys() & ({owner} if owner != "all" else defaults):
                defaults[kind][title] = default.text

    def data(element: Element) -> Iterator[tuple[str, str]]:
        for item in element.below("data"):
            key_id = item.attributes.get("key", "")
            if item.children:
                yield from _yed_display(item)
            else:
                yield titles.get(key_id, key_id), item.text

    draft = DeclaredDraft(source)
    for node in graph.anywhere("node", "data"):
        values = defaults["node"] | _own_attributes(node) | merged_attributes(data(node))
        draft.declare(node.attributes.get("id"), values, node.line)
    directed = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
    for edge in graph.anywhere("edge", "data"):
        draft.link(edge.attributes.get("source"), edge.attributes.get("target"), edge.line)
        draft.directed |= edge.attributes.get("directed", directed) == "true"
        draft.drop([*defaults["edge"], *edge.attributes, *(title for title, _ in data(edge))])
    if any(graph.anywhere("graph", "data")):
        draft.notes.append("nested graphs flattened")
    return draft


def parse_gexf(source: Source, options: ReadOptions) -> Draft:
    _, graph = _only_graph(source, "gexf")
    titles: dict[str, str] = {}
    defaults: dict[str, str] = {}
    for group in graph.below("attributes"):
        for key in group.below("attribute") if group.attributes.get("class") != "edge" else ():
            key_id = key.attributes.get("id", "")
            title = titles[key_id] = key.attributes.get("title", key_id)
            defaults.update((title, default.text) for default in key.below("default"))

    def data(node: Element) -> Iterator[tuple[str, str]]:
        for item in (item for group in node.below("attvalues") for item in group.children):
            key_id = item.attributes.get("for", item.attributes.get("id", ""))
            yield titles.get(key_id, key_id), item.attributes.get("value", "")
        for position in node.below("position"):
            yield from ((axis, position.attributes.get(axis, "")) for axis in "xy")

    draft = DeclaredDraft(source)
    for node in graph.anywhere("node"):
        values = defaults | _own_attributes(node) | merged_attributes(data(node))
        draft.declare(node.attributes.get("id"), values, node.line)
    kind = graph.attributes.get("defaultedgetype")
    for edge in graph.anywhere("edge"):
        draft.link(edge.attributes.get("source"), edge.attributes.get("target"), edge.line)
        draft.directed |= edge.attributes.get("type", kind) == "directed"
        draft.drop(edge.attributes)
    if graph.attributes.get("mode") == "dynamic":
        draft.notes.append("all times taken together")
    return draft


def _only_graph(source: Source, root_tag: str) -> tuple[Element, Element]:
    root = load(source)
    if root.tag != root_tag:
        raise source.error(
            root.line,
            f"this XML opens with {quoted(root.tag)}, which is not a known format; "
            "give GraphML or GEXF (a web page is often a download that failed)",
        )
    graphs = list(root.below("graph"))
    if len(graphs) != 1:
        raise source.error(
            (graphs[1] if graphs else root).line,
            f"the file holds {len(graphs)} graphs; give one with exactly one",
        )
    return root, graphs[0]


def _own_attributes(node: Element) -> dict[str, str]:
    return {key: value for key, value in node.attributes.items() if key != "id"}


def _yed_display(data: Element) -> Iterator[tuple[str, str]]:
    """yEd keeps label and position in a drawing of its own, with y running down."""
    if label := next((each.text for each in data.anywhere("NodeLabel") if each.text), ""):
        yield "label", label
    if box := next(data.anywhere("Geometry"), None):
        y = box.attributes.get("y", "")
        yield from (("x", box.attributes.get("x", "")), ("y", y[1:] if y[:1] == "-" else "-" + y))
