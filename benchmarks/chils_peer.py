"""The yardstick for side_by_side.py: CHILS on the arrays in an .npz file.

    python benchmarks/chils_peer.py ARRAYS SECONDS THREADS SEED

Prints pairs of seconds and cover weight as JSON. SECONDS are for the search alone.
"""

import json
import os
import sys
import time

import numpy

_STRETCHES = (1 / 16, 1 / 16, 1 / 8, 1 / 4, 1 / 2)


def main(path: str, seconds: float, threads: int, seed: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(threads)
    import chils  # It reads the variable as it loads.

    arrays, solver = numpy.load(path), chils.CHILS()
    weights, looped, tails, heads = (arrays[k] for k in ("weights", "looped", "tails", "heads"))
    # CHILS knows no self-loop, so it gets the graph without the vertices that have one.
    free = looped == 0
    number, kept = numpy.cumsum(free) - 1, free[tails] & free[heads]
    for weight in weights[free].tolist():
        solver.add_vertex(weight)
    for v, u in zip(number[tails[kept]].tolist(), number[heads[kept]].tolist(), strict=True):
        solver.add_edge(v, u)
    began_at, curve = time.perf_counter(), []
    # One thread goes on from where it paused. Several would lose their place in their cycle.
    for part in _STRETCHES if threads == 1 else (1,):
        if threads > 1:
            solver.run_full(part * seconds, threads, seed)
        else:
            solver.run_local_search_only(part * seconds, seed)
        weight = int(weights.sum()) - solver.get_solution_weight()
        curve.append((time.perf_counter() - began_at, weight))
    print(json.dumps(curve))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
