"""A cover's certificate, and the one checker of it. It shares no logic with the rules.

A certificate has tagged sections, a file each: `duals` and `cliques`. Whatever the cover or a
section says about a vertex becomes a *claim*, and whoever holds that vertex's part checks it. So
the same code checks a whole graph at once, a part at a time, or on many workers.
Start at `checker`.

The steps of `--refine exact` are apart from those: `steps` replays them on a whole graph, or on
the `remainder` that the cliques leave of it.
"""
