"""fenone transcribe and Recognizer, on the demo's synthetic speech."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from inprocess import call, put, refused
from recordings import RATE, as_folder, errors, joined, said
from scipy.signal import resample_poly
from support import ROOT, fenone

from fenone import FenoneError, Recognizer
from fenone.io.text import read_keyed
from fenone.io.textgrid import read_textgrid


@pytest.fixture(scope="module")
def models(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name in ("tri", "sat"):
        call("export", "--calibrate=false", demo / "exp" / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def tri(models):
    return Recognizer.load(models / "tri")


@pytest.fixture(scope="module")
def sample(demo, tri):
    """A recording that the model gets right."""
    return next((audio, words) for audio, words in said(demo, "dev").values() if tri.transcribe(audio).text == words)


def test_a_moved_read_only_model_prints_just_the_words(models, sample, tmp_path):
    model = shutil.copytree(models / "tri", tmp_path / "my model")
    assert not any(b"/exp/" in path.read_bytes() or b"/data/" in path.read_bytes() for path in model.iterdir())
    model.chmod(0o555)
    before = {path: path.stat().st_mtime_ns for path in (model, *model.iterdir())}
    environment = {"PYTHONPROFILEIMPORTTIME": "1"}
    done = fenone("transcribe", model, "-", stdin=sample[0].read_bytes(), text=False, env=environment)
    assert done.stdout.decode() == sample[1] + "\n" and b"torch" not in done.stderr
    assert before == {path: path.stat().st_mtime_ns for path in (model, *model.iterdir())}


def test_a_folder_is_recognised_as_the_recipe_did_and_sat_adapts(demo, models, tmp_path):
    test = said(demo, "test")
    folder, references = as_folder(test, tmp_path), [words for _, words in test.values()]

    def wer(model, *options):
        lines = call("transcribe", *options, models / model, folder).stdout.splitlines()
        assert [line.split()[0] for line in lines] == list(test)
        return errors(references, [line.partition(" ")[2] for line in lines])

    found = {name: wer(name) for name in ("tri", "sat")}
    for name, ours in found.items():
        assert ours <= errors(references, read_keyed(demo / f"exp/{name}/decode_test/hyp.txt").values()) + 2
    assert found["sat"] < wer("sat", "--adapt=false") - 2


@pytest.mark.parametrize(("rate", "suffix"), [(44100, "flac"), (22050, "ogg"), (48000, "wav")])
def test_any_rate_gain_and_channel(models, sample, tmp_path, rate, suffix):
    samples = resample_poly(soundfile.read(sample[0])[0], rate, RATE) / 10
    soundfile.write(path := tmp_path / f"a.{suffix}", np.column_stack((0 * samples, samples)), rate)
    assert call("transcribe", "--channel=1", models / "tri", path).stdout == sample[1] + "\n"


def test_silence_gives_no_words_and_does_not_disturb_speech(tri, sample):
    speech, hiss = soundfile.read(sample[0])[0], np.random.default_rng(0).standard_normal(20 * RATE)
    for nothing in (np.zeros(0), np.zeros(100), np.zeros(3 * RATE), hiss / 100):
        assert tri.transcribe(nothing, RATE).words == ()
    alone = tri.transcribe(speech, RATE)
    for quiet in (0 * hiss, speech[:1000].std() * hiss):
        padded = tri.transcribe(np.concatenate((quiet, speech, quiet)), RATE)
        assert padded.text == sample[1]
        assert [word.start - 20 for word in padded.words] == pytest.approx([w.start for w in alone.words], abs=0.031)


def test_bad_files_are_listed_and_the_rest_goes_on(models, sample, tmp_path):
    soundfile.write(tmp_path / "blink.wav", np.zeros(160), RATE)
    soundfile.write(tmp_path / "hush.wav", np.zeros(RATE), RATE)
    bad = put(tmp_path / "empty.wav", ""), put(tmp_path / "text.wav", "no audio")
    shutil.copy(sample[0], tmp_path / "good $(x) |.wav")
    done = call("transcribe", models / "tri", tmp_path)
    assert done.stdout == f"good_$(x)_| {sample[1]}\nhush\n"
    assert all(each in done.stderr for each in ("blink.wav: too short", "empty.wav", "text.wav", "3 of 5", "in hush"))
    assert "none of the 2 files" in refused("transcribe", models / "tri", *bad)
    assert "text.wav" in refused("transcribe", models / "tri", bad[1])
    assert "no such file" in refused("transcribe", models / "tri", sample[0], tmp_path / "typo.wav")
    assert "holds no audio" in refused("transcribe", models / "tri", models)


def test_the_formats_agree(demo, models, tmp_path):
    first, second = (audio for audio, _ in list(said(demo, "dev").values())[:2])
    model = models / "tri"
    one = json.loads(call("transcribe", "--format=json", model, first).stdout)
    both = json.loads(call("transcribe", "--format=JSON", model, first, second).stdout)
    assert (
        both[0] == one
        and both[1]["name"] == second.stem
        and one["duration"] == pytest.approx(soundfile.info(first).duration, abs=1e-4)
    )
    assert all(
        0 <= word["start"] < word["end"] <= one["duration"] and 0 < word["confidence"] <= 1 for word in one["words"]
    )
    call("transcribe", "--output", tmp_path / "all.ctm", model, first, second)
    rows = [line.split() for line in (tmp_path / "all.ctm").read_text().splitlines()]
    assert [(row[0], row[4]) for row in rows] == [
        (each["name"], word["text"]) for each in both for word in each["words"]
    ]
    call("transcribe", "--format=TextGrid", "--output", tmp_path, model, first, second)
    marked = [each for each in read_textgrid(tmp_path / f"{first.stem}.TextGrid").tiers[0].intervals if each.text]
    assert marked == [(word["start"], word["end"], word["text"]) for word in one["words"]]
    assert call("transcribe", "--format=srt", model, first).stdout.split("\n", 2)[2].split() == one["text"].split()
    assert "--overwrite" in refused("transcribe", "--output", tmp_path / "all.ctm", model, first)
    assert "--output" in refused("transcribe", "--format=vtt", model, first, second, status=2)
    assert "Give one of" in refused("transcribe", "--format=doc", model, first, status=2)


def test_wrong_words_have_lower_confidences(demo, tri):
    right, wrong = [], []
    for audio, words in said(demo, "test").values():
        for word in tri.transcribe(audio).words:
            (right if word.text in words.split() else wrong).append(word.confidence)
    assert len(wrong) > 3 and 1 - np.mean(wrong) > 3 * (1 - np.mean(right))


def test_a_long_recording_is_as_good_as_its_utterances(demo, tri):
    dev = said(demo, "dev")
    samples, starts = joined(dev, gap=0.3)
    found = tri.transcribe(samples, RATE)
    own = [
        " ".join(w.text for w in found.words if a <= w.start < b)
        for a, b in zip(starts.values(), [*starts.values(), 1e9][1:], strict=True)
    ]
    references = [words for _, words in dev.values()]
    alone = [tri.transcribe(audio).text for audio, _ in dev.values()]
    assert found.duration > 60 and errors(references, own) <= min(errors(references, alone) + 2, 6)


def test_threads_and_arrays_give_what_paths_give_alone(demo, models):
    sat, items = Recognizer.load(models / "sat"), list(said(demo, "dev").values())[:6]

    def both(audio, words, rate=None):
        return sat.transcribe(audio, rate), sat.align(audio, words, rate)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda item: both(soundfile.read(item[0], dtype="int16")[0], item[1], RATE), items))
    assert found == [both(str(audio), words) for audio, words in items]


def test_a_stream_gives_words_early_and_ends_as_transcribe_does(tri, sample):
    samples, stream = soundfile.read(sample[0], dtype="int16")[0], tri.stream(RATE)
    partial = [stream.feed(chunk.tobytes()) for chunk in np.array_split(samples, 20)]
    assert partial[10].text.split()[0] == sample[1].split()[0] and partial[-1].text == sample[1]
    assert partial[-1].words[-1].confidence is None and stream.final.words == ()
    whole, last = tri.transcribe(sample[0]), stream.finish()
    assert [(each.text, each.start, each.end) for each in last.words] == [(w.text, w.start, w.end) for w in whole.words]
    with pytest.raises(FenoneError, match="finished"):
        stream.feed(samples)
    assert tri.stream(8000).finish().words == ()


def test_a_stream_makes_words_final_at_pauses_whatever_its_chunks(demo, models):
    sat, few = Recognizer.load(models / "sat"), dict(list(said(demo, "dev").items())[:4])
    samples, results = resample_poly(joined(few, gap=1.0)[0], 3, 2), []
    for count in (1, 37):
        stream, settled = sat.stream(RATE * 3 // 2), [()]
        for chunk in np.array_split(samples, count):
            stream.feed(chunk)
            assert stream.final.words[: len(settled[-1])] == settled[-1]
            settled.append(stream.final.words)
        assert stream.finish().words == settled[-1]
        results.append([(word.text, word.start) for word in settled[-1]])
    assert results[0] == results[1] and len(set(settled)) == 5
    assert errors([" ".join(words for _, words in few.values())], [stream.final.text]) < 10


def test_a_wrong_call_is_explained(demo, models, tri, tmp_path):
    for call_it, message in (
        (lambda: tri.transcribe(np.zeros(100)), "rate="),
        (lambda: tri.transcribe(np.zeros(100), 16), "no sample rate"),
        (lambda: tri.transcribe(f"touch {tmp_path}/ran |"), "cannot be read"),
        (lambda: tri.align(np.zeros(RATE), tmp_path, RATE), "as a str"),
        (lambda: tri.align(np.zeros(RATE), "jim", RATE), "no speech"),
        (lambda: Recognizer.load(demo / "exp/tri"), "fenone export"),
        (lambda: Recognizer.load(tmp_path / "none"), "no such model"),
        (lambda: Recognizer.load(models / "tri", lm_weight=0), "above 0"),
    ):
        with pytest.raises(FenoneError, match=message):
            call_it()
    assert not list(tmp_path.iterdir())


def test_a_damaged_or_newer_model_is_refused(models, sample, tmp_path):
    for number, path in enumerate(sorted((models / "tri").iterdir())):
        copy = shutil.copytree(models / "tri", tmp_path / str(number))
        put(copy / path.name, path.read_bytes()[: path.stat().st_size // 3])
        if path.name != "G.fst":  # only a new export reads it
            with pytest.raises(FenoneError, match=re.escape(str(copy))):
                Recognizer.load(copy)
    manifest = shutil.copytree(models / "tri", tmp_path / "new") / "recognizer.json"
    put(manifest, manifest.read_text().replace('"version": 1', '"version": 99'))
    assert "Upgrade fenone" in refused("transcribe", manifest.parent, sample[0])


def test_the_documented_examples_run(models, sample, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model").symlink_to(models / "tri")
    shutil.copy(sample[0], "talk.wav")
    put(tmp_path / "talk.txt", sample[1].lower())
    exec(re.search(r"## Recognizer.*?```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1], {})
    assert capsys.readouterr().out.splitlines()[-1] == sample[1]
