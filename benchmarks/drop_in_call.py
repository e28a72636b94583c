"""For releases.py: times one call of the drop-in, without the making of its graph."""

import json
import random
import resource
import sys
import time

from drop_in import weighted
from measuring import processor_seconds

from matchcover import min_weighted_vertex_cover

draw, everyone = random.Random(2), (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
graph = weighted(int(sys.argv[1]), int, lambda: draw.randint(1, 200))
used, began_at = processor_seconds(*everyone), time.perf_counter()
cover = min_weighted_vertex_cover(graph, "weight")
seconds, used = time.perf_counter() - began_at, processor_seconds(*everyone) - used
print(json.dumps([seconds, used, sorted(cover)]))
