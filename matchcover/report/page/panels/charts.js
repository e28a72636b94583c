// The run's totals by round, as charts that follow the player and as a table.

/** As `element`, for SVG. */
const shape = (tag, ...content) =>
  filled(document.createElementNS(byId("bounds-chart").namespaceURI, tag), ...content);

/** What the charts share. Each has `plot`, which sets `x` and `pitch`, and `show(frame)`. */
class Plot {
  /** Plots now and at each resize. A click goes to the frame that `frameAt` gives for its step. */
  start(frameAt) {
    this.svg.onclick = ({ clientX }) => {
      const at = (clientX - this.svg.getBoundingClientRect().left - this.x(0)) / this.pitch;
      this.view.seek(frameAt(Math.round(at)));
    };
    this.keepPlotted();
  }

  keepPlotted() {
    const draw = () => {
      this.svg.replaceChildren();
      this.plot(this.svg.getBoundingClientRect(), (...parts) => this.svg.appendChild(shape(...parts)));
      this.show(this.view.frame);
    };
    draw();
    new ResizeObserver(draw).observe(this.svg);
  }

  moveCursor(at, frame) {
    const visibility = frame === this.view.run.last ? "hidden" : "visible";
    filled(this.cursor, { x1: this.x(at), x2: this.x(at), visibility });
  }
}

/** Each series gives a frame's value as a logarithm, which no weight can overflow, and in words. */
function seriesOf({ trace, frames, firsts }, charges) {
  const count = (value) => ({ log: Math.log10(value), words: spell(value) });
  const decimals = trace.weight_decimals;
  const messages = frames.reduce((sum, frame) => sum + frame.messages, 0);
  const weight = charges ? "Charged weight inside" : "Weight inside";
  const all = [
    {
      title: "Active vertices",
      about: "Undecided vertices; in refinement, those that still exchange messages.",
      at: (f) => (f.sends || !f.stage ? count(f.active) : null),
      final: `${spell(frames[0].active)} at first`,
    },
    {
      title: "Potential",
      about: "The sum over edges of the product of their ends' residual weights, on a log scale.",
      logarithmic: true,
      final: `from ${roughly(log10(frames.find((f) => f.potential)?.potential ?? 0))}`,
      length: firsts[1] ?? frames.length,
      at: (f) => f.potential && { log: log10(f.potential), words: roughly(log10(f.potential)) },
    },
    {
      title: "Messages",
      about: "Values sent in a round, one for each direction of each live edge.",
      bars: true,
      final: `${spell(messages)} in all`,
      at: (f) => f.sends && count(Math.round(f.messages / f.rounds)),
    },
    {
      title: trace.stages[0] === "matching" ? "Vertices inside" : weight,
      about: "Of the vertices that are in the cover so far.",
      at: (f) => ({ log: log10(f.weight) - decimals, words: spell(f.weight, decimals) }),
    },
  ];
  return all.filter(({ at }) => frames.some((frame) => at(frame)?.log > -Infinity));
}

/** Three ticks as logarithms, and a function from a logarithm to its height from 0 to 1. */
function axis(logs, logarithmic) {
  const finite = logs.filter(Number.isFinite);
  const highest = finite.length ? Math.max(...finite) : 0;
  if (logarithmic) {
    const top = Math.ceil(highest);
    const bottom = Math.min(Math.floor(Math.min(...finite)), top - 1);
    // 0 has no logarithm, so it gets a line of its own below the scale.
    const height = (log) => (log === -Infinity ? 0 : 1 - (0.8 * (top - log)) / (top - bottom));
    const middle = top - bottom > 1 ? [Math.round((top + bottom) / 2)] : [];
    return { ticks: [-Infinity, bottom, ...middle, top], height };
  }
  const decade = Math.floor(highest);
  const tops = decade ? [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10] : [2, 4, 6, 8, 10];
  const top = decade + Math.log10(tops.find((each) => each >= 10 ** (highest - decade) - 1e-9));
  return { ticks: [-Infinity, top - Math.log10(2), top], height: (log) => 10 ** (log - top) };
}

class Chart extends Plot {
  constructor(run, series, view) {
    super();
    const frames = run.frames.slice(0, series.length);
    Object.assign(this, { run, series, view, frames, values: frames.map(series.at) });
    this.reading = element("span", { class: "quiet" });
    this.svg = shape("svg", { role: "img", "aria-label": `${series.title}. ${series.about}` });
    const title = element("h2", { title: series.about }, series.title);
    const caption = element("figcaption", {}, title, this.reading);
    byId("charts").append(element("figure", { class: "card chart" }, caption, this.svg));
    this.start((at) => clamp(at, 0, frames.length - 1));
  }

  plot({ width, height }, add) {
    const { frames, series, values } = this;
    const [left, top, bottom] = [44, 9, height - 19];
    this.pitch = (width - left) / frames.length;
    const x = (this.x = (frame) => left + (frame + 0.5) * this.pitch);
    const scale = axis(values.map((value) => value?.log), series.logarithmic);
    const y = (log) => bottom - scale.height(log) * (bottom - top);
    if (this.run.firsts[1] < frames.length) {
      const start = x(this.run.firsts[1] - 0.5);
      add("path", { class: "refining", d: `M${start} ${top}H${width}V${bottom}H${start}z` });
    }
    for (const tick of scale.ticks) {
      add("line", { class: "grid", x1: left, x2: width, y1: y(tick), y2: y(tick) });
      add("text", { x: left - 5, y: y(tick) + 3.5, "text-anchor": "end" }, roughly(tick));
    }
    add("text", { x: 0, y: height - 4 }, "round");
    let free = 0;
    frames.forEach((frame, at) => {
      if (!frame.sends || x(at) < free || x(at) > width - 14) return;
      const place = { x: x(at), y: height - 4, "text-anchor": "middle" };
      add("text", place, spell(frame.rounds_before + 1));
      free = x(at) + 44;
    });
    const points = values.flatMap((value, at) => (value ? [[x(at), y(value.log)]] : []));
    const half = this.pitch * (this.pitch > 4 ? 0.38 : 0.5);
    const bar = ([middle, end]) => `M${middle - half} ${bottom}V${end}h${2 * half}V${bottom}z`;
    if (series.bars) add("path", { class: "bars", d: points.map(bar).join("") });
    else add("polyline", { class: "line", points: [...points, ...points.slice(-1)].join(" ") });
    for (const [cx, cy] of series.logarithmic ? points : []) {
      add("circle", { class: "dot", cx, cy, r: clamp(this.pitch, 1, 3) });
    }
    this.cursor = add("line", { class: "cursor", y1: top, y2: bottom });
  }

  show(frame) {
    const at = Math.min(frame, this.frames.length - 1);
    this.moveCursor(at, frame);
    // The potential is measured once a phase, and holds in between.
    const readings = this.values.slice(this.series.logarithmic ? 0 : at, at + 1);
    const words = readings.findLast(Boolean)?.words ?? "0";
    this.reading.textContent = (frame === this.run.last && this.series.final) || words;
  }
}

/** Adds the rounds to the page's tables when they are first opened. */
function addRoundsTable(run, series) {
  const fill = () => {
    const rows = run.frames.map((frame, at) =>
      tableRow([run.when(at), frame.sends ?? "", ...series.map((s) => s.at(frame)?.words ?? "")]),
    );
    const head = tableRow(["When", "Sent", ...series.map((each) => each.title)], "th");
    byId("table").append(element("table", {}, head, ...rows));
  };
  byId("table").addEventListener("toggle", fill, { once: true });
}
