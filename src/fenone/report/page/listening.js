// An utterance's layers on one time axis.

function tier(spans, others, seconds, play) {
  const overlaps = (start, end, text) => others.some((each) => each[2] === text && each[0] < end && start < each[1]);
  const button = ([start, end, text]) => {
    const style = `left:${share(start, seconds)};width:${share(end - start, seconds)}`;
    const differs = others && !overlaps(start, end, text);
    const title = `${text}: ${fixed(start)} to ${fixed(end)} s`;
    return h("button", { style, title, class: differs && "differs", onclick: () => play(start, end) }, text);
  };
  return h("div", { class: "tier" }, spans.map(button));
}

function boundaryCurve({ values, offset, shift, threshold }, seconds) {
  const points = values.map((value, frame) => `${(offset + frame * shift).toFixed(3)},${(1 - value).toFixed(2)}`);
  return svg(
    "svg",
    { class: "boundaries", viewBox: `0 -0.05 ${seconds} 1.1`, preserveAspectRatio: "none" },
    svg("line", { x2: seconds, y1: 1 - threshold, y2: 1 - threshold }),
    svg("polyline", { points: points.join(" ") }),
  );
}

function gammaLayer({ names, image, span: [start, end] }, seconds) {
  const style = `left:${share(start, seconds)};width:${share(end - start, seconds)}`;
  const label = h("div", { class: "names" }, h("span", {}, "gammas"), h("div", {}, names.map((name) => h("div", {}, name))));
  const picture = h("img", { src: image, style, alt: "posteriors of the phones, by frame" });
  return [label, h("div", { class: "gammas", style: `--rows:${names.length}` }, picture)];
}

function timeAxis(seconds) {
  const step = [0.1, 0.25, 0.5, 1].find((each) => seconds / each < 12) ?? 2;
  const ticks = Array.from({ length: Math.ceil(seconds / step - 0.3) }, (_, number) => number * step);
  return h("div", { class: "axis" }, ticks.map((at) => h("span", { style: `left:${share(at, seconds)}` }, +at.toFixed(2))));
}

function example(item) {
  const [{ said, heard }, [kinds]] = [item, item.result];
  const ends = [said, heard].flatMap((each) => each?.words.map((word) => word[1]) ?? []);
  const seconds = item.seconds ?? Math.max(0.1, ...ends);
  const audio = item.audio && h("audio", { controls: true, preload: "metadata", src: item.audio });
  const cursor = h("i", { class: "cursor", hidden: true });
  let stop = Infinity;

  function play(start, end) {
    if (!audio) return;
    [audio.currentTime, stop] = [start, end];
    audio.play().catch(() => {}); // refused if a pause comes first
  }

  function follow() {
    if (audio.currentTime >= stop) audio.pause();
    [cursor.hidden, cursor.style.left] = [audio.paused, share(audio.currentTime, seconds)];
    if (audio.paused) return void (stop = Infinity);
    const [view, at] = [grid.parentNode, cursor.offsetLeft];
    if (at < view.scrollLeft || at > view.scrollLeft + view.clientWidth - 130) view.scrollLeft = at - 20;
    requestAnimationFrame(follow);
  }

  audio?.addEventListener("play", () => {
    document.querySelectorAll("audio").forEach((other) => other !== audio && other.pause());
    follow();
  });
  const seek = (event) => play((seconds * event.offsetX) / event.target.clientWidth, Infinity);
  const layers = [
    item.spectrogram && [
      `0 to ${item.hertz / 1000} kHz`,
      h("div", { class: "spectrogram" }, h("img", { src: item.spectrogram, alt: "spectrogram", onclick: seek }), cursor),
    ],
    said && ["said", tier(said.words, null, seconds, play)],
    said && ["phones", tier(said.phones, null, seconds, play)],
    heard && ["recognised", tier(heard.words, said?.words, seconds, play)],
    heard && ["phones", tier(heard.phones, said?.phones, seconds, play)],
    item.boundaries && ["P(boundary)", boundaryCurve(item.boundaries, seconds)],
    item.gammas && gammaLayer(item.gammas, seconds),
    ["seconds", timeAxis(seconds)],
  ].filter(Boolean);
  const grid = h(
    "div",
    { class: "layers", style: `min-width:${Math.round(130 + 210 * seconds)}px` },
    layers.map(([label, layer]) => [h("div", { class: "label" }, label), layer]),
  );
  const about = `speaker ${item.speaker} · ${counted(errorsIn(kinds), "error")} in ${counted(wordsIn(kinds), "word")}`;
  const title = h("div", {}, h("h3", {}, item.name), hint(about, item.cut && ` · the first ${seconds} s`));
  return h("article", {}, h("header", {}, title, audio), pairs(unpack(...item.result)), h("div", { class: "scroll" }, grid));
}

function listeningSection() {
  if (!report.listening?.items.length) return null;
  const { system, set, items } = report.listening;
  const cards = items.map(example);
  const buttons = items.map((item, number) => {
    const errors = errorsIn(item.result[0]);
    const badge = h("small", { class: errors ? "worse" : "better" }, errors ? counted(errors, "error") : "no errors");
    return h("button", { onclick: () => show(number) }, item.name, badge);
  });

  function show(chosen) {
    cards.forEach((card, number) => {
      card.hidden = number !== chosen;
      card.querySelector("audio")?.pause();
      buttons[number].setAttribute("aria-pressed", number === chosen);
    });
  }

  show(0);
  const missing = [["gammas", "gamma"], ["boundaries", "boundary"]].filter(([key]) => !items.some((item) => item[key]));
  return [
    hint(
      `The best and the worst of ${system} on ${set}. Click a word, a phone or the spectrogram to hear it. `,
      "All times are a model’s: “said” is the transcript, force-aligned. ",
      missing.map(([key, stage]) => `Stage ${stage} adds the ${key}. `),
    ),
    h("div", { class: "tabs" }, buttons),
    cards,
  ];
}
