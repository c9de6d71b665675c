"""`fenone report`: what it gathers, and the page in a real browser."""

import base64
import io
import json
import re
import shutil

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused
from support import ROOT, run
from tone_corpus import ARPA, PITCHES, SENTENCES, write_corpus

from fenone.io.text import read_keyed
from fenone.report.page.logs import read_log
from fenone.scoring.details import operations, read_details, write_details

WORDS = ("</script><em>LÓ", "<img/src=x/onerror=alert(1)>")
SPEAKERS, PHONES, SYSTEM, UNKNOWN = ("<u>zoé", "&amp;\"'Åke"), ("<!--", "<em>"), "<u>gamma", "<script>new"
TOLD = [f"{SPEAKERS[0]}-2", f"{SPEAKERS[1]}-3"]  # the test set's text is wrong for these


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """The corpus of tones, with markup wherever users choose a name, and something for each section."""
    folder = tmp_path_factory.mktemp("report") / "<u>my work"
    for name, content in write_corpus(folder, WORDS, SPEAKERS, PHONES).items():
        put(folder / name.replace("data/", "data/dev/"), content)
    dev, test, lang, exp = (folder / name for name in ("data/dev", "data/test", "data/lang", "exp"))
    shutil.copytree(dev, test)
    text = read_keyed(dev / "text") | {TOLD[0]: f"{WORDS[0]} {UNKNOWN}", TOLD[1]: f"{WORDS[0]} {WORDS[0]} {WORDS[0]}"}
    put(test / "text", "".join(f"{key} {words}\n" for key, words in text.items()))
    for data in (dev, test):
        call("make-mfcc", "--nj=1", "--config", folder / "mfcc.conf", data)
        call("make-cmvn", data)
    call("prepare-lang", folder / "dict", "<UNK>", "unused", lang)
    call("format-lm", lang, folder / "lm.arpa", lang)
    call("train-mono", "--nj=1", "--totgauss=30", "--num-iters=6", dev, lang, exp / "mono")
    call("make-gamma", "--nj=1", "--units=states", lang, exp / "mono", exp / "mono", exp / "gamma")
    tiny = "--nj=1", "--epochs=2", "--width=8", "--dev-data", dev, "--dev-labels", exp / "mono"
    call("train-detector", *tiny, dev, exp / "mono", exp / "detector")
    shutil.copytree(exp / "gamma", exp / SYSTEM)
    # A grammar with one of the two words makes the second system the worse.
    call("format-lm", lang, put(folder / "half.arpa", ARPA.format(WORDS[0], "other")), folder / "half")
    for system, grammar in ((exp / "mono", lang), (exp / SYSTEM, folder / "half")):
        call("mkgraph", grammar, system, system / "graph")
        for data in (dev, test):
            decode = system / f"decode_{data.name}"
            call("decode", "--nj=1", "--lattice-beam=1", system / "graph", data, decode)
            weights = ["--weights-from", system / "decode_dev"] * (data == test)
            call("score", "--max-lmwt=8", *weights, data, system / "graph", decode)
    call("plot-curves", exp / "gamma_paper/<u>curves.png", exp / "detector")
    put(exp / "gamma_paper/table.tsv", "name\tvalue\n<em>ten\t10\nnine\t9\n")
    put(exp / "mono/unaligned.txt", "<em>lost its 3 frames are too few for its transcript\n")
    call("report", folder)
    return folder


def document(page):
    return json.loads(re.search(r'id="report">(.*?)</script>', page.read_text(encoding="utf-8"))[1])


def reported(work, *options):
    call("report", *options, work)
    return document(work / "exp/report.html")


def notes(found):
    return {note["title"]: "\n".join(note["lines"]) for note in found["notes"]}


@pytest.fixture
def copy(work, tmp_path):
    return shutil.copytree(work, tmp_path / "copy")


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def visit(browser):
    """Opens a page, and afterwards checks that it asked for nothing else and gave no message."""
    context, events, opened = browser.new_context(offline=True), [], []
    context.set_default_timeout(60_000)

    def open_page(path):
        page = context.new_page()
        for kind in ("console", "pageerror", "dialog", "websocket"):
            page.on(kind, lambda event: events.append(str(event)))
        page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert events == opened


def column(page, table, number):
    return page.locator(f"{table} tbody td:nth-child({number})").all_inner_texts()


def test_the_page_sorts_searches_and_plays(work, visit):
    page = visit(work / "exp/report.html")
    heading = page.locator("#systems").get_by_role("button", name="test WER")
    for order in (["mono", SYSTEM], [SYSTEM, "mono"]):
        heading.click()
        assert column(page, "#systems", 1) == order
    page.locator("#papers").get_by_role("button", name="value").click()
    assert column(page, "#papers", 2) == ["9", "10"]

    assert column(page, "#utterances", 1)[:2] == TOLD[::-1] and len(column(page, "#utterances", 1)) == len(SENTENCES)
    for wanted, found in ((UNKNOWN.upper(), TOLD[:1]), (".*", []), (TOLD[1], TOLD[1:])):
        page.get_by_role("searchbox").fill(wanted)
        assert column(page, "#utterances", 1) == found
    assert page.locator("#utterances .pairs i").all_inner_texts().count(WORDS[1]) == 1
    page.locator("#errors").get_by_role("button", name=SPEAKERS[0]).click()
    assert column(page, "#utterances", 2) == [SPEAKERS[0]] * 6
    page.locator("#errors").get_by_label("Set").select_option("dev")
    assert column(page, "#utterances", 3) == ["0"] * 6

    page.locator(".tabs button").last.click()
    card = page.locator("article:visible")
    audio = card.locator("audio").element_handle()
    card.locator(".tier").nth(2).get_by_role("button").last.click()
    ended = "audio => new Promise(done => audio.paused ? done() : audio.addEventListener('pause', done))"
    audio.evaluate(ended)
    start, end, length = audio.evaluate("audio => [audio.played.start(0), audio.currentTime, audio.duration]")
    word = document(work / "exp/report.html")["listening"]["items"][-1]["heard"]["words"][-1]
    assert (start, length) == pytest.approx((word[0], 0.94), abs=0.001) and end >= word[1] > start > 0.4
    assert all(card.locator(layer).is_visible() for layer in (".spectrogram", ".gammas", ".boundaries"))
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_markup_shows_as_text(work, visit):
    page = visit(work / "exp/report.html")
    for select in page.locator("select:visible").all():
        select.select_option(index=select.locator("option").count() - 1)
    for section, texts in {
        "h1": [work.name],
        "#systems": [SYSTEM],
        "#warnings": [UNKNOWN, "<em>lost"],
        "#listen": [*WORDS, *SPEAKERS, *PHONES],
        "#errors": [*WORDS, *SPEAKERS, SYSTEM],
        "#hmms": PHONES,
        "#papers": ["<u>curves.png", "<em>ten"],
    }.items():
        assert [text for text in texts if text not in page.locator(section).text_content()] == []
    assert page.locator("u, em, img[src=x]").count() == 0 and page.locator("script").count() == 2
    assert page.title() == f"{work.name}: fenone report"


def test_an_unfinished_run_has_a_page(copy, visit):
    shutil.rmtree(copy / "exp")
    put(
        copy / "exp/tri/log/train_deltas.log",
        "# Started at then\niteration 1: 9 Gaussians, log-likelihood -5.0 a frame",
    )
    assert "exp/tri/log/train_deltas.log: it is still running" in notes(reported(copy))["1 step not finished"]
    page = visit(copy / "exp/report.html")
    assert "No decode has been scored yet" in page.inner_text("#systems") and page.locator(".chart").count() == 1


def test_the_figures_are_those_of_results_and_compare(demo, tmp_path):
    call("report", "--system=mono", "--output", tmp_path / "page.html", demo)
    found = document(tmp_path / "page.html")
    rows = [line.split("\t")[:3] for line in (demo / "exp/results.tsv").read_text().splitlines()[1:]]
    assert [[row["system"], row["set"], f"{row['wer']:.2f}"] for row in found["scores"]] == rows
    assert all(row["interval"][0] <= row["wer"] <= row["interval"][1] for row in found["scores"])
    compared = call("compare", demo / "exp/mono", demo / "exp/sat").stdout.splitlines()[1].split("\t")[3:6]
    assert [f"{value:+.2f}" for value in found["scores"][-1]["difference"]] == compared
    assert [(each["name"], len(each["steps"])) for each in found["curves"]][:2] == [("mono", 40), ("tri", 35)]
    assert not any("could not be made" in title for title in notes(found))


def test_examples_have_their_own_sound_under_their_words(work):
    items = document(work / "exp/report.html")["listening"]["items"]
    assert [each["name"] for each in items[-2:]] == TOLD and set(items[0]["result"][0]) == {"C"}
    for item in items:
        samples, rate = soundfile.read(io.BytesIO(base64.b64decode(item["audio"].partition(",")[2])))
        spoken = SENTENCES[int(item["name"].rpartition("-")[2])]
        assert [word for *_, word in item["heard"]["words"]] == [WORDS[each] for each in spoken]
        for (start, end, _), word in zip(item["heard"]["words"], spoken, strict=True):
            part = samples[round(start * rate) : round(end * rate)]
            assert np.abs(np.fft.rfft(part, rate)).argmax() == pytest.approx(PITCHES[word], abs=5)
    assert [word for *_, word in items[-1]["said"]["words"]] == [WORDS[0]] * 3


def test_warnings(work):
    found = notes(document(work / "exp/report.html"))
    assert "<em>lost: its 3 frames" in found["1 utterance could not be aligned with their transcripts"]
    assert found["The lexicon lacks 1 word of the transcripts"] == f"data/test: 1 of 19 words: {UNKNOWN} (1)"
    edge = found["A language model weight was chosen at the edge of its grid"]
    assert edge.startswith(f"exp/{SYSTEM}/decode_dev: ") and "mono" not in edge
    assert len(found) == 3 and str(work.parent) not in (work / "exp/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("damage", [b"", b"\xff\x00 ref\n"])
@pytest.mark.parametrize(
    "pattern",
    [
        f"exp/{SYSTEM}/decode_test/weights.json",
        "exp/*/decode_test/scoring_kaldi/wer_details/per_*",
        "exp/*/decode_test/lat.1.gz",
        "exp/*/final.mdl",
        "exp/detector/[cd]*",
        "data/test/*.scp",
        "data/lang/*.txt",
        "audió/*",
    ],
)
def test_a_damaged_file_costs_only_its_part(copy, pattern, damage):
    for path in copy.glob(pattern):
        path.write_bytes(damage)
    found = reported(copy, "--force")
    assert any("could not be made" in title for title in notes(found)) and len(found["scores"]) >= 3


def test_a_large_run_keeps_its_worst_utterances_within_the_size(copy):
    references = {f"u{number}": [f"word{number}"] * 30 for number in range(1500)}
    hypotheses = references | {"u1234": ["other"]}
    speakers = {name: name[-1] for name in references}
    write_details(copy / "exp/mono/decode_dev/scoring_kaldi/wer_details", references, hypotheses, speakers)
    dev = reported(copy, "--size-mb=0.4", "--examples=0")["sets"][0]
    assert (copy / "exp/report.html").stat().st_size < 400_000 and dev["count"] == 1500 + len(SENTENCES)
    assert 200 < len(dev["utterances"]) < 1000 and "u1234" in [each[0] for each in dev["utterances"]]
    assert "the page is full" in str(reported(copy, "--size-mb=0", "--examples=0")["notes"])


def test_it_is_written_again_only_when_the_run_has_changed(copy):
    reported(copy)
    assert "up to date" in call("report", copy).stderr
    call("score", copy / "data/test", copy / "exp/mono/graph", copy / "exp/mono/decode_test")
    assert "would run" in call("report", "--dry-run", copy).stderr
    assert notes(reported(copy))["Weights were chosen on a test set"] == "exp/mono/decode_test"


def test_wrong_calls(work, tmp_path):
    assert "neither data/ nor exp/" in refused("report", tmp_path)
    assert "no such folder" in refused("report", tmp_path / "none")
    assert "it is a folder" in refused("report", "--output", tmp_path, work, status=2)
    assert "Give one of mono" in refused("report", "--system=tri", "--output", tmp_path / "a.html", work, status=2)
    assert not list(tmp_path.iterdir())


def test_report_is_every_recipes_last_stage_and_steps_know_their_stage(tmp_path):
    for recipe in ROOT.glob("egs/*/run.sh"):
        assert re.findall(r"^if stage (\w+)", recipe.read_text(), re.MULTILINE)[-1] == "report", recipe
    for stage in ("data", "report"):
        run(ROOT / "egs/demo/run.sh", "--work", tmp_path, "--sentences=1", "--stage", stage, "--stop-stage", stage)
    [stage] = document(tmp_path / "exp/report.html")["times"]
    assert stage["name"] == read_log(tmp_path / "data/log/prepare_demo.log").stage == "data" and stage["seconds"] > 0


def test_a_resumed_step_counts_its_attempts(tmp_path):
    lines = "# Started at a\nwarning: odd\n# Failed after 2.0 s: full\n"
    assert read_log(put(tmp_path / "step.log", lines)).failure == "full"
    found = read_log(put(tmp_path / "step.log", lines + "# Started at b\n# Finished in 1.5 s\n"))
    assert (found.seconds, found.failure, found.warnings) == (3.5, "", ["odd"])


SAID = st.lists(st.sampled_from(["a", "***", "ref", "#csid", "é"]), max_size=5)


@given(st.lists(st.tuples(SAID, SAID), min_size=1, max_size=4))
def test_details_are_read_as_they_were_written(tmp_path_factory, pairs):
    folder = tmp_path_factory.mktemp("details")
    write_details(folder, *({f"u{n}": pair[side] for n, pair in enumerate(pairs)} for side in (0, 1)), {})
    assert list(read_details(folder / "per_utt").values()) == [operations(*pair) for pair in pairs]
