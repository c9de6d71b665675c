"""fenone align, against the synthesiser's own times and against Praat."""

import csv
import shutil

import numpy as np
import pytest
import soundfile
from inprocess import call, put, refused
from recordings import RATE, as_folder, joined, said
from support import run

from fenone import Recognizer
from fenone.io.phone_times import read_phone_times
from fenone.io.textgrid import Interval, TextGrid, Tier, read_textgrid, write_textgrid

PRAAT = """form Labels
    sentence Path
endform
Read from file: path$
tiers = Get number of tiers
for tier to tiers
    name$ = Get tier name: tier
    count = Get number of intervals: tier
    for n to count
        label$ = Get label of interval: tier, n
        start = Get start time of interval: tier, n
        appendInfoLine: name$, tab$, fixed$(start, 4), tab$, label$
    endfor
endfor
"""


@pytest.fixture(scope="module")
def model(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("aligner") / "model"
    assert "true times" in call("export", demo / "exp/tri", folder).stderr
    return folder


@pytest.fixture(scope="module")
def truth(demo):
    return read_phone_times(demo / "corpus/words.ctm")


@pytest.fixture
def few(demo, tmp_path):
    utterances = dict(list(said(demo, "dev").items())[:3])
    return as_folder(utterances, tmp_path / "in"), utterances


def report(folder):
    return list(csv.DictReader((folder / "report.tsv").read_text().splitlines(), delimiter="\t"))


def start_errors(folder, truth):
    found = {key.split("-", 1)[1]: own for key, own in read_phone_times(folder / "words.ctm").items()}
    assert all([each.text for each in found[key]] == [each.text for each in truth[key]] for key in found)
    return np.array([abs(a.start - b.start) for key in found for a, b in zip(found[key], truth[key], strict=True)])


def labels(path, name):
    return [each for tier in read_textgrid(path).tiers if tier.name == name for each in tier.intervals if each.text]


def test_word_starts_of_unseen_voices(demo, model, truth, tmp_path):
    test = said(demo, "test")
    call("align", model, folder := as_folder(test, tmp_path / "in"), tmp_path / "out")
    errors = start_errors(tmp_path / "out", truth)
    assert len(errors) == sum(len(words.split()) for _, words in test.values())
    assert (errors <= 0.02).mean() >= 0.9 and errors.mean() <= 0.012
    for key, phones in read_phone_times(tmp_path / "out/phones.ctm").items():
        grid = tmp_path / "out" / key.split("-")[0] / f"{key.split('-', 1)[1]}.TextGrid"
        marked, edges = labels(grid, "phones"), {time for each in labels(grid, "words") for time in each[:2]}
        assert [each.text for each in marked] == [each.text for each in phones]
        assert edges <= {time for each in marked for time in each[:2]}
    # Without the training voices' true times, moving to the sharpest change still does most of it.
    call("export", "--calibrate=false", demo / "exp/tri", tmp_path / "plain")
    for refine in ("true", "false"):
        call("align", f"--refine={refine}", "--adapt=false", tmp_path / "plain", folder, tmp_path / refine)
    moved, unmoved = (start_errors(tmp_path / name, truth).mean() for name in ("true", "false"))
    assert errors.mean() < moved < 0.85 * unmoved


def test_swapped_transcripts_are_flagged_and_little_else(demo, model, tmp_path):
    utterances = said(demo, "dev") | said(demo, "test")
    keys = list(utterances)
    swapped = {key: (utterances[key][0], utterances[keys[n - 9]][1]) for n, key in enumerate(keys) if n % 12 == 3}
    done = call("align", "--adapt=false", model, as_folder(utterances | swapped, tmp_path / "in"), tmp_path / "out")
    flagged = {row["id"].split("-", 1)[1] for row in report(tmp_path / "out") if row["status"] != "ok"}
    assert flagged >= swapped.keys() and len(flagged) <= len(swapped) + 3 and "wrong transcripts" in done.stderr


def test_each_failure_has_its_cause(model, few, tmp_path):
    folder, [(audio, words), *_] = few[0], few[1].values()
    soundfile.write(folder / "hush.wav", np.zeros(RATE), RATE)
    put(folder / "broken.wav", "no audio")
    for name in ("lonely", "wordy", "binary", "untold", "accents"):
        shutil.copy(audio, folder / f"{name}.wav")
    texts = {"hush": "jim", "broken": "jim", "wordy": words * 20, "binary": b"\0\1\2", "untold": ""}
    for name, text in (texts | {"accents": f"{words} 日本".replace(words.split()[1], "neids")}).items():
        put(folder / f"{name}.txt", text)
    out = tmp_path / "out"
    assert "aligned 5 of 10" in call("align", model, folder, out).stderr
    causes = {row["id"]: f"{row['status']}: {row['cause']}" for row in report(out)}
    for name, start in {
        "hush": "failed: there is no speech",
        "broken": "failed: not readable audio",
        "lonely": "failed: it has no transcript",
        "untold": "suspect: there is sound that the transcript lacks",
        "binary": f"failed: {folder / 'binary.txt'}",
    }.items():
        assert causes[name].startswith(start)
    assert "do not fit" in causes["wordy"] and not (out / "wordy.TextGrid").exists()
    unknown = [line.split() for line in (out / "unknown_words.txt").read_text().splitlines()]
    assert ["NEIDS", "n"] in [each[:2] for each in unknown] and ["日"] in unknown
    assert [each.text for each in labels(out / "accents.TextGrid", "words")][-2:] == ["日", "本"]
    shutil.rmtree(folder / audio.parent.name)
    for name in ("untold", "accents"):
        (folder / f"{name}.wav").unlink()
    assert "nothing could be aligned" in refused("align", model, folder, out)
    assert len(report(out)) == 5 and not list(out.rglob("*.TextGrid"))


def test_no_work_of_the_user_is_lost(model, few, tmp_path):
    folder, out = few[0], tmp_path / "out"
    call("align", model, folder, out)
    first, *_ = sorted(out.rglob("*.TextGrid"))
    assert "warning" not in call("align", "--refine=false", model, folder, out).stderr
    put(first, corrected := first.read_text() + "\n")
    notes = put(out / "notes.txt", "mine")
    assert "your own work" in call("align", model, folder, out).stderr
    assert [path.read_text() for path in (out / ".backup").rglob("*.TextGrid")] == [corrected] and notes.exists()
    call("align", model, folder, folder)
    for path in folder.rglob("*.txt"):
        path.unlink()
    assert "would replace it" in refused("align", model, folder, folder, status=2)


def test_a_long_recording_with_faults_in_its_transcript(demo, model, truth):
    dev = said(demo, "dev")
    keys, (samples, starts) = list(dev), joined(dev, gap=0.1)
    told = [*keys[2:15], *keys[18:]]
    extra = " ".join(words for _, words in list(said(demo, "test").values())[:3])
    text = " ".join(dev[key][1] + f" {extra}" * (key == keys[27]) for key in told)
    found = Recognizer.load(model).align(samples, text, RATE)
    true = [(each.text, each.start + starts[key]) for key in told for each in truth[key]]
    hits = sum(
        any(word.text == name and abs(word.start - start) <= 0.03 for word in found.words) for name, start in true
    )
    assert hits > 0.88 * len(true) and " ".join(each.text for each in found.passages).split() == text.split()
    for moment in (starts[keys[1]], starts[keys[16]], starts[keys[28]]):
        assert any(each.problem and each.start - 1 < moment < each.end + 1 for each in found.passages)
    assert sum(bool(each.problem) for each in found.passages) <= 4


def test_the_speakers_of_a_textgrid_get_tiers_of_their_own(demo, model, truth, tmp_path):
    turns = dict(list(said(demo, "dev").items())[4:8])
    samples, starts = joined(turns, gap=0.5)
    soundfile.write(tmp_path / "talk.flac", samples, RATE)
    spans = {key: Interval(starts[key], starts[key] + soundfile.info(a).duration, w) for key, (a, w) in turns.items()}
    tiers = [Tier(who, [*spans.values()][n::2]) for n, who in enumerate(("Ана", "Bo"))]
    write_textgrid(tmp_path / "talk.TextGrid", TextGrid(0, len(samples) / RATE, tiers))
    call("align", model, tmp_path, tmp_path / "out")
    expected = [each.start + starts[key] for key in list(turns)[1::2] for each in truth[key]]
    assert [each.start for each in labels(tmp_path / "out/talk.TextGrid", "Bo - words")] == pytest.approx(
        expected, abs=0.1
    )
    assert labels(tmp_path / "out/talk.TextGrid", "Ана - phones")


def test_corrected_textgrids_teach_where_boundaries_go(demo, model, tmp_path):
    folder = as_folder(dict(list(said(demo, "dev").items())[:8]), tmp_path / "in")
    call("align", model, folder, folder)
    before = read_phone_times(folder / "words.ctm")
    for path in folder.rglob("*.TextGrid"):
        grid = read_textgrid(path)
        later = [Tier(t.name, [Interval(a + 0.03, b + 0.03, text) for a, b, text in t.intervals]) for t in grid.tiers]
        write_textgrid(path, TextGrid(0, grid.end, later))
    call("export", "--times", folder, model, tmp_path / "taught")
    call("align", tmp_path / "taught", folder, tmp_path / "out")
    after = read_phone_times(tmp_path / "out/words.ctm")
    shifts = [b.start - a.start for key in before for a, b in zip(before[key], after[key], strict=True)]
    assert 0.015 < np.mean(shifts) < 0.035
    assert "could be used" in refused("export", "--times", tmp_path / "out", model, tmp_path / "untaught")


@pytest.mark.skipif(not shutil.which("praat_nogui"), reason="Praat is not installed")
def test_praat_reads_quotes_and_any_script(model, few, tmp_path):
    (audio, words), folder = next(iter(few[1].values())), tmp_path / "odd"
    odd = dict(zip(words.split(), ['say"so', "ǃxóõ", "𐐷𐐻", "שלום"], strict=False))
    lexicon = {line.split()[0]: line.split()[2:] for line in (model / "lexicon.txt").read_text().splitlines()}
    added = put(tmp_path / "added", "".join(f"{odd[w]} {' '.join(each[:-2] for each in lexicon[w])}\n" for w in odd))
    shutil.copy(
        audio, put(folder / "a.txt", " ".join(odd.get(each, each) for each in words.split())).with_suffix(".wav")
    )
    call("align", "--add-words", added, model, folder, tmp_path)
    call("transcribe", "--output", tmp_path / "heard.TextGrid", model, audio)
    for path in (tmp_path / "heard.TextGrid", tmp_path / "a.TextGrid"):
        done = run("praat_nogui", "--utf8", "--no-pref-files", "--run", put(tmp_path / "list.praat", PRAAT), path)
        theirs = [(name, float(start), text) for name, start, text in (x.split("\t") for x in done.stdout.splitlines())]
        assert theirs == [
            (tier.name, each.start, each.text) for tier in read_textgrid(path).tiers for each in tier.intervals
        ]
    assert {text.casefold() for _, _, text in theirs} >= {each.casefold() for each in odd.values()}
