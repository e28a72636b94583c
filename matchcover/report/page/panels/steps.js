// A certificate's steps: how many vertices each kind settled, and what is still open.

/** By field of the checker's tally: a title, and what it means. */
const STEP_WORDS = {
  dominance: ["Safe to put in the cover", "A neighbour is always as good to leave out."],
  twins: ["Merged with a twin", "The two have the same neighbours, so one choice serves both."],
  struction: [
    "Folded away",
    "A vertex and its neighbours are replaced by the few choices among them that matter.",
  ],
  bounded: ["Priced without a search", "A sum over linked groups shows the least that they can cost."],
  searched: ["Left to search", "The search tries a vertex both in and out of the cover"],
  absent: [
    "Given no step",
    "They must be inside, weigh nothing, were paid off by cliques, or lie where no step was taken.",
  ],
};

function showSteps({ certificate, independent }, limitOf) {
  if (!certificate) return byId("steps").remove();
  const { tally, vertices, leads } = certificate;
  byId("steps-idea").textContent =
    "The run shrank the problem by steps that never lose the best answer, and a separate checker " +
    "went through every step again." +
    (leads && independent ? " An independent set is what a cover leaves out." : "") +
    (leads ? "" : ` The steps alone give a weaker bound, ${limitOf(certificate.bound)}.`);
  for (const [kind, [title, meaning]] of Object.entries(STEP_WORDS)) {
    const count = tally[kind];
    if (!count) continue;
    let gloss = meaning;
    if (kind === "searched") gloss += `, which it did ${times(tally.branches)}.`;
    if (count < 0) gloss += " Here that added more vertices than it removed.";
    const words = element("div", {}, title, element("p", { class: "quiet" }, gloss));
    byId("step-rows").append(tableRow([words, spell(count), percent(count, vertices)]));
  }
  byId("step-sum").append(tableRow(["All vertices", spell(vertices), ""]));
  byId("open").textContent = openInWords(certificate);
}

/** Rounded, but never to all or to nothing. */
function percent(part, whole) {
  const share = Math.round((100 * part) / whole);
  if (part < 0 || part > whole) return ""; // Folding added vertices.
  if (share === 100 && part < whole) return ">99%";
  return share ? `${share}%` : "<1%";
}

function openInWords({ tally, open: [components, vertices], optimal }) {
  if (vertices && !optimal) {
    const parts = counted(components, "part", "separate parts");
    return `Still open: ${counted(vertices, "vertex", "vertices")} of the shrunken problem, in ` +
      `${parts}. A better answer may lie there, and the bound allows for it.`;
  }
  if (!optimal) return "";
  return tally.searched || vertices ? "Nothing is left open." : "The steps left nothing to search.";
}
