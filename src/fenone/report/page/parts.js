// What the sections are built from. Strings become text nodes, never markup.

const report = JSON.parse(document.getElementById("report").textContent);

function fill(node, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((each) => each != null && each !== false));
  return node;
}

const h = (tag, properties, ...children) => fill(document.createElement(tag), properties, children);
const svg = (tag, properties, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
const replace = (node, ...children) => (node.replaceChildren(), fill(node, {}, children));
const hint = (...children) => h("p", { class: "hint" }, children);

const unique = (items) => [...new Set(items)];
const fixed = (value, digits = 2) => (value == null ? "–" : value.toFixed(digits));
const signed = (value) => (value < 0 ? "−" : "+") + Math.abs(value).toFixed(2);
const whole = (value) => value?.toLocaleString("en") ?? "–";
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (part, total) => (total ? (100 * part) / total : null);
const share = (part, total) => `${(100 * part) / (total || 1)}%`;
const bar = (value, most) => h("div", { class: "track" }, h("i", { class: "bar", style: `width:${share(value, most)}` }));

function menu(label, names, chosen, onchange) {
  const options = names.map((name) => h("option", { value: name, selected: name === chosen }, name));
  const select = h("select", { "aria-label": label, onchange: () => onchange(select.value) }, options);
  return h("label", {}, `${label} `, select);
}

// A column has a `title`, and the `key` that sorts it, the way to `show` a row, or both. Text columns set `left`.
// `limit` rows are drawn at first, and a button draws more. `order` is the sorting, if it should outlive the table.
function table(columns, rows, { limit = Infinity, order = {}, mark = () => null } = {}) {
  const body = h("tbody", {});
  const more = h("button", { class: "more", onclick: () => ((limit *= 3), draw()) });
  const collator = new Intl.Collator(undefined, { numeric: true });
  const kind = (column) => `${column.left ? "left" : ""} ${column.class ?? ""}`;
  const heads = columns.map((column, number) => {
    const onclick = () => {
      Object.assign(order, { by: number, sign: order.by === number ? -order.sign : 1 });
      draw();
    };
    const title = column.key ? h("button", { onclick }, column.title) : column.title;
    return h("th", { class: kind(column), scope: "col" }, title);
  });

  function compare(first, second) {
    const [a, b] = [first, second].map(columns[order.by].key);
    if (a == null || b == null) return (a == null) - (b == null);
    return order.sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
  }

  function draw() {
    const sorted = order.sign ? [...rows].sort(compare) : rows;
    const cells = (row) => columns.map((column) => h("td", { class: kind(column) }, (column.show ?? column.key)(row)));
    replace(body, sorted.slice(0, limit).map((row) => h("tr", { class: mark(row) }, cells(row))));
    const way = order.sign > 0 ? "ascending" : "descending";
    heads.forEach((head, number) => head.setAttribute("aria-sort", number === order.by ? way : "none"));
    more.hidden = rows.length <= limit;
    more.textContent = `Show more (${whole(rows.length - limit)} left)`;
  }

  draw();
  return h("div", { class: "table" }, h("table", {}, h("thead", {}, h("tr", {}, heads)), body), more);
}

// [reference word, hypothesis word, C, S, I or D] from the compact form of mistakes.py.
function unpack(kinds, wrong, reference) {
  const [said, heard] = [reference.split(" ").values(), wrong.split(" ").values()];
  return [...kinds].map((kind) => {
    const word = kind === "I" ? "" : said.next().value;
    return [word, kind === "C" ? word : kind === "D" ? "" : heard.next().value, kind];
  });
}

const errorsIn = (kinds) => kinds.replaceAll("C", "").length;
const wordsIn = (kinds) => kinds.replaceAll("I", "").length;

// The reference over the hypothesis, word by word.
function pairs(words) {
  const titles = { S: "substituted", D: "deleted", I: "inserted" };
  const pair = ([said, heard, kind]) =>
    h("span", { class: kind, title: titles[kind] }, h("b", {}, said || "∗"), h("i", {}, heard || "∗"));
  return h("div", { class: "pairs", dir: "auto" }, words.length ? words.map(pair) : "(no words)");
}
