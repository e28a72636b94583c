// The graph and what the run made of it, from contents.py.

const CHANGES = ["added", "removed"];
const CONSTRAINTS = ["required", "forbidden"];

class Network {
  constructor({ graph, decimals, independent, proof, bound, bare, proven }) {
    Object.assign(this, graph, { decimals, independent, bare, proven, proofDecimals: proof.decimals });
    this.cliquesSuffice = proof.bound === bound; // Otherwise a certificate's steps prove more.
    this.count = graph.names.length;
    const sets = Object.entries(graph.marks).map(([mark, vertices]) => [mark, new Set(vertices)]);
    this.marks = Object.fromEntries(sets);
    this.edges = graph.links.flatMap((higher, v) => higher.map((u) => ({ v, u })));
    this.neighbours = graph.names.map(() => []);
    for (const { v, u } of this.edges) {
      this.neighbours[v].push(u);
      this.neighbours[u].push(v);
    }
    this.cliques = graph.cliques.map(([value, ...members]) => ({ value, members }));
    this.cliquesOf = graph.names.map(() => []);
    for (const clique of this.cliques) {
      for (const v of clique.members) this.cliquesOf[v].push(clique);
    }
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
  marksOf(v, marks = [...CHANGES, ...CONSTRAINTS, "lost"]) {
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
