// The systems side by side, and where their errors are.

function interval(row, least, most) {
  if (row.wer == null) return null;
  const [low, high] = row.interval ?? [row.wer, row.wer];
  return h(
    "div",
    { class: "track", title: row.over && `drawn over ${row.over}` },
    h("i", { class: "range", style: `left:${share(low - least, most - least)};width:${share(high - low, most - least)}` }),
    h("i", { class: "dot", style: `left:${share(row.wer - least, most - least)}` }),
  );
}

function difference({ system, difference }) {
  if (!difference) return system === report.system ? h("small", {}, "baseline") : "–";
  const [value, low, high] = difference;
  const verdict = high < 0 ? "better" : low > 0 ? "worse" : "unclear";
  return [h("span", { class: verdict, title: verdict }, signed(value)), h("small", {}, ` ${signed(low)} to ${signed(high)}`)];
}

function scoreTable(scores, set, baseline) {
  const rows = scores.filter((row) => row.set === set);
  const ends = rows.flatMap((row) => [row.wer, ...(row.interval ?? [])]);
  const rate = (title, name) => ({
    title,
    key: (row) => percent(row[name], row.words),
    show: (row) => fixed(percent(row[name], row.words), 1),
  });
  const others = unique(scores.map((row) => row.set)).filter((name) => name !== set);
  const on = (name, row) => scores.find((each) => each.set === name && each.system === row.system)?.wer;
  const columns = [
    { title: "system", left: true, key: (row) => row.system },
    ...others.map((name) => ({ title: name, key: (row) => on(name, row), show: (row) => fixed(on(name, row)) })),
    { title: `${set} WER`, key: (row) => row.wer, show: (row) => h("strong", {}, fixed(row.wer)) },
    { title: "95% interval", show: (row) => h("small", {}, row.interval?.map((end) => fixed(end, 1)).join(" to ")) },
    { title: "", class: "wide", show: (row) => interval(row, Math.min(...ends), Math.max(...ends)) },
    baseline && {
      title: `against ${baseline}`,
      key: (row) => (row.system === baseline ? 0 : row.difference?.[0]),
      show: difference,
    },
    rate("sub", "substitutions"),
    rate("del", "deletions"),
    rate("ins", "insertions"),
    { title: "LM weight", key: (row) => row.lm_weight },
    { title: "penalty", key: (row) => row.word_penalty },
    { title: "pdfs", key: (row) => row.pdfs, show: (row) => whole(row.pdfs) },
    { title: "parameters", key: (row) => row.parameters, show: (row) => whole(row.parameters) },
  ];
  return table(columns.filter(Boolean), rows, { mark: (row) => row.system === baseline && "chosen" });
}

function scoreTables(scores, baseline) {
  const sets = unique(scores.map((row) => row.set));
  const [place, first] = [h("div", {}), sets.includes(report.set) ? report.set : sets.at(-1)];
  const show = (set) => replace(place, scoreTable(scores, set, baseline));
  return [sets.length > 1 && h("div", { class: "controls" }, menu("Set", sets, first, show)), show(first)];
}

function systemsSection() {
  if (!report.scores.length) return hint("No decode has been scored yet.");
  return [
    scoreTables(report.scores, report.system),
    hint(
      "Errors in per cent of the words. Intervals are from a bootstrap over speakers, or over utterances if there are ",
      "under ten speakers. Differences are paired: one in colour is unlikely to be chance. Click a heading to sort.",
    ),
  ];
}

function speakerTable({ speakers, speaker_count }, search) {
  const wer = ([, errors, words]) => percent(errors, words);
  const most = Math.max(...speakers.map(wer));
  const columns = [
    { title: "speaker", left: true, key: (row) => row[0], show: (row) => search(row[0]) },
    { title: "words", key: (row) => row[2] },
    { title: "WER", key: wer, show: (row) => fixed(wer(row), 1) },
    { title: "", class: "wide", show: (row) => bar(wer(row), most) },
  ];
  const title = speakers.length < speaker_count ? `The worst ${speakers.length} of ${whole(speaker_count)}` : "By speaker";
  return h("div", { class: "speakers" }, h("h3", {}, title), table(columns, speakers, { limit: 15 }));
}

function confusionTables({ confusions }, search) {
  const word = (title, at) => ({ title, left: true, key: (row) => row[at], show: (row) => search(row[at]) });
  const [said, heard, times] = [word("said", 0), word("heard", 1), { title: "times", key: (row) => row[2] }];
  const kinds = [["S", "Confused", said, heard], ["D", "Deleted", said], ["I", "Inserted", heard]];
  return kinds.map(([kind, title, ...columns]) =>
    h("div", {}, h("h3", {}, title), confusions[kind].length ? table([...columns, times], confusions[kind]) : hint("None.")),
  );
}

function utteranceRows(set, number) {
  return set.utterances.flatMap(([name, speaker, said, ...results]) => {
    if (!results[number]) return [];
    const [kinds, wrong, reference = said] = results[number];
    const words = unpack(kinds, wrong, reference);
    const heard = words.map((each) => each[1]).filter(Boolean);
    const text = ` ${[name, speaker, reference, heard.join(" ")].join(" \n ")} `.toLowerCase();
    return [{ name, speaker, words, text, errors: errorsIn(kinds) }];
  });
}

function errorsSection() {
  const sets = report.sets.filter((set) => set.systems.length);
  if (!sets.length) return null;
  const state = { set: report.set, system: report.system, order: { by: 2, sign: -1 }, rows: [] };
  const [controls, summary] = [h("div", { class: "controls" }), h("div", { class: "columns" })];
  const [list, count] = [h("div", { id: "utterances" }), h("span", { class: "hint", role: "status" })];
  const box = h("input", { type: "search", placeholder: 'Search; "quotes" ask for whole words', "aria-label": "Search", oninput: filter });
  const onclick = (text) => () => ((box.value = text), filter(), box.scrollIntoView({ block: "center" }));
  const search = (text) => h("button", { class: "link", dir: "auto", onclick: onclick(`"${text}"`) }, text);
  const columns = [
    { title: "utterance", left: true, key: (row) => row.name },
    { title: "speaker", left: true, key: (row) => row.speaker },
    { title: "errors", key: (row) => row.errors },
    { title: "reference, over what was recognised", left: true, class: "rest", show: (row) => pairs(row.words) },
  ];

  function filter() {
    const wanted = box.value.normalize().toLowerCase().trim().replace(/\s+/g, " ").replace(/^"(.+)"$/, " $1 ");
    const rows = state.rows.filter((row) => row.text.includes(wanted));
    replace(list, table(columns, rows, { limit: 12, order: state.order }));
    count.textContent = `${whole(rows.length)} of ${counted(state.rows.length, "utterance")}${state.cut}`;
  }

  function show(change) {
    Object.assign(state, change);
    const set = sets.find((each) => each.name === state.set) ?? sets[0];
    const names = set.systems.map((each) => each.name);
    const number = Math.max(names.indexOf(state.system), 0);
    replace(
      controls,
      menu("System", names, names[number], (system) => show({ system })),
      menu("Set", sets.map((each) => each.name), set.name, (name) => show({ set: name })),
    );
    replace(summary, speakerTable(set.systems[number], search), confusionTables(set.systems[number], search));
    state.rows = utteranceRows(set, number);
    state.cut = set.utterances.length < set.count ? `, the worst of ${whole(set.count)}; --size-mb makes room for more` : "";
    filter();
  }

  show({});
  return [controls, summary, h("h3", {}, "By utterance"), h("div", { class: "controls" }, box, count), list];
}

function paperTable([name, [titles, ...rows]]) {
  const columns = titles.map((title, at) => {
    const left = rows.some((row) => Number.isNaN(Number(row[at])));
    return { title, left, key: (row) => (left ? row[at] : Number(row[at])), show: (row) => row[at] };
  });
  return [h("h4", {}, name), table(columns, rows)];
}

function papersSection() {
  if (!report.papers.length) return hint("None has run here. local/run_<method>.sh WORK runs a paper’s experiments.");
  const figure = ([name, src]) => h("figure", {}, h("img", { src, alt: name }), h("figcaption", {}, name));
  return report.papers.map((paper) => [
    h("h3", {}, `exp/${paper.name}`),
    paper.scores.length > 0 && scoreTables(paper.scores, null),
    paper.tables.map(paperTable),
    h("div", { class: "figures" }, paper.figures.map(figure)),
  ]);
}
