// Draws a round's messages as arrows. Residual weights show in the vertices instead.

class Traffic {
  constructor(run, camera) {
    Object.assign(this, { run, camera });
  }

  /** What goes along `edges` in `frame`, other than 0, `progress` of the way there. */
  draw(pen, labels, edges, frame, progress) {
    const { run, camera } = this;
    if (!run.hasArrows(frame)) return;
    if (this.sentAt !== frame) {
      this.sent = run.vertices.map((vertex, v) => vertex && run.sent(v, frame));
      this.sentAt = frame;
    }
    const isAnswer = ANSWERS.has(run.frames[frame].sends);
    const arrows = edges
      .flatMap(({ v, u }) => [[v, u], [u, v]])
      .map(([v, u]) => ({ from: camera.screen[v], to: camera.screen[u], value: this.sent[v]?.get(u) }))
      .filter(({ from, to, value }) => value && (camera.shows(from) || camera.shows(to)));
    for (const { from, to, value } of arrows) {
      const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
      const length = Math.hypot(dx, dy);
      const size = clamp(length / 5, 3, arrows.length > 400 ? 5 : labels.radius * 0.4 + 4.5);
      const reach = 0.2 + 0.28 * progress;
      if (length > 12 && arrows.length <= 2000) pen.arrow(from, to, reach, size, isAnswer);
      else pen.stub(from, to, reach, arrows.length > 2500 ? 0.3 : 1, isAnswer);
      if (length < 50 || arrows.length > MOST_LABELS) continue;
      const [along, aside] = [reach - size / length, 11 / length];
      const point = [from[0] + dx * along + dy * aside, from[1] + dy * along - dx * aside];
      const style = { colour: isAnswer ? "answer" : "proposal", rank: 2 };
      labels.add(brief(value, run.decimals(frame)), () => [point], style);
    }
  }
}
