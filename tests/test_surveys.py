"""All faults at once, the share of utterances that a step may lose, and inputs that do not belong together."""

import json

import pytest
import test_audio
import test_data_dirs
import test_lang
from inprocess import call, put, refused
from test_data_dirs import edit

from fenone.base.errors import FenoneError
from fenone.corpus.loss import check_loss
from fenone.io.formats import VERSIONS
from fenone.io.tables import read_table
from fenone.io.text import read_keyed


def lines_with(said, *parts):
    return [line for line in said.splitlines() if all(part in line for part in parts)]


def test_many_faults_of_one_kind_hide_no_other(tmp_path):
    data = test_data_dirs.make(tmp_path, segments=True)
    put(data / "utt2spk", (data / "utt2spk").read_text() * 30)
    put(data / "text", b"a-1 CAF\xc9\n")
    edit(data / "segments", "ra 1 2.5", "ra 1 2,5")
    edit(data / "segments", "ra 2 3.5", "ra 2 3,5")
    edit(data / "utt2dur", "c-2 ", "C-2.wav ")
    said = refused("validate-data-dir", "--no-feats", data)
    assert lines_with(said, "utt2spk:7:", "174 in all", "fix_data_dir.sh")
    assert lines_with(said, "text:1:", "FENONE_ENCODING")
    assert lines_with(said, "segments:2:", "(a-1)", "2 in all", "a-10 on line 3")
    assert lines_with(said, "utt2dur:", "'C-2.wav' here is 'c-2' elsewhere")
    before = test_data_dirs.files(data)
    assert "text:1:" in refused("fix-data-dir", data) and test_data_dirs.files(data) == before


def test_an_invisible_character_is_spelled_out(tmp_path):
    edit(test_data_dirs.make(tmp_path) / "text", "a-2 ", "a-2\u200e ")
    assert "a-2<U+200E>" in refused("validate-data-dir", "--no-feats", tmp_path)


def test_audio_is_surveyed_and_repaired_on_request(tmp_path):
    data = test_audio.segmented(tmp_path, "good A 0 1\nlate A 5 6\nbrief A 0 0.01\nhtml B 0 1\ngone C 0 1\n")
    put(data / "b.wav", "<html>")
    put(data / "wav.scp", (data / "wav.scp").read_text() + "C absent.wav\n")
    call("fix-data-dir", data)
    check = "validate-data-dir", "--no-feats", "--no-text", data
    assert "absent.wav: there is no such file" in call(*check).stderr and not (data / "reads").exists()
    said = refused(*check, "--check-audio")
    assert all(
        lines_with(said, *parts) for parts in (("'late'", "past"), ("'brief'", "shorter"), ("'B'", "not readable"))
    )
    assert lines_with(said, "'C'", "cannot be read") and "1 at 16000 Hz" in said
    call("fix-data-dir", "--check-audio", data)
    dropped = read_keyed(data / ".backup/2/dropped.txt")
    assert list(read_keyed(data / "utt2spk")) == ["good"] and "not readable" in dropped["html"] and len(dropped) == 4


def test_missing_files_and_bad_segments_stop_features_before_any_audio_is_read(tmp_path):
    data = test_audio.segmented(tmp_path, "a A 0 1\nb B 0 1\nc C 0 1\nd A 1 0\ne A 2 0\n")
    (data / "b.wav").unlink()
    put(data / "wav.scp", (data / "wav.scp").read_text() + "C absent.wav\n")
    said = refused("make-mfcc", "--nj=1", data)
    assert lines_with(said, "wav.scp:1: 'B'", "2 in all: B, C") and lines_with(said, "segments:4:", "e on line 5")
    assert not (data / "reads").exists()


def test_transcripts_are_surveyed_against_a_lang(tone_copy):
    check = "validate-data-dir", "--lang=lang", "data"
    call("fix-data-dir", "data")
    assert "warning" not in call(*check).stderr
    text = (tone_copy / "data/text").read_text()
    put(tone_copy / "data/text", text.replace("Ó", "Ó,").replace("Í", "Í."))
    assert "18 would be without their punctuation" in refused(*check)


@pytest.mark.parametrize("command", ["validate-dict-dir", "prepare-lang"])
def test_every_fault_of_a_dict_directory(tmp_path, command):
    lexicon = test_lang.LEXICON + "ONE\nSIX\n#0 G\nOH 1.5 OW\nGAH ɡ aː\nAH aː\n<UNK> SPN\n"
    source = test_lang.dict_dir(tmp_path, lexicon, test_lang.PHONES + "a:\nT\nX_B\n")
    (source / "optional_silence.txt").unlink()
    said = refused(command, source, *(["<UNK>", "-", tmp_path / "lang"] if command == "prepare-lang" else []))
    for parts in (
        ("nonsilence_phones.txt:9:", "already at"),
        ("nonsilence_phones.txt:10:", "cannot be a phone"),
        ("optional_silence.txt:", "cannot be read"),
        ("lexicon.txt:5:", "no phones", "2 in all", "SIX on line 6"),
        ("lexicon.txt:7:", "reserved"),
        ("lexicon.txt:8:", "not a probability"),
        ("lexicon.txt:9:", "aː, ɡ (on 2 lines)", "resembles the listed G"),
    ):
        assert len(lines_with(said, *parts)) == 1, parts
    assert "7 kinds of fault" in said


def test_a_sound_dict_directory_may_have_spare_phones(tmp_path):
    said = call("validate-dict-dir", test_lang.dict_dir(tmp_path, phones=test_lang.PHONES + "ZH\n")).stderr
    assert "1 phones are in no word: ZH" in said and "4 words, 5 pronunciations" in said


def test_every_fault_of_a_lang_directory(tone_copy):
    lang = tone_copy / "lang"
    call("validate-lang", lang)
    put(lang / "oov.txt", "OTHER\n")
    put(lang / "L.fst", (lang / "L.fst").read_bytes()[:-9])
    put(lang / "phones/extra_questions.txt", "X\nY\n")
    put(lang / "phones/optional_silence.txt", "ẽ_S\n")
    put(lang / "phones/align_lexicon.int", "1 1 999\n")
    (lang / "topo").write_text("<Topology>")
    said = refused("validate-lang", lang)
    for name in ("oov.txt:", "L.fst:", "extra_questions.txt:1:", "optional_silence.txt:", "topo:1:"):
        assert len(lines_with(said, name)) == 1, name


@pytest.mark.parametrize(
    ("lost", "total", "setting", "stops"),
    [(25, 100, "", False), (26, 100, "", True), (5, 6, "", False), (99, 100, "1", False), (1, 100, "0", True)],
)
def test_the_share_that_may_be_lost(monkeypatch, lost, total, setting, stops):
    monkeypatch.setenv("FENONE_MAX_LOST", setting)
    try:
        check_loss({f"u{n}": f"too short ({n} s)" for n in range(lost)}, total, "data", "Mend them")
    except FenoneError as error:
        assert stops and f"{lost} like 'u0' (too short (0 s))" in error.cause
    else:
        assert not stops


def test_features_stop_when_much_audio_is_unusable(tone_copy, monkeypatch):
    paths = sorted((tone_copy / "audió").iterdir())
    for path in paths[:7]:
        put(path, "<html>" if path < paths[4] else test_audio.UNUSABLE["ten_ms"][0])
    said = refused("make-mfcc", "data")
    assert lines_with(said, "7 of 12", "4 like", "not readable audio", "3 like", "FENONE_MAX_LOST")
    assert len(read_keyed(tone_copy / "data/log/skipped.txt")) == 7
    assert len(dict(read_table("scp:data/feats.scp"))) == 12
    monkeypatch.setenv("FENONE_MAX_LOST", "0.6")
    assert "skipped 7" in call("make-mfcc", "data").stderr
    monkeypatch.delenv("FENONE_MAX_LOST")
    assert "up to date" in call("make-mfcc", "data").stderr and "7 of 12" in refused("make-cmvn", "data")


@pytest.mark.parametrize("words", ["align-si data lang mono new", "train-mono --num-iters=2 data lang new"])
def test_alignment_stops_when_many_transcripts_do_not_fit(tone_copy, words):
    text = read_keyed(tone_copy / "data/text")
    text |= dict.fromkeys(list(text)[:6], "LÓ " * 99)
    put(tone_copy / "data/text", "".join(f"{key} {value}\n" for key, value in text.items()))
    assert lines_with(refused(*words.split()), "6 of 12", "too few for its transcript")
    assert len(read_keyed(tone_copy / "new/log/unaligned.txt")) == 6 and not (tone_copy / "new/final.mdl").exists()


def test_training_stops_at_once_on_alignments_of_other_data(tone_copy):
    call("subset-data-dir", "data", 3, "few")
    call("align-si", "few", "lang", "mono", "ali")
    assert lines_with(refused("train-deltas", 20, 30, "data", "lang", "ali", "new"), "9 of 12", "no alignment in ali")


@pytest.mark.parametrize("words", ["decode mono/graph data mono/new", "align-si data lang mono mono/new"])
@pytest.mark.parametrize(
    ("option", "described", "message"),
    [
        ("--sample-frequency=8000", True, "--sample-frequency=8000"),
        ("--num-ceps=5", True, "--num-ceps=5"),
        ("--num-ceps=5", False, "8 columns are needed"),
    ],
)
def test_features_of_another_rate_or_dimension(tone_copy, words, option, described, message):
    call("make-mfcc", "--config=mfcc.conf", option, "data")
    call("make-cmvn", "data")
    if not described:
        (tone_copy / "data/frontend.json").unlink()
    assert message in refused(*words.split()) and not list(tone_copy.glob("mono/new/*.gz"))


def test_a_graph_and_alignments_of_another_phone_set(tone_copy):
    for name in ("lexicon.txt", "nonsilence_phones.txt"):
        edit(tone_copy / "dict" / name, "ẽ", "o")
    call("prepare-lang", "dict", "<UNK>", "-", "other")
    call("train-mono", "--num-iters=1", "data", "other", "new")
    assert "another phone set" in refused("decode", "mono/graph", "data", "new/decode")
    assert "o_B here and ẽ_B in the model" in refused("train-deltas", 20, 30, "data", "other", "mono", "tri")
    assert "o_B here and ẽ_B in the model" in refused("mkgraph", "other", "mono", "graph")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("data/frontend.json", "align-si data lang mono new"),
        ("mono/graph/graph.json", "decode mono/graph data mono/new"),
        ("mono/alignments.json", "train-deltas 20 30 data lang mono new"),
        ("mono/decode/lattices.json", "score data lang mono/decode"),
        ("mono/decode/weights.json", "results ."),
    ],
)
def test_a_newer_format_is_refused_by_name(tone_copy, name, words):
    manifest = json.loads((tone_copy / name).read_text())
    newer = VERSIONS[manifest["format"]] + 1
    put(tone_copy / name, json.dumps({"format": manifest["format"], "version": newer}))
    assert lines_with(refused(*words.split()), name, f"version {newer}", "Upgrade")
