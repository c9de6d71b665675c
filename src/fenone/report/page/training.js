// Curves, times and HMMs.

// About four round numbers that cover the range.
function ticks(low, high) {
  const rough = (high - low || Math.abs(high) || 1) / 4;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, number) => +((first + number) * step).toPrecision(10));
}

const measureOf = (column) => column.replace(/^(train|dev)_/, "").replaceAll("_", " ");

function chart({ name, unit, steps, columns }, wanted) {
  const measures = Object.keys(columns).map(measureOf);
  const measure = measures.includes(wanted) ? wanted : measures[0];
  const lines = Object.entries(columns)
    .filter(([column]) => measureOf(column) === measure)
    .map(([column, values]) => ({
      kind: column.startsWith("dev_") ? "dev" : "train",
      points: steps.map((step, at) => [step, values[at]]).filter(([, value]) => value != null),
    }));
  const values = lines.flatMap((line) => line.points.map((point) => point[1]));
  if (!values.length) return null;
  const levels = ticks(Math.min(...values), Math.max(...values));
  const x = (step) => 44 + (208 * (step - steps[0])) / (steps.at(-1) - steps[0] || 1);
  const y = (value) => 124 - (116 * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const drawing = svg(
    "svg",
    { viewBox: "0 0 260 144", role: "img", "aria-label": `${measure} of ${name}` },
    levels.map((level) => [
      svg("line", { x1: 44, x2: 252, y1: y(level), y2: y(level) }),
      svg("text", { x: 38, y: y(level) + 3, "text-anchor": "end" }, level),
    ]),
    [[44, steps[0]], [148, unit], [252, steps.at(-1)]].map(([x, text]) => svg("text", { x, y: 140, "text-anchor": "middle" }, text)),
    lines.map(({ kind, points }) => [
      svg("polyline", { class: kind, points: points.map(([step, value]) => `${x(step)},${y(value)}`).join(" ") }),
      points.map(([step, value]) =>
        svg("circle", { class: kind, cx: x(step), cy: y(value), r: 1.8 }, svg("title", {}, `${unit} ${step}: ${value}`)),
      ),
    ]),
  );
  const legend = unit === "epoch" && lines.map(({ kind }) => [" ", h("small", { class: kind }, kind)]);
  return h("figure", { class: "chart" }, h("figcaption", {}, h("strong", {}, name), " ", h("small", {}, measure), legend), drawing);
}

function curvesSection() {
  if (!report.curves.length) return null;
  const networks = report.curves.filter((each) => each.unit === "epoch");
  const measures = unique(networks.flatMap((each) => Object.keys(each.columns).map(measureOf)));
  const place = h("div", { class: "charts" });
  const show = (measure) => replace(place, report.curves.map((each) => chart(each, measure)));
  return [measures.length > 1 && h("div", { class: "controls" }, menu("Networks show", measures, "loss", show)), show("loss")];
}

function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function timesSection() {
  if (!report.times.length) return null;
  const seconds = report.times.map((stage) => stage.seconds);
  const steps = (stage) =>
    h(
      "details",
      {},
      h("summary", {}, counted(stage.steps.length, "step")),
      stage.steps.map(([step, folder, time]) => h("div", {}, `${duration(time)} · ${step} `, h("small", {}, folder))),
    );
  const columns = [
    { title: "stage", left: true, key: (stage) => stage.name },
    { title: "time", key: (stage) => stage.seconds, show: (stage) => duration(stage.seconds) },
    { title: "", class: "half", show: (stage) => bar(stage.seconds, Math.max(...seconds)) },
    { title: "", left: true, class: "half", show: steps },
  ];
  const total = duration(seconds.reduce((sum, each) => sum + each));
  return [table(columns, report.times), hint(`${total} in all, on the clock: the last run of each step, without Python’s start.`)];
}

function hmm([name, classes, arcs]) {
  const [count, radius, middle] = [classes.length, 10, 42];
  const x = (state) => 36 + 50 * state - (state === count ? 14 : state < 0 ? -16 : 0);
  const edge = (state) => (state < 0 || state === count ? 0 : radius);
  const ways = (state) => arcs.filter(([from, to]) => from === state && to !== state).length;

  function arc([from, to, chance]) {
    const [start, end] = [x(from), x(to)];
    let [d, label] = [`M${start + edge(from)},${middle} H${end - edge(to)}`, [(start + end) / 2, middle - 4]];
    if (from === to) {
      [d, label] = [`M${start - 6},${middle - 8} c-9,-23 21,-23 12,0`, [start, middle - 29]];
    } else if (to !== from + 1) {
      const depth = Math.min(16 + 7 * Math.abs(to - from), 44) * (to > from ? 1 : -1.3);
      const level = (state) => middle + Math.sign(depth) * edge(state);
      d = `M${start},${level(from)} Q${(start + end) / 2},${middle + depth + Math.sign(depth) * 6} ${end},${level(to)}`;
      label = null;
    }
    const title = `${from < 0 ? "in" : from} → ${to === count ? "out" : to}: ${fixed(chance / 100)}`;
    const isPlain = from !== to && ways(from) === 1; // all that the loop leaves
    return svg(
      "g",
      {},
      svg("title", {}, title),
      svg("path", { d, "stroke-width": 0.6 + chance / 70 }),
      label && !isPlain && svg("text", { x: label[0], y: label[1] }, fixed(chance / 100).replace(/^0/, "")),
    );
  }

  const state = (shared, at) => [
    svg("circle", { cx: x(at), cy: middle, r: radius, style: shared != null && `fill:hsl(${(shared * 222.5) % 360} 70% 60% / .4)` }),
    shared != null && svg("text", { x: x(at), y: middle + 3 }, shared),
  ];
  const drawing = svg("svg", { width: x(count) + 4, height: 74, role: "img", "aria-label": name }, arcs.map(arc), classes.map(state));
  return h("figure", { class: "hmm" }, h("figcaption", {}, name), drawing);
}

function hmmsSection() {
  if (!report.hmms.length) return null;
  const places = { inside: "_I", "at the start": "_B", "at the end": "_E", alone: "_S" };
  const names = report.hmms.flatMap((each) => each.systems);
  const state = { system: names.includes(report.system) ? report.system : names[0], place: "inside" };
  const [drawings, place] = [h("div", { class: "hmms" }), menu("Place in the word", Object.keys(places), "", (place) => show({ place }))];

  function show(change) {
    const { system, place: where } = Object.assign(state, change);
    const { phones } = report.hmms.find((each) => each.systems.includes(system));
    const known = new Set(phones.map(([name]) => name));
    const isMarked = (name) => /_[BEIS]$/.test(name) && Object.values(places).every((end) => known.has(name.slice(0, -2) + end));
    const isShown = ([name]) => !isMarked(name) || (name.endsWith(places[where]) && !known.has(name.slice(0, -2)));
    place.hidden = !phones.some(([name]) => isMarked(name));
    return replace(drawings, phones.filter(isShown).map(hmm));
  }

  const head = svg("path", { d: "M0,0 L6,3 L0,6 z" });
  const marker = { id: "arrow", markerUnits: "userSpaceOnUse", markerWidth: 6, markerHeight: 6, refX: 5, refY: 3, orient: "auto" };
  return [
    h("div", { class: "controls" }, menu("System", names, state.system, (system) => show({ system })), place),
    hint(
      "Point at an arc for its probability. A phone that training never met keeps those that it began with. ",
      "A numbered state is a class, such as a fenone, that phones may share.",
    ),
    svg("svg", { class: "definitions" }, svg("marker", marker, head)),
    show({}),
  ];
}
