// The graph and what the run made of it, from contents.py.

const CHANGES = ["added", "removed"];
const CONSTRAINTS = ["required", "forbidden"];
const MARKS = [...CHANGES, ...CONSTRAINTS, "missing", "must go", "could go", "lost"];

class Network {
  constructor({ graph, decimals, independent, proof, bound, bare, proven, plan, changes }) {
    Object.assign(this, graph, { decimals, independent, bare, proven });
    this.proofDecimals = proof?.decimals;
    this.cliquesSuffice = proof?.bound === bound; // Otherwise a certificate's steps prove more.
    this.plan = plan; // Set if it need not be a cover. The page then holds all the links.
    this.hasChanges = changes?.[0].mark === "added";
    this.count = graph.names.length;
    const sets = [...MARKS, "looped"].map((mark) => [mark, new Set(graph.marks[mark])]);
    this.marks = Object.fromEntries(sets);
    this.breaches = [...this.marks.missing, ...this.marks["must go"]]; // Of the constraints.
    this.edges = graph.links.flatMap((higher, v) => higher.map((u) => ({ v, u })));
    this.neighbours = graph.names.map(() => []);
    for (const { v, u } of this.edges) {
      this.neighbours[v].push(u);
      this.neighbours[u].push(v);
    }
    this.cliques = (graph.cliques ?? []).map(([value, ...members]) => ({ value, members }));
    this.cliquesOf = graph.names.map(() => []);
    for (const clique of this.cliques) {
      for (const v of clique.members) this.cliquesOf[v].push(clique);
    }
    if (!plan) return;
    // To a plan a self-loop is a link like any other. This is the order of `values`.
    this.pairs = graph.links.flatMap((higher, v) => [...this.loop(v), ...higher].map((u) => [v, u]));
    this.places = this.values && new Map(this.pairs.map(([v, u], at) => [v * this.count + u, at]));
    this.mostValue = extremes((this.values ?? []).map(Number))[1];
    for (const v of this.marks.looped) this.degrees[v]++;
    this.adopt(this.inside);
  }

  /** Takes another plan. */
  adopt(inside) {
    this.inside = inside;
    this.covered = this.neighbours.map((near) => near.reduce((sum, u) => sum + inside[u], 0));
    this.bare = this.pairs.filter(([v, u]) => this.isBare({ v, u }));
  }

  isBare({ v, u }) {
    return Boolean(this.plan) && !this.inside[v] && !this.inside[u];
  }

  /** In units. Only where there are `values`. */
  value(v, u) {
    return this.values[this.places.get(Math.min(v, u) * this.count + Math.max(v, u))];
  }

  /** The value of the links from `v` to `ends`, in units. */
  worth(v, ends) {
    return ends.reduce((sum, u) => sum + BigInt(this.value(v, u)), 0n);
  }

  loop(v) {
    return this.marks.looped.has(v) ? [v] : [];
  }

  /** The far ends of the links of `v` that no other vertex covers. */
  unshared(v) {
    return [...this.loop(v), ...this.sole(v)];
  }

  name(v) {
    return this.labels[v] || this.names[v];
  }

  weight(v) {
    return spell(this.weights[v], this.decimals);
  }

  /** Whether `v` is in what the user asked for: the cover, or else the independent set. */
  isChosen(v) {
    return Boolean(this.inside[v]) !== this.independent;
  }

  stateWord(chosen) {
    if (this.independent) return chosen ? "in the set" : "left out";
    return chosen ? "inside" : "outside";
  }

  /** Those of `marks` that `v` has. */
  marksOf(v, marks = MARKS) {
    return marks.filter((mark) => this.marks[mark].has(v));
  }

  /** How many links only `v` covers. */
  soleCount(v) {
    return this.inside[v] ? this.degrees[v] - this.covered[v] : 0;
  }

  /** The other ends of those links, as far as the page holds them. */
  sole(v) {
    return this.neighbours[v].filter((u) => !this.inside[u]);
  }
}
