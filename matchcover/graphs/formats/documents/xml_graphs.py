"""GraphML and GEXF."""

import re
from collections.abc import Callable, Iterator

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.documents.xml_tree import Element, load
from matchcover.graphs.formats.draft import Draft, merged_attributes
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.read_options import ReadOptions

_RECORDS = {"node", "edge", "hyperedge", "locator"}  # A locator stands for records in another file.


def format_of(source: Source) -> str:
    for _, text in source.sample:
        if root := re.search(r"<(?:\w+:)?(graphml|gexf)\b", text):
            return root[1]
    return "gexf" if source.suffix == ".gexf" else "graphml"


def parse_graphml(source: Source, options: ReadOptions) -> Draft:
    root, graph = _only_graph(source, "graphml")
    keys = {"node": _Keys(), "edge": _Keys()}
    for kind, own in keys.items():
        # A key for edges may share its id with one for nodes. Each then prevails for its kind.
        for key in sorted(root.below("key"), key=lambda key: key.attributes.get("for") == kind):
            own.add(key, "attr.name", key.attributes.get("for", "all") in (kind, "all"))

    def data(element: Element) -> Iterator[tuple[str, str]]:
        for item in element.below("data"):
            if item.children:
                yield from _yed_display(item)
            else:
                yield keys[element.tag].title(item.attributes.get("key", "")), item.text

    def values(element: Element) -> dict[str, str]:
        return keys[element.tag].defaults | element.attributes | merged_attributes(data(element))

    draft, edges = _read(source, options, root, graph, values)
    directed = "true" if graph.attributes.get("edgedefault") == "directed" else "false"
    draft.directed = any(edge.attributes.get("directed", directed) == "true" for edge in edges)
    draft.drop(keys["edge"].defaults if edges else ())
    used = {item.attributes.get("key", "") for edge in edges for item in edge.children}
    draft.drop(map(keys["edge"].title, used))
    return draft


def parse_gexf(source: Source, options: ReadOptions) -> Draft:
    root, graph = _only_graph(source, "gexf")
    keys = {"node": _Keys(), "edge": _Keys()}
    keys["edge"].defaults["weight"] = "1"  # As the specification has it.
    for group in graph.below("attributes"):
        for key in group.below("attribute"):
            keys["edge" if group.attributes.get("class") == "edge" else "node"].add(key, "title")

    def data(element: Element) -> Iterator[tuple[str, str]]:
        for item in (item for group in element.below("attvalues") for item in group.children):
            key_id = item.attributes.get("for", item.attributes.get("id", ""))
            yield keys[element.tag].title(key_id), item.attributes.get("value", "")
        for position in element.below("position"):
            yield from ((axis, position.attributes.get(axis, "")) for axis in "xy")

    def values(element: Element) -> dict[str, str]:
        return keys[element.tag].defaults | element.attributes | merged_attributes(data(element))

    draft, edges = _read(source, options, root, graph, values)
    kind = graph.attributes.get("defaultedgetype")
    draft.directed = any(edge.attributes.get("type", kind) == "directed" for edge in edges)
    if graph.attributes.get("mode") == "dynamic":
        draft.notes.append("all times taken together")
    return draft


class _Keys:
    """The attributes that a file declares for its nodes, or for its edges."""

    def __init__(self) -> None:
        self._titles: dict[str, str] = {}
        self.defaults: dict[str, str] = {}

    def add(self, key: Element, titled_by: str, applies: bool = True) -> None:
        key_id = key.attributes.get("id", "")
        title = self._titles[key_id] = key.attributes.get(titled_by, key_id)
        self.defaults.update((title, default.text) for default in key.below("default") if applies)

    def title(self, key_id: str) -> str:
        return self._titles.get(key_id, key_id)


def _read(
    source: Source,
    options: ReadOptions,
    root: Element,
    graph: Element,
    values: Callable[[Element], dict[str, str]],
) -> tuple[DeclaredDraft, list[Element]]:
    """The draft, and the elements of its edges."""
    inside = list(graph.descendants("data"))
    nodes, edges = ([each for each in inside if each.tag == tag] for tag in ("node", "edge"))
    records = _records(root)
    draft = DeclaredDraft(source, options, len(records), map(values, edges))
    if len(records) > len(nodes) + len(edges):
        read = set(map(id, nodes + edges))
        for stray in (each for each in _records(root, "data") if id(each) not in read):
            cause = f"this {quoted(stray.tag)} is no 'node' or 'edge' of the graph; make it one"
            if stray.tag == "hyperedge":
                cause = "a hyperedge is not an edge; give each edge two ends"
            raise source.error(stray.line, cause)
        foreign = sum(len(_records(data)) for data in root.anywhere("data", "data"))
        draft.account.skip(Reason.OTHER_DATA, foreign)
    for node in nodes:
        name = node.attributes.pop("id", None)
        draft.declare(name, values(node), node.line)
    for edge in edges:
        draft.link(edge.attributes.get("source"), edge.attributes.get("target"), edge.line)
    draft.drop({key for edge in edges for key in edge.attributes})
    if any(each.tag == "graph" for each in inside):
        draft.notes.append("nested graphs flattened")
    return draft, edges


def _records(parent: Element, skipping: str = "") -> list[Element]:
    return [each for each in parent.descendants(skipping) if each.tag.lower() in _RECORDS]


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


def _yed_display(data: Element) -> Iterator[tuple[str, str]]:
    """yEd keeps label and position in a drawing of its own, with y running down."""
    labels = (each.text for each in data.descendants() if each.tag in ("NodeLabel", "EdgeLabel"))
    if label := next(filter(None, labels), ""):
        yield "label", label
    if box := next(data.anywhere("Geometry"), None):
        y = box.attributes.get("y", "")
        yield from (("x", box.attributes.get("x", "")), ("y", y[1:] if y[:1] == "-" else "-" + y))
