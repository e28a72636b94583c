"""The yardstick for scale.py: networkx on an edge list, with the weight rule mod200."""

import json
import sys

import networkx as nx

graph = nx.read_edgelist(sys.argv[1])
for place, (_, attributes) in enumerate(graph.nodes(data=True), 1):
    attributes["weight"] = place % 200 + 1
cover = nx.approximation.min_weighted_vertex_cover(graph, weight="weight")
print(json.dumps({"weight": sum(graph.nodes[v]["weight"] for v in cover)}))
