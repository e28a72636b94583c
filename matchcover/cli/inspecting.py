"""The command that shows how a file is read, and solves nothing: inspect."""

from collections.abc import Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matchcover.base.errors import InputError
from matchcover.base.text import counted, printable
from matchcover.cli.flags import GraphArgument, Quiet, ReadFlags, grouped
from matchcover.cli.terminal import Terminal

if TYPE_CHECKING:
    from matchcover.graphs.formats.outline import Outline
    from matchcover.graphs.source import GraphSource

_LARGEST_SHOWN = 5  # As many as `some` lists.


@grouped
def inspect(
    *,
    graph: GraphArgument,
    reading: ReadFlags,
    as_json: Annotated[bool, typer.Option("--json", metavar="", help="Print it as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Show how a file is read: its format, its columns, what became of each row, and the graph.

    It solves nothing. A graph that a run would refuse is shown too, and then it exits 2.
    """
    import json

    from matchcover.graphs.paths import outlined

    with Terminal(quiet) as terminal:
        read, outline = outlined(graph, reading.options(), terminal)
        terminal.step("finding the components")
        fields = _fields(read, outline)
        with terminal.answering(is_saved=False):
            print(json.dumps(fields, indent=2) if as_json else _in_words(fields, outline))
    if outline.refusal:
        raise InputError(outline.refusal)


def _fields(graph: "GraphSource", outline: "Outline") -> dict[str, Any]:
    from matchcover.graphs.statistics import component_sizes, degree_counts, first_of_degree

    account, sizes, degrees = outline.account, component_sizes(graph), degree_counts(graph)
    rising = sorted(degrees)
    up_to = zip(rising, accumulate(map(degrees.__getitem__, rising)), strict=True)
    return {
        "version": 1,
        "format": outline.format,
        "columns": list(outline.header),
        "ends": list(outline.ends),
        "unit": account.unit,
        "rows": account.rows,
        "used": account.used,
        "skipped": dict(account.skipped.most_common()),
        "first_edges": [[graph.names[v], graph.names[u]] for v, u in outline.first_edges],
        "vertices": graph.vertex_count,
        "edges": graph.edge_count,
        "self_loops": graph.loop_count,
        "weights": outline.weights,
        "components": len(sizes),
        "largest_components": sizes[:_LARGEST_SHOWN],
        "isolated": degrees[0],
        "degrees": {
            "min": min(rising, default=0),
            "median": next((x for x, count in up_to if 2 * count >= graph.vertex_count), 0),
            "mean": round(2 * graph.edge_count / max(graph.vertex_count, 1), 2),
            "max": max(rising, default=0),
        },
        "hub": graph.names[first_of_degree(graph, rising[-1])] if graph.edge_count else None,
        "notes": list(outline.notes),
        "warnings": list(outline.warnings),
        "refusal": outline.refusal or None,
    }


def _in_words(fields: Mapping[str, Any], outline: "Outline") -> str:
    from matchcover.base.text import quoted, some
    from matchcover.cli.listing import listed, table

    skipped = "".join(f"\n{count:,} skipped: {why}" for why, count in fields["skipped"].items())
    counts = [counted(fields["vertices"], "vertex", "vertices"), counted(fields["edges"], "edge")]
    counts += [counted(fields["self_loops"], "self-loop")] * bool(fields["self_loops"])
    sizes = some(map("{:,}".format, fields["largest_components"]), fields["components"])
    isolated = f"; {counted(fields['isolated'], 'vertex', 'vertices')} with no neighbour"
    degrees = "from {min:,} to {max:,}, median {median:,}, mean {mean:,g}".format(
        **fields["degrees"]
    )
    return table(
        [
            ("Format", fields["format"]),
            ("Columns", listed(map(printable, outline.header), len(outline.header), "--json")),
            ("Ends", printable(" and ".join(outline.ends))),
            (f"{fields['unit'].title()}s", f"{fields['rows']:,}: {fields['used']:,} used{skipped}"),
            ("First edges", "\n".join(" - ".join(map(quoted, x)) for x in fields["first_edges"])),
            ("Graph", ", ".join(counts)),
            ("Weights", printable(fields["weights"])),
            (
                "Components",
                f"{fields['components']:,}"
                + f", of sizes {sizes}" * (fields["components"] > 1)
                + isolated * bool(fields["isolated"]),
            ),
            ("Degrees", f"{degrees}; {quoted(hub)} has most" if (hub := fields["hub"]) else ""),
            ("Notes", "\n".join(map(printable, outline.notes))),
        ]
    )
