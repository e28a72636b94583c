// Says why a vertex ends as it does: the links that only it covers, and the cliques that pay for it.

const MOST_CHIPS = 40; // A chip is a button with a name. Both figures keep the panel short.
const MOST_CLIQUES = 12;
const MARK_WORDS = {
  added: "It is added to the placement.",
  removed: "It is removed from the placement.",
  missing: "The placement lacks it, against the constraints.",
  "must go": "The placement holds it, against the constraints.",
  "could go": "It could go on its own, and bare no link.",
};

/** Makes a button for a vertex, which selects it. */
const chip = (view) => (v) => {
  const name = view.network.name(v);
  const kind = view.network.isChosen(v) ? "chip chosen" : "chip";
  const button = element("button", { class: kind, type: "button", title: name, dir: "auto" }, name);
  button.onclick = () => view.select(v, true);
  return button;
};

/** Buttons for some of `count` vertices. */
function chips(view, vertices, count = vertices.length, attributes = {}) {
  const some = vertices.slice(0, MOST_CHIPS).sort(byName(view.network));
  const more = count > some.length ? [`and ${spell(count - some.length)} more`] : [];
  return element("div", { class: "chips", ...attributes }, ...some.map(chip(view)), ...more);
}

function* reasons(view, v) {
  const { network, run } = view;
  const name = network.name(v) === network.names[v] ? [] : [`name ${network.names[v]}`];
  const facts = [`weight ${network.weight(v)}`, counted(network.degrees[v], "link"), ...name];
  const state = network.stateWord(network.isChosen(v));
  const title = element("strong", {}, state[0].toUpperCase() + state.slice(1));
  yield element("p", { id: "vertex-facts" }, title, ` · ${facts.join(" · ")}`);
  for (const mark of network.marksOf(v)) if (MARK_WORDS[mark]) yield element("p", {}, MARK_WORDS[mark]);
  if (network.plan) return yield* linksInPlan(view, v);
  for (const words of marksInWords(network, v)) yield element("p", {}, words);
  const restarts = run.restarts(v).map(({ frame }) => run.when(frame).toLowerCase());
  if (restarts.length) yield element("p", {}, `Its node was restarted: ${restarts.join(", ")}.`);
  yield* links(view, v);
  if (network.proven) yield* payments(view, v);
}

function* marksInWords(network, v) {
  const { marks } = network;
  if (network.charged) {
    const stays = !Number(network.charged[v]) && network.inside[v] && !marks.added.has(v);
    yield `Its charged weight is ${spell(network.charged[v], network.decimals)}.` +
      (stays ? " Removing it would cost at least as much as it saves." : "");
  }
  if (marks.required.has(v)) yield "It is required, so the cover must hold it.";
  if (marks.forbidden.has(v)) yield "It is forbidden, so the cover must hold all its neighbours.";
  if (marks.looped.has(v)) yield "It has a self-loop, which nothing else can cover.";
  const forbidden = network.neighbours[v].find((u) => marks.forbidden.has(u));
  if (forbidden !== undefined) {
    yield `Its neighbour ${network.name(forbidden)} is forbidden, so the cover must hold it.`;
  }
  if (marks.lost.has(v)) {
    yield `Its node was lost${network.inside[v] ? ", so it counts as inside the cover" : ""}.`;
  }
}

function* links(view, v) {
  const { network } = view;
  const [count, degree] = [network.soleCount(v), network.degrees[v]];
  const heading = (words) => element("h3", {}, words);
  const bare = network.bare.filter((ends) => ends.includes(v));
  if (bare.length) {
    yield heading(`No monitor watches ${spell(bare.length)} of its links`);
    yield chips(view, bare.flat().filter((u) => u !== v));
  } else if (!degree) {
    yield heading("It has no links to other vertices");
  } else if (count) {
    yield heading(network.independent
      ? `It is linked to ${counted(count, "member")} of the set`
      : `Only it covers ${count === 1 ? "the link" : `the ${spell(count)} links`} to`);
    yield chips(view, network.sole(v), count, { id: "sole" });
  } else {
    yield heading(network.independent
      ? "None of its neighbours is in the set"
      : `Its neighbours ${network.inside[v] ? "also " : ""}cover all its links`);
    yield chips(view, network.neighbours[v], degree);
  }
}

function* payments(view, v) {
  const { network } = view;
  const { decimals, proofDecimals } = network;
  const count = network.clique_counts[v];
  if (!count) return yield element("h3", {}, "No clique of the proof holds it");
  const load = amount("span", network.loads[v], proofDecimals, decimals);
  const pay = count === 1 ? "1 clique pays " : `${spell(count)} cliques pay `;
  const weight = spell((network.charged ?? network.weights)[v], decimals);
  const towards = ` towards its ${network.charged ? "charged " : ""}weight of ${weight}`;
  yield element("h3", { id: "load" }, pay, load, towards);
  const listed = network.cliquesOf[v].slice(0, MOST_CLIQUES);
  for (const { value, members } of listed) {
    const figure = amount("strong", value, proofDecimals, decimals);
    yield element("div", { class: "clique" }, chips(view, members), figure);
  }
  if (count > listed.length) yield element("p", {}, `and ${spell(count - listed.length)} more`);
  const moral = network.cliquesSuffice
    ? "Where a cover meets the bound, cliques pay the whole weight of each vertex inside it, and " +
      "no more than the weight of any outside."
    : "These cliques, groups that are all linked to each other, make the simpler proof. It " +
      "gives a weaker bound, so they need not pay for every vertex inside the cover.";
  yield element("p", { class: "quiet" }, moral);
}
