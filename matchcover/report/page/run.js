// Answers questions about the run from its trace, which coordinator/trace.py wrote.

const STORIES = {
  residual: "Each vertex tells its neighbours how much of its weight is left.",
  proposal: "Vertices propose to match some of their weight with a neighbour's.",
  "counter-proposal": "Vertices accept what they can. Both ends of the edge will pay it.",
  acceptance: "Each receiver accepts one proposal, and that edge joins the matching.",
  offer: "Each vertex offers its live edges equal shares. An edge takes the smaller offer.",
  "micro-proposals": "Micro-nodes propose, each by name. The figures count them.",
  "micro-acceptances": "Micro-nodes accept, each by name. The figures count them.",
  weight: "Each vertex tells its neighbours its full weight.",
  state: "Each vertex tells its neighbours whether it is in the cover.",
  move: "Vertices bid to leave the cover. A round after one leaves, its outside neighbours enter.",
  difference: "Vertices say whether the trial cover and the one before it differ on them.",
  tally: "Each region that differs adds up its gain, and keeps the lighter of the two covers.",
  rank: "Vertices compare degrees. Each edge will point from its lower end to its higher.",
  head: "Vertices name the neighbours that they point to, one a round, and so find their cliques.",
  "primal value": "Each vertex tells its cliques' leaders how far it is towards being outside.",
  load: "Leaders adjust their cliques' values, and tell each member its load. The cover stays.",
  claim: "A trial cover forms: the vertices with the highest primal values go outside first.",
  forbidden: "Forbidden vertices say so, and their neighbours must be inside.",
  placed: "Each vertex tells its neighbours whether it is in the placement.",
  scale: "Vertices rescale what their edges pay, to raise the lower bound. The cover stays.",
};

/** The value in force at `point`, from a sorted list of [point, value] changes. */
function valueAt(changes, point, initial) {
  return changes.findLast(([at]) => at <= point)?.[1] ?? initial;
}

/** A row holds a value for each edge, or one for all. */
const entry = (row, at) => (Array.isArray(row) ? row[at] : row);

/** Stands in for the trace of agents whose rounds can't be repeated. */
const NO_ROUNDS = { frames: [{ stage: 0, rounds_before: 0 }], stages: [], restarts: [] };

class Run {
  /** `vertices` holds each vertex's history, and is null if the nodes kept only totals. */
  constructor({ trace, vocabulary, plugin }, network) {
    trace ??= NO_ROUNDS;
    Object.assign(this, { trace, vocabulary, plugin, network });
    Object.assign(this, { frames: trace.frames, vertices: trace.vertices });
    this.last = this.frames.length - 1;
    this.rounds = this.frames[this.last].rounds_before;
    this.firsts = trace.stages.map((_, stage) => this.frames.findIndex((f) => f.stage === stage));
    let phase = 0;
    this.phases = this.frames.map((f) => (phase += f.stage === 0 && f.sends === "residual"));
  }

  /** Such as "Round 5". The frame that closes a stage is no round. */
  when(frame) {
    const { stage, sends, rounds_before } = this.frames[frame];
    return sends ? `Round ${spell(rounds_before + 1)}` : `End of ${this.trace.stages[stage]}`;
  }

  heading(frame) {
    const { stage, sends } = this.frames[frame];
    if (frame === this.last) return "Final result";
    if (!sends) return this.when(frame);
    const phase = !stage && this.phases[frame];
    const part = phase ? `phase ${phase}` : this.trace.stages[stage];
    return `${this.when(frame)} of ${spell(this.rounds)} · ${part} · ${sends}`;
  }

  story(frame) {
    const { stage, sends } = this.frames[frame];
    if (frame === this.last) return "Press Play, or step back, to see how it came about.";
    if (!sends) return stage ? "" : "Every link is covered. Refinement starts from this cover.";
    const isForeign = this.plugin && !stage && sends !== "residual" && sends !== "forbidden";
    return isForeign ? "" : (STORIES[sends] ?? "");
  }

  /** Whether a frame's messages are the algorithm's own, other than residual weights. */
  hasArrows(frame) {
    const { stage, sends } = this.frames[frame];
    return Boolean(this.vertices && !stage && sends) && !["residual", "forbidden"].includes(sends);
  }

  /** The decimal places of the messages of a frame. */
  decimals(frame) {
    const { stage, sends } = this.frames[frame];
    if (stage) return sends === "weight" ? this.trace.weight_decimals : 0;
    return sends === "forbidden" ? 0 : this.trace.message_decimals;
  }

  /** A message as a number, or in words if it is one of refinement's codes. */
  meaning(value, frame) {
    const { stage, sends } = this.frames[frame];
    const codes = stage && this.vocabulary[sends];
    return (codes && valueAt(codes, value)) || spell(value, this.decimals(frame));
  }

  /** Without histories, every frame has the final state. */
  state(v, frame) {
    if (this.network.marks.lost.has(v)) return LOST;
    if (this.vertices && frame < this.last) return valueAt(this.vertices[v].states, frame, ACTIVE);
    return this.network.inside[v] ? INSIDE : OUTSIDE;
  }

  residual(v, frame) {
    return valueAt(this.vertices[v].residuals, frame, 0);
  }

  /** The share of its weight that `v` has left. */
  level(v, frame) {
    const full = this.vertices[v].residuals.find(([, left]) => left)?.[1];
    return full ? Math.min(fraction(this.residual(v, frame), full), 1) : 0;
  }

  restarts(v) {
    return this.trace.restarts.filter((restart) => restart.vertices.includes(v));
  }

  /** Whether the `at`-th edge of `v` carries messages in this frame. */
  isLive(v, at, frame) {
    const { stage } = this.frames[frame];
    return entry(this.vertices[v].lasted[stage], at) > frame - this.firsts[stage];
  }

  carries({ v, u }, frame) {
    const at = this.vertices[v]?.neighbours.indexOf(u) ?? -1;
    return at >= 0 && this.isLive(v, at, frame);
  }

  /** What `v` sent, as a map from neighbour to value, or null if that was not kept. */
  sent(v, frame) {
    const row = this.row(v, frame);
    if (row === undefined) return null;
    const live = this.liveNeighbours(v, frame);
    return new Map(live.map((u, at) => [u, entry(row, at)]));
  }

  /** What `u` sent to `v`, or undefined if that was not kept. */
  received(v, u, frame) {
    const row = this.row(u, frame);
    return Array.isArray(row) ? row[this.liveNeighbours(u, frame).indexOf(v)] : row;
  }

  row(v, frame) {
    const { stage } = this.frames[frame];
    return this.vertices[v].sent[stage][frame - this.firsts[stage]];
  }

  liveNeighbours(v, frame) {
    return this.vertices[v].neighbours.filter((_, at) => this.isLive(v, at, frame));
  }

  /** Remarks on what the page leaves out. */
  *omissions() {
    if (this.network && !this.vertices) {
      yield "On a graph of this size the nodes record only totals, so the drawing shows the " +
        "final result, and the rounds show in the charts.";
    }
    const thinned = this.frames.filter((frame) => frame.rounds > 1);
    if (thinned.length) {
      const shown = this.frames.filter((frame) => frame.sends).length;
      yield `Long refinement is thinned: the page shows ${spell(shown)} of ${spell(this.rounds)} ` +
        `rounds, leaving some out after round ${spell(thinned[0].rounds_before + 1)}. ` +
        "Messages are averaged over the rounds between.";
    }
    const isCut = ({ sent, lasted }) =>
      sent.some((rows, stage) => [lasted[stage]].flat().some((frames) => frames > rows.length));
    const cut = (this.vertices ?? []).filter((vertex) => vertex && isCut(vertex));
    if (cut.length) {
      yield `To keep the page small, the later messages of ${spell(cut.length)} of the vertices ` +
        "were not kept. Their states and the charts are complete.";
    }
  }
}
