import json

from matchcover.graphs.formats import ReadOptions, read


def test_every_file_of_the_manifest_reads_as_published(graphs_dir):
    entries = json.loads((graphs_dir / "manifest.json").read_text())
    assert entries
    found, expected = {}, {}
    for entry in entries:
        companion = graphs_dir / entry["companion"] if "companion" in entry else None
        reading = read(graphs_dir / entry["file"], ReadOptions(weights=companion))
        graph, weighted = reading.graph, "; weights from" in reading.summary
        found[entry["file"]] = [graph.vertex_count, graph.edge_count, graph.loop_count, weighted]
        keys = ("vertices", "edges", "self_loops", "has_vertex_weights")
        expected[entry["file"]] = [entry[key] for key in keys]
    assert found == expected
