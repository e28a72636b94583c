// The proof of the bound, the sum that cliques make, and the changes to a placement.

const SIZE_WORDS = { 1: "Single vertices", 2: "Linked pairs", 3: "Triangles" };
const LIST_TITLES = {
  added: "Add",
  removed: "Remove",
  missing: "Required, but missing:",
  "must go": "Forbidden, but placed:",
  "could go": "Could go:",
};

/** A figure of the proof, to two more places than the weights have. Its title is exact. */
function amount(tag, units, proofDecimals, decimals) {
  const title = spell(units, proofDecimals);
  return element(tag, { title }, rounded(units, proofDecimals, decimals + 2));
}

/** A weight that the nodes worked with, as the figure that the user asked for. */
function asAsked({ total, independent, charges }, units) {
  return independent ? BigInt(total) - BigInt(units) : BigInt(charges?.fixed ?? 0) + BigInt(units);
}

/** Whichever of the cliques and the steps proves the most comes first. */
function showProof(data) {
  const { proof, certificate, bound, decimals, independent, charges } = data;
  /** A bound on the cover, as one on what the user asked for. */
  const limitOf = (units) => spell(asAsked(data, units), decimals);
  byId("proof-title").textContent = independent
    ? `Why no independent set weighs more than ${limitOf(bound)}`
    : `Why no cover ${charges ? "costs" : "weighs"} less than ${limitOf(bound)}`;
  if (charges) {
    byId("charged").textContent = "The proof and the rounds use charged weights: " +
      `${spell(charges.each, decimals)} more for a vertex that would be added, and as much less, ` +
      "down to 0, for one that is placed. A cover costs its charged weight and a fixed " +
      `${spell(charges.fixed, decimals)}. The table has the true weights.`;
  }
  showCliques(data, limitOf(proof.bound));
  showSteps(data, limitOf);
  if (!certificate?.leads) return;
  const words = proof.bound === bound ? "the same bound" : `a weaker bound, ${limitOf(proof.bound)}`;
  const summary = element("summary", {}, `A simpler proof gives ${words}`);
  byId("steps").after(element("details", {}, summary, byId("by-cliques")));
  byId("show-cliques").textContent = "Show the simpler proof";
}

function showNoProof() {
  byId("proof-title").textContent = "No proof";
  byId("open").textContent = "The agents' answers make no checked cover, so nothing is claimed about weight.";
  for (const id of ["by-cliques", "steps"]) byId(id).remove();
}

function showCliques({ proof, total, decimals, independent, charges }, limit) {
  const { bound } = proof;
  byId("proof-idea").textContent =
    "A clique is a group of vertices that are all linked to each other, and a cover can leave " +
    "out only one of them. The nodes gave each clique a value, which it pays towards the weight " +
    "of each member. So every cover collects that value from all members but one, except where " +
    "a vertex is paid more than it weighs." +
    (independent ? " An independent set is what a cover leaves out." : "");
  const sizeWords = (size) =>
    SIZE_WORDS[size] ?? `Cliques of ${size}${size === proof.largest_size ? " or more" : ""}`;
  const terms = [
    ...proof.sizes.map(([size, ...term]) => [sizeWords(size), ...term]),
    ["Vertices that must be inside", ...proof.forced],
    ["Overpaid vertices", ...proof.overloaded],
  ].filter(([, count]) => count);
  const scaled = BigInt(bound) * 10n ** BigInt(proof.decimals - decimals);
  const rest = terms.reduce((left, [, , units]) => left - BigInt(units), scaled);
  if (rest) terms.push(["Rounding up", 0, rest]);
  if (!terms.length) terms.push(["Nothing", 0, 0]);
  for (const [words, count, units] of terms) {
    const figure = amount("span", units, proof.decimals, decimals);
    byId("terms").append(tableRow([words, count ? spell(count) : "", figure]));
  }
  const least = charges ? "The charged weight is at least" : "Every cover weighs at least";
  const sums = [[least, spell(bound, decimals)]];
  if (charges) {
    sums.push(["The fixed cost is", spell(charges.fixed, decimals)]);
    sums.push(["Every cover costs at least", limit]);
  }
  if (independent) {
    sums.push(["All vertices weigh", spell(total, decimals)], ["That leaves at most", limit]);
  }
  for (const [words, figure] of sums) {
    const row = tableRow([words, figure]);
    row.firstChild.colSpan = 2;
    byId("sums").append(row);
  }
}

/** One clique worked through: the most valuable of three or more vertices, if there is one. */
function showExample(view) {
  const { cliques, decimals, proofDecimals } = view.network;
  const clique = cliques.find(({ members }) => members.length > 2) ?? cliques[0];
  if (!clique) return;
  const held = clique.members.length - 1;
  const value = amount("strong", clique.value, proofDecimals, decimals);
  byId("example").append(
    element("p", {}, "For example, this clique has the value ", value, ":"),
    chips(view, clique.members),
    element("p", {}, `Every cover holds at least ${held} of these, so that counts ${times(held)}.`),
  );
}

function showChanges({ changes }, view) {
  if (!changes) return byId("changes").remove();
  changes.forEach(({ mark, count, first }) => {
    if (!count) return;
    const title = element("strong", { class: slug(mark) }, `${LIST_TITLES[mark]} ${spell(count)}`);
    const row = element("div", { id: slug(mark), class: "chips" }, title);
    if (view.network) row.append(...first.map(([v]) => v).sort(byName(view.network)).map(chip(view)));
    else row.append(...first.map(([, name]) => element("bdi", { class: "chip" }, name)));
    const more = `and ${spell(count - first.length)} more`;
    if (count > first.length && view.network) {
      row.append(element("button", { class: "chip", type: "button" }, `${more}…`));
      row.lastChild.onclick = () => view.table.showOnly(mark);
    } else if (count > first.length) row.append(more);
    byId("changes").append(row);
  });
}
