// The page: its sections in order.

function warningsSection() {
  if (!report.notes.length) return hint("None: no utterance was lost, no word is unknown, and no weight is at the edge of its grid.");
  const note = ({ title, advice, lines }) =>
    h("details", { class: "note" }, h("summary", {}, h("strong", {}, `${title}. `), advice), h("ul", {}, lines.map((line) => h("li", {}, line))));
  return report.notes.map(note);
}

function headline() {
  const row = report.scores.find((each) => each.system === report.system && each.set === report.set);
  if (!row) return "This run has no scores yet.";
  const systems = counted(unique(report.scores.map((each) => each.system)).length, "system");
  const tuned = report.scores.filter((each) => each.set === row.tuned_on).map((each) => each.wer);
  const best = tuned.filter((wer) => wer === Math.min(...tuned)).length > 1 ? "joint best" : "the best";
  const why = report.is_best && tuned.length ? `, ${best} of ${systems} on ${row.tuned_on},` : "";
  const wer = h("strong", {}, `${fixed(row.wer)}% WER`);
  return [h("strong", {}, row.system), why, " has ", wer, ` on the ${counted(row.words, "word")} of ${row.set}.`];
}

const sections = [
  ["systems", "Systems", systemsSection()],
  ["warnings", "Warnings", warningsSection()],
  ["listen", "Listen", listeningSection()],
  ["errors", "Errors", errorsSection()],
  ["training", "Training", curvesSection()],
  ["times", "Times", timesSection()],
  ["hmms", "HMMs", hmmsSection()],
  ["papers", "Papers", papersSection()],
].filter((section) => section[2]);

document.title = `${report.name}: fenone report`;
document.body.append(
  h(
    "nav",
    {},
    h("strong", {}, "fenone"),
    sections.map(([id, title]) => h("a", { href: `#${id}` }, title, id === "warnings" && report.notes.length > 0 && h("small", {}, report.notes.length))),
  ),
  h(
    "main",
    {},
    h("h1", {}, report.name),
    h("p", { class: "headline" }, headline()),
    sections.map(([id, title, content]) => h("section", { id }, h("h2", {}, title), content)),
    hint(`Written by fenone ${report.version}.`),
  ),
);
