// Draws the graph as it stands at one frame.

const MOST_EDGES = 4000; // More would hide the vertices, and slow the player.
const MOST_LABELS = 150;
const TURN = 0.7; // How far into a frame's motion a vertex has drained, and takes its new state.

/** Each edge as {v, u, at}, where it is the `at`-th of `v`, or has no `at` if an end was lost. */
function edgesToDraw(run) {
  const all = run.graph.lost_edges.map(([v, u]) => ({ v, u }));
  run.vertices.forEach((vertex, v) => {
    vertex?.neighbours.forEach((u, at) => u > v && all.push({ v, u, at }));
  });
  if (all.length <= MOST_EDGES) return all;
  // An even sample, and then whatever it takes to hold it together as the graph is.
  const leader = range(run.vertices.length);
  const find = (v) => (leader[v] === v ? v : (leader[v] = find(leader[v])));
  const scattered = (at) => ((at * GOLDEN_ANGLE) / (2 * Math.PI)) % 1 < MOST_EDGES / all.length;
  const sample = all.filter((_, at) => scattered(at));
  for (const { v, u } of sample) leader[find(v)] = find(u);
  for (const edge of all) {
    if (find(edge.v) === find(edge.u)) continue;
    leader[find(edge.v)] = find(edge.u);
    sample.push(edge);
  }
  note(`The drawing shows ${spell(sample.length)} of the ${spell(all.length)} edges, and all ` +
    "those of the selected vertex.");
  return sample;
}

class Drawing {
  constructor(run, view) {
    Object.assign(this, { run, view, canvas: byId("canvas"), edges: edgesToDraw(run) });
    byId("network").classList.toggle("crowded", run.vertices.length > MOST_LABELS);
    drawLegend(run);
    this.camera = new Camera(this.canvas, layOut(run.graph.positions, this.edges, 2), view);
    const logs = run.graph.weights.map(log10);
    const [lightest, heaviest] = [Math.min(...logs), Math.max(...logs)];
    const size = (log) => (lightest < heaviest ? 0.7 + 0.5 * 10 ** ((log - heaviest) / 2) : 1);
    this.sizes = logs.map(size);
    const { points } = this.camera;
    const gaps = points.map(([x, y], v) =>
      Math.min(...points.map((p, u) => (u === v ? Infinity : (p[0] - x) ** 2 + (p[1] - y) ** 2))),
    );
    this.usualGap = Math.sqrt(gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 3)]);
  }

  /** Draws the view's frame, `progress` of the way from the one before. */
  draw(progress) {
    const { run, camera } = this;
    const { frame, selected } = this.view;
    const pen = new Pen(this.canvas);
    const gap = this.usualGap * camera.scale * camera.zoom;
    this.radius = clamp(gap * 0.36, 3.2, 12);
    this.labels = [];
    const edges = this.edges.filter(({ v, u }) => v !== selected && u !== selected);
    const own = run.vertices[selected]?.neighbours.map((u, at) => ({ v: selected, u, at })) ?? [];
    const ownLost = this.edges.filter((e) => e.at === undefined && [e.v, e.u].includes(selected));
    this.drawHalos(pen, frame, progress);
    this.drawEdges(pen, [...edges, ...ownLost], frame);
    this.drawMessages(pen, edges, frame, progress);
    const emphasis = { stroke: "ink", width: own.length > 50 ? 0.6 : 1.5 };
    pen.lines(own.map((edge) => this.segment(edge)), emphasis);
    this.drawMessages(pen, own, frame, progress); // Last, so that no crowd hides them.
    this.drawVertices(pen, frame, progress);
    if (selected !== null) {
      const radius = this.radius * this.sizes[selected];
      pen.circle(camera.screen[selected], radius * 1.25 + 4, { stroke: "ink", width: 2 });
      this.labels.unshift(this.nameTag(selected, "ink", true));
    }
    this.drawLabels(pen);
  }

  segment({ v, u }) {
    return [this.camera.screen[v], this.camera.screen[u]];
  }

  drawEdges(pen, edges, frame) {
    const { stage, sends } = this.run.frames[frame];
    const width = clamp(this.radius / 7, 0.7, 1.3) * (edges.length > 2000 ? 0.5 : 1);
    const groups = { lost: [], live: [], closed: [] };
    for (const edge of edges) {
      const isLive = () => (stage || !sends ? false : this.run.isLive(edge.v, edge.at, frame));
      const group = edge.at === undefined ? "lost" : isLive() ? "live" : "closed";
      groups[group].push(this.segment(edge));
    }
    pen.lines(groups.lost, { stroke: "live", width, dashed: true });
    pen.lines(groups.closed, { stroke: stage || !sends ? "settled" : "closed", width });
    pen.lines(groups.live, { stroke: "live", width });
    const matched = this.run.graph.matching.filter(([v]) => this.run.state(v, frame) === INSIDE);
    pen.matched(matched.map(([v, u]) => this.segment({ v, u })), this.radius);
  }

  drawHalos(pen, frame, progress) {
    const { run, camera } = this;
    if (progress < TURN || frame === 0 || frame === run.last) return;
    camera.screen.forEach((point, v) => {
      const changed = run.state(v, frame) !== run.state(v, frame - 1);
      if (changed) pen.halo(point, this.radius * this.sizes[v]);
    });
  }

  /** Arrows for the algorithm's messages other than 0. Residual weights show in the vertices. */
  drawMessages(pen, edges, frame, progress) {
    const { run } = this;
    const { stage, sends } = run.frames[frame];
    if (stage || !sends || sends === "residual") return;
    if (this.sentAt !== frame) {
      this.sent = run.vertices.map((vertex, v) => vertex && run.sent(v, frame));
      this.sentAt = frame;
    }
    const isAnswer = ANSWERS.has(sends);
    const arrows = edges
      .flatMap(({ v, u }) => [{ v, u }, { v: u, u: v }])
      .map((edge) => ({ ends: this.segment(edge), value: this.sent[edge.v]?.get(edge.u) }))
      .filter(({ ends, value }) => value && ends.some((end) => this.camera.shows(end)));
    for (const { ends: [from, to], value } of arrows) {
      const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
      const length = Math.hypot(dx, dy);
      const size = clamp(length / 5, 3, arrows.length > 400 ? 5 : this.radius * 0.4 + 4.5);
      const reach = 0.2 + 0.28 * progress;
      if (length > 12 && arrows.length <= 2000) pen.arrow(from, to, reach, size, isAnswer);
      else pen.stub(from, to, reach, arrows.length > 2500 ? 0.3 : 1, isAnswer);
      if (length < 50 || arrows.length > 2 * MOST_LABELS) continue;
      const [along, aside] = [reach - size / length, 11 / length];
      this.labels.unshift({
        words: brief(value, run.decimals(frame)),
        point: [from[0] + dx * along + dy * aside, from[1] + dy * along - dx * aside],
        colour: isAnswer ? "answer" : "proposal",
        bold: true,
      });
    }
  }

  drawVertices(pen, frame, progress) {
    const { run, camera } = this;
    const before = Math.max(frame - 1, 0);
    const shown = range(run.vertices.length).filter((v) => camera.shows(camera.screen[v]));
    for (const v of shown) {
      const [point, radius] = [camera.screen[v], this.radius * this.sizes[v]];
      const state = run.state(v, progress < TURN ? before : frame);
      const drained = Math.min(progress / TURN, 1);
      const level = () => run.level(v, before) * (1 - drained) + run.level(v, frame) * drained;
      if (run.graph.looped[v]) {
        pen.circle([point[0] + radius, point[1] - radius], radius * 0.7, { stroke: "live" });
      }
      pen.vertex(point, radius, state, state === ACTIVE ? level() : 0);
      if (state === ACTIVE && this.radius >= 9) {
        const words = brief(run.residual(v, frame), run.trace.message_decimals);
        if (words.length * 6 < 2 * radius) pen.figure(words, point);
      }
      if (shown.length <= MOST_LABELS && v !== this.view.selected) {
        this.labels.push(this.nameTag(v, "quiet", false));
      }
    }
    for (const restart of run.trace.restarts.filter((each) => each.frame <= frame)) {
      for (const v of restart.vertices) pen.restart(camera.screen[v], this.radius * this.sizes[v]);
    }
  }

  nameTag(v, colour, bold) {
    const [[x, y], letters] = [this.camera.screen[v], [...this.run.name(v)]];
    const words = letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : letters.join("");
    const below = this.radius * this.sizes[v] * (bold ? 1.25 : 1) + (bold ? 13 : 8);
    return { words, point: [x, y + below], colour, bold, always: bold };
  }

  /** Writes labels in order of importance, leaving out those that would cover something. */
  drawLabels(pen) {
    const { camera } = this;
    if (!this.labels.length) return;
    const taken = camera.screen
      .filter((point) => camera.shows(point))
      .map(([x, y]) => ({ x, y, halfWidth: this.radius, halfHeight: this.radius * 0.7 }));
    for (const { words, point: [x, y], colour, bold, always } of this.labels) {
      const box = { x, y, halfWidth: words.length * 3.2 + 1, halfHeight: 5.5 };
      const meets = (other) =>
        Math.abs(other.x - x) < other.halfWidth + box.halfWidth &&
        Math.abs(other.y - y) < other.halfHeight + box.halfHeight;
      if (!always && taken.some(meets)) continue;
      taken.push(box);
      pen.text(words, [x, y], colour, bold);
    }
  }
}
