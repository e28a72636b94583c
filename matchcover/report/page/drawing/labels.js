// Writes names and figures into the drawing wherever there is room for them.

const MOST_LABELS = 300; // A round figure. Each label is tested against all earlier ones.

class Labels {
  /** No label may cover a vertex of this `radius` at one of the `points`. */
  constructor(points, radius) {
    Object.assign(this, { points, radius, wanted: [] });
  }

  /** Those of higher `rank` go first, and from a rank of 3 on a label is written even if it overlaps. */
  add(words, places, { colour, rank = 0 }) {
    const letters = [...words.slice(0, 50)];
    const short = letters.length > 24 ? `${letters.slice(0, 23).join("")}…` : words;
    this.wanted.push({ words: short, places: places(short.length * 3.2 + 1), colour, rank });
  }

  /** A name below a vertex, or failing that above or beside it. */
  name(words, [x, y], reach, style) {
    const beside = (half) => [[x + reach + half + 3, y], [x - reach - half - 3, y]];
    this.add(words, (half) => [[x, y + reach + 8], [x, y - reach - 8], ...beside(half)], style);
  }

  write(pen) {
    if (!this.wanted.length) return;
    const { radius } = this;
    // Among very many vertices, the few labels that are wanted may cover some.
    const points = this.points.length > 4 * MOST_LABELS ? [] : this.points;
    const taken = points.map(([x, y]) => ({ x, y, across: radius, down: radius * 0.7 }));
    for (const { words, places, colour, rank } of this.wanted.sort((a, b) => b.rank - a.rank)) {
      const boxes = places.map(([x, y]) => ({ x, y, across: words.length * 3.2 + 1, down: 5.5 }));
      const meet = (a, b) =>
        Math.abs(a.x - b.x) < a.across + b.across && Math.abs(a.y - b.y) < a.down + b.down;
      const isFree = (box) => pen.holds(box) && !taken.some((other) => meet(box, other));
      const box = boxes.find(isFree) ?? (rank >= 3 && boxes[0]);
      if (!box) continue;
      taken.push(box);
      pen.text(words, [box.x, box.y], colour, rank >= 2);
    }
  }
}
