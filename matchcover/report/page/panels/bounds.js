// The weight and the bound after each stage, closing in on the optimum from either side.

/** About five round figures that take in these two, all as BigInts. */
function roundTicks(least, most) {
  const span = most - least || most / 10n || 1n;
  const decade = 10n ** BigInt(String(span / 5n).length - 1);
  const step = [1n, 2n, 5n, 10n].map((each) => each * decade).find((each) => 5n * each >= span);
  const margin = span / 12n + 1n;
  const ticks = [least > margin ? ((least - margin) / step) * step : 0n];
  while (ticks.at(-1) < most + margin) ticks.push(ticks.at(-1) + step);
  return ticks;
}

function tickWords(units, decimals, longest) {
  const words = spell(units, decimals);
  return words.length > longest ? brief(units, decimals) : words;
}

class BoundsChart extends Plot {
  constructor(data, view) {
    super();
    const { stages, total, decimals, independent, charges } = data;
    Object.assign(this, { view, stages, decimals, independent, svg: byId("bounds-chart") });
    // At the start, all that is known is that all the vertices together are a cover.
    this.points = [{ weight: total, bound: 0 }, ...stages].map(({ weight, bound }) => ({
      weight: asAsked(data, weight),
      bound: asAsked(data, bound),
    }));
    this.titles = independent ? ["Set weight", "Upper bound"] : ["Cover weight", "Lower bound"];
    if (charges) {
      this.titles[0] = "Cost with changes";
      byId("bounds").querySelector("h2").textContent = "Cost and bound";
    }
    const rows = stages.map(({ name, rounds }, at) =>
      tableRow([name, spell(rounds), ...this.figures(at + 1)]),
    );
    const head = tableRow(["Stage", "Rounds", ...this.titles], "th");
    byId("table").append(element("table", {}, head, element("tbody", { id: "stage-rows" }, ...rows)));
    this.start((at) => (view.run.firsts[Math.max(at, 1)] ?? view.run.last + 1) - 1);
  }

  figures(at) {
    const { weight, bound } = this.points[at];
    return [weight, bound].map((units) => spell(units, this.decimals));
  }

  /** Round ticks around the stages' figures. The start is far larger, so it may be off the chart. */
  ticks() {
    const points = this.points.slice(this.stages.length > 1 ? 1 : 0);
    return roundTicks(...extremes(points.flatMap(({ weight, bound }) => [weight, bound])));
  }

  plot({ width, height }, add) {
    const { points, stages } = this;
    const ticks = this.ticks();
    const short = (units) => tickWords(units, this.decimals, 13);
    const left = 10 + 6.5 * Math.max(...ticks.map((tick) => short(tick).length));
    this.pitch = (width - left - 14) / stages.length;
    const longest = Math.max(...stages.map(({ name }) => name.length));
    const isSlanted = this.pitch < 6 * longest;
    const [top, bottom] = [12, height - (isSlanted ? 16 + 4 * Math.min(longest, 14) : 22)];
    const x = (this.x = (at) => left + at * this.pitch);
    const y = (units) => bottom - fraction(units - ticks[0], ticks.at(-1) - ticks[0]) * (bottom - top);
    const frame = { y: top, width, height: bottom - top, viewBox: `0 ${top} ${width} ${bottom - top}` };
    const [weights, limits] = ["weight", "bound"].map((key) => points.map((p, at) => [x(at), y(p[key])]));
    const between = [...weights, ...[...limits].reverse()].join(" ");
    add("svg", frame).append(shape("polygon", { class: "between", points: between }));
    for (const tick of ticks) {
      add("line", { class: "grid", x1: left, x2: x(stages.length), y1: y(tick), y2: y(tick) });
      add("text", { x: left - 6, y: y(tick) + 3.5, "text-anchor": "end" }, short(tick));
    }
    add("svg", frame).append(
      shape("polyline", { class: "line", points: weights.join(" ") }),
      shape("polyline", { class: "line bound", points: limits.join(" ") }),
    );
    const every = Math.ceil(16 / this.pitch);
    stages.forEach(({ name }, stage) => {
      const words = `After ${name}: ${this.figures(stage + 1).join(" and ")}`;
      for (const [line, kind, r] of [[weights, "dot", 4], [limits, "dot bound", 2.8]]) {
        const [cx, cy] = line[stage + 1];
        add("circle", { class: kind, cx, cy, r }).append(shape("title", {}, words));
      }
      if ((stages.length - 1 - stage) % every) return;
      const place = `translate(${x(stage + (isSlanted ? 1 : 0.5))} ${bottom + 14})`;
      const [turn, anchor] = isSlanted ? [" rotate(-35)", "end"] : ["", "middle"];
      add("text", { transform: place + turn, "text-anchor": anchor }, name);
    });
    [[weights, "tag"], [limits, "tag bound"]].forEach(([line, kind], at) => {
      const words = `${this.titles[at]} ${short(Object.values(points.at(-1))[at])}`;
      // The lines only converge, so a label clears its line if it does so at its left end.
      const begins = clamp(stages.length - (7.5 * words.length) / this.pitch, 0, stages.length - 0.01);
      const [[, from], [, to]] = line.slice(Math.floor(begins));
      const level = from + (to - from) * (begins % 1) + ((at === 0) !== this.independent ? -10 : 19);
      const place = { x: width - 8, y: clamp(level, top + 4, bottom - 3), "text-anchor": "end" };
      add("text", { class: kind, ...place }, words);
    });
    this.cursor = add("line", { class: "cursor", y1: top, y2: bottom });
  }

  show(frame) {
    const { frames, firsts, last } = this.view.run;
    const { stage } = frames[frame];
    const done = (frame - firsts[stage] + 1) / ((firsts[stage + 1] ?? last + 1) - firsts[stage]);
    this.moveCursor(stage + done, frame);
    const [weight, bound] = this.figures(Math.floor(stage + done));
    const [low, high] = this.independent ? [weight, bound] : [bound, weight];
    const known = low === high ? `is ${low}` : `lies between ${low} and ${high}`;
    byId("gap").textContent = `The optimum ${known}${frame === last ? "" : ", so far"}`;
  }
}
