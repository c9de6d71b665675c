"""fenone import-corpus: every kind of corpus, as users bring it."""

import csv
import gzip
import io
import os
import shutil
import unicodedata
import zlib
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused

from fenone import FenoneError
from fenone.corpus.sets import Utterance
from fenone.corpus.transcripts import Turn, read_transcript
from fenone.importing.manifest import read_manifest_entries
from fenone.importing.settings import sizes_for
from fenone.importing.split import split
from fenone.io.text import read_keyed
from fenone.io.textgrid import Interval, TextGrid, Tier, write_textgrid

SETS = ("train", "dev", "test")
SAID = {"a1": '"Yes," he said.', "a2": "Café; no, thanks", "b1": '"Well', "b2": 'so it is"', "b3": "=1 $(touch ran)"}
CLEAN = {"a-a1": "yes he said", "a-a2": "café no thanks", "b-b1": "well", "b-b2": "so it is", "b-b3": "1 touch ran"}
ROWS = [["path", "speaker", "text"], *([f"{key[0]}/{key}.wav", key[0], text] for key, text in SAID.items())]


def noise(path, seconds=1.0, rate=16000, level=0.1):
    samples = np.random.default_rng(zlib.crc32(os.fsencode(path.name))).normal(0, level, round(seconds * rate))
    soundfile.write(image := io.BytesIO(), samples.clip(-1, 1), rate, "PCM_16", format="WAV")
    return put(path, image.getvalue())


@pytest.fixture
def clips(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for key in SAID:
        noise(tmp_path / "corpus" / key[0] / f"{key}.wav")
    return tmp_path / "corpus"


@pytest.fixture
def folder(clips):
    for key, text in SAID.items():
        put(clips / key[0] / f"{key}.txt", text)
    return clips


class Imported:
    def __init__(self, corpus, *options):
        self.data = corpus.parent / "data" if corpus.is_dir() else corpus.parent.parent / "data"
        self.done = call("import-corpus", *options, corpus, self.data)
        self.text, self.suspects = self.table("text"), self.local("suspects.txt")

    def table(self, name, sets=SETS):
        paths = [path for each in sets if (path := self.data / each / name).exists()]
        return {key: value for path in paths for key, value in read_keyed(path, verbatim=".scp" in name).items()}

    def local(self, name):
        return (self.data / "local" / name).read_text()

    def usable(self):
        for name in SETS:
            call("make-mfcc", self.data / name)
            call("validate-data-dir", "--no-feats", self.data / name)
        call("prepare-lang", self.data / "local/dict", "<UNK>", "unused", self.data / "lang")
        return self.table("feats.scp").keys() == self.text.keys()


def test_a_folder_of_speakers(folder):
    found = Imported(folder)
    assert found.text == CLEAN and found.table("utt2spk") == {key: key[0] for key in CLEAN} and found.usable()
    assert "thanks t h a n k s\n" in found.local("dict/lexicon.txt") or "thanks" in found.local("held_out_words.txt")
    assert found.done.stdout == found.local("survey.txt") and "5 at 16000 Hz" in found.done.stdout
    assert not found.suspects and not (folder.parent / "ran").exists()


def test_only_a_change_of_the_corpus_reads_it_again(folder):
    survey = Imported(folder).done.stdout
    again = Imported(folder, "--nj=1").done
    assert "up to date" in again.stderr and again.stdout == survey
    put(folder / "b/b1.txt", "other")
    assert (found := Imported(folder)).text["b-b1"] == "other" and "the corpus changed" in found.done.stderr


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: b"\xef\xbb\xbf" + text.encode() + b"\r\n\r\n",
        lambda text: text.encode("utf-16"),
        lambda text: unicodedata.normalize("NFD", text).replace(" ", "\u00a0\t").encode(),
        lambda text: text.replace(" ", "\n").encode(),
        lambda text: f"0 16000 {text}".encode(),  # TIMIT
    ],
)
def test_transcripts_as_editors_save_them(clips, saved):
    for key, text in SAID.items():
        put(clips / key[0] / f"{key}.LAB", saved(text))
    assert Imported(clips).text == CLEAN


def test_another_encoding_is_named_or_refused(folder, monkeypatch):
    put(folder / "a/a2.txt", SAID["a2"].encode("cp1252"))
    said = refused("import-corpus", folder, "data")
    assert "a2.txt:1" in said and "FENONE_ENCODING" in said
    monkeypatch.setenv("FENONE_ENCODING", "cp1252")
    assert Imported(folder).text == CLEAN


def test_odd_file_names_stay_names(folder):
    names = [
        "two words",
        "two_words",
        "-n",
        "$(touch ran)",
        "touch ran |",
        'it\'s "x"',
        "a.b",
        "line\nbreak",
        "e\u0301",
    ]
    for name in (*names, os.fsdecode(b"latin\xe9")):
        noise(folder / "c d" / f"{name}.WAV")
        put(folder / "c d" / f"{unicodedata.normalize('NFC', name)}.txt", "yes")
    put(folder / "c d/._x.wav", "Finder's")
    os.mkfifo(folder / "c d/fifo.wav")
    (folder / "c d/loop").symlink_to(folder)
    found = Imported(folder)
    assert len(found.text) == 15 and sum(key.endswith(("-two_words", "-é")) for key in found.text) == 3
    assert found.usable() and not found.suspects and not (folder.parent / "ran").exists()


def test_the_work_folder_may_be_inside_the_corpus(folder):
    call("import-corpus", folder, folder / "work/data")
    assert "up to date" in call("import-corpus", folder, folder / "work/data").stderr


def test_a_manifest_names_files_and_never_commands(clips):
    noise(clips / "touch ran |")
    found = Imported(put(clips / "m.csv", table([*ROWS, ["touch ran |", "c", "yes"], ["touch ran2 |", "c", "yes"]])))
    assert len(found.text) == 6 and "m.csv:8: its audio is not found" in found.suspects
    assert found.usable() and not list(clips.parent.glob("ran*"))


def test_suspect_files_are_listed_and_the_rest_goes_on(folder, monkeypatch):
    odd = {
        "none": (0, 0.1, "yes", "left out: {}: unusable audio"),
        "tiny": (0.01, 0.1, "yes", "left out: {}: too short"),
        "zero": (1, 0, "yes", "left out: {}: words, but the recording is silent"),
        "long": (21, 0.1, "yes", "left out: {}: longer than --max-seconds 20"),
        "book": (1, 0.1, "yes " * 30, "left out: {}: far too much text"),
        "fast": (1, 0.1, "yes " * 18, "kept: {}: much text"),
        "slow": (9, 0.1, "yes", "kept: {}: little text"),
        "loud": (1, 1, "yes he said", "kept: {}: clipped"),
        "mute": (1, 0.1, "", "kept: {}: no words"),
    }
    for name, (seconds, level, text, _) in odd.items():
        put(noise(folder / f"{name}.wav", seconds, level=level).with_suffix(".txt"), text)
    put(put(folder / "html.wav", "<html>").with_suffix(".txt"), "yes")
    put(shutil.copy(folder / "a/a1.wav", folder / "twin.wav").with_suffix(".txt"), "yes he said")
    noise(folder / "alone.wav")
    put(folder / "orphan.txt", "yes")
    assert "6 of 16 utterances would be lost" in refused("import-corpus", "--max-seconds=20", folder, "data")
    assert "tiny.wav: too short" in (folder.parent / "data/local/suspects.txt").read_text()
    monkeypatch.setenv("FENONE_MAX_LOST", "1")
    found = Imported(folder, "--max-seconds=20")
    expected = [line.format(folder / f"{name}.wav") for name, (*_, line) in odd.items()]
    expected += [
        "html.wav: unusable",
        "twin.wav: the same audio",
        "alone.wav: no transcript",
        "orphan.txt: text with no",
    ]
    assert [line for line in expected if line not in found.suspects] == []
    assert found.text.keys() == {*CLEAN, "fast", "slow", "loud", "mute", "twin"} and found.text["mute"] == ""
    assert "2 left out: unusable audio (html.wav, none.wav)" in found.done.stdout


def test_nothing_usable_is_an_error_with_the_reasons(folder):
    for path in folder.rglob("*.wav"):
        put(path, "not audio")
    assert "5 left out: unusable audio" in refused("import-corpus", folder, "data")
    for path in folder.rglob("*.txt"):
        path.unlink()
    assert "none of its 5 recordings has a transcript" in refused("import-corpus", folder, "data")
    assert not (folder.parent / "data/train").exists()


@pytest.mark.parametrize(
    ("rates", "chosen"), [([44100] * 5, 16000), ([8000] * 2 + [16000] * 3, 8000), ([11025] * 5, 11000)]
)
def test_the_rate_is_found(folder, rates, chosen):
    for path, rate in zip(sorted(folder.rglob("*.wav")), rates, strict=True):
        noise(path, rate=rate)
    found = Imported(folder)
    assert all(f"--sample-frequency={chosen}\n" in found.local(f"conf/{kind}.conf") for kind in ("mfcc", "fbank"))


def test_folders_that_are_sets_and_speakers_in_names(clips):
    for name, text in {"train/x/1_kim_0": "a", "train/x/2_lee_0": "b", "Test/x/1_sam_0": "c"}.items():
        put(noise(clips.parent / "other" / f"{name}.wav").with_suffix(".txt"), f"abc {text}")
    found = Imported(clips.parent / "other", "--speaker-pattern=_(.*)_")
    assert found.table("utt2spk", ["test"]) == {"sam-x-1_sam_0": "sam"} and len(found.text) == 3


def table(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


MANIFESTS = {
    "plain": table(ROWS),
    "semicolons": "\ufeff" + table(ROWS, delimiter=";"),
    "unicode text": table(ROWS, delimiter="\t").encode("utf-16"),
    "hint": "sep=;\r\n" + table(ROWS, delimiter=";", quoting=csv.QUOTE_ALL),
    "old mac": table(ROWS, lineterminator="\r"),
    "never quoted": "".join("\t".join(row) + "\n" for row in ROWS),
    "last column not quoted": "".join(",".join(row) + "\n" for row in ROWS),
    "title and empty rows": table(
        [["Field notes, June", "", ""], [], *ROWS[:3], ["", "", ""], *ROWS[3:], [], ["", ""]]
    ),
    "headings": table([["", " File Name ", "SPEAKER_ID", "Transcription", ""], *(["", *row, ""] for row in ROWS[1:])]),
    "reordered": table([row[::-1] for row in (ROWS[0], *ROWS[:0:-1])]),
    "joined": table(ROWS[:4] + ROWS),
    "breaks in cells": table([[*row[:2], row[2].replace(" ", "\n")] for row in ROWS]),
    "from windows": table([ROWS[0], *([f"C:\\Me\\{row[0]}".replace("/", "\\").upper(), *row[1:]] for row in ROWS[1:])]),
    "stems": table([ROWS[0], *([row[0][2:4], *row[1:]] for row in ROWS[1:])]),
}


@pytest.mark.parametrize("kind", MANIFESTS)
def test_manifests_as_spreadsheets_save_them(clips, kind):
    put(clips / "list.csv", MANIFESTS[kind])
    found = Imported(clips)
    assert found.text == CLEAN and not found.suspects
    assert found.table("wav.scp") == {key: str(clips / f"{key.replace('-', '/')}.wav") for key in CLEAN}


def test_manifests_without_known_headings(clips):
    expected = {key[2:]: text for key, text in CLEAN.items()}
    assert Imported(put(clips / "m.tsv", "".join(f"{k}\t{v}\n" for k, v in SAID.items()))).text == expected
    assert Imported(put(clips / "m.txt", "".join(f"{k}|{v}|{v}\n" for k, v in SAID.items()))).text == expected
    for head, columns in (
        ([], "audio=1,speaker=2,text=3"),
        ([["Datei", "Wer", "Satz"]], "audio=datei,text=3,speaker=Wer"),
    ):
        path = put(clips / "m.csv", table(head + ROWS[1:]))
        assert "--columns" in refused("import-corpus", path, "other")
        assert Imported(path, f"--columns={columns}").text == CLEAN


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table([*ROWS, ["a/a1.wav", "a", "other"]]), "is on line 2 and again on line 7"),
        ("path,text,speaker\na/a1.wav,yes, he said,a\n", "m.csv:2: the row has 4 cells"),
        ("path,text,text\na/a1.wav,yes,no\n", "two columns are named 'text'"),
        ("path,start,end,text\na/a1.wav,soon,2,yes\n", "m.csv:2: 'soon' is not a time"),
        ("path,speaker,text\na/a1.wav\n", "1 of 3 cells"),
        ("path,text,speaker,,\na/a1.wav,yes, he said,a,\n", "3 columns are named"),
        ("path,text,,\na/a1.wav,yes,check this,\n", "give each column a heading"),
        ('path,text\na/a1.wav,"yes, he', "m.csv:2: the file ends inside quotes"),
        ("path,text,speaker\na/a1.wav,yes he", "2 of 3 cells"),
        ("", "empty"),
    ],
)
def test_an_unclear_manifest_is_refused(clips, content, message):
    assert message in refused("import-corpus", put(clips / "m.csv", content), "data")


def test_common_voice(tmp_path):
    header, corpus = "client_id\tpath\tsentence_id\tsentence\tup_votes\tsegment\n", tmp_path / "cv"
    rows = [f"{key[0] * 128}\t{key}.mp3\t9f\t{text}\t2\t\n" for key, text in SAID.items()]
    for key in SAID:
        noise(corpus / "clips" / f"{key}.mp3")
    for name, part in {"validated": rows, "train": rows[2:], "dev": rows[:1], "test": rows[1:2], "other": []}.items():
        put(corpus / f"{name}.tsv", header + "".join(part))
    found = Imported(corpus)
    assert list(found.text.values()) == [CLEAN[key] for key in ("b-b1", "b-b2", "b-b3", "a-a1", "a-a2")]
    assert max(map(len, found.text)) < 30 and "the corpus's own" in found.done.stdout
    put(corpus / "train.tsv", header)
    assert "validated.tsv" in Imported(corpus).done.stdout


def spans(found):
    return sorted((*map(float, value.split()[1:]), found.text[key]) for key, value in found.table("segments").items())


def test_a_manifest_with_times(clips):
    noise(clips / "talk.wav", 4)
    rows = "".join(f"talk.wav;{row}\n" for row in ("0;1,5;ab", "1,5;0:02.5;ba", "3;4,2;aa", "5;6;a"))
    found = Imported(put(clips / "m.csv", f"file;Start (s);End (s);text\n-;s;s\n{rows}"))
    assert spans(found) == [(0, 1.5, "ab"), (1.5, 2.5, "ba"), (3, -1, "aa")]
    assert "m.csv:6: it lies past the end" in found.suspects and found.usable()


def test_what_a_spreadsheet_does_to_cells(clips):
    for name in ("007", "010", "011", "012"):
        noise(clips / f"{name}.wav")
    rows = "id,start_ms,end_ms,text,split\n7,0,500,ab,\n10,0,600,ba,\n11,100,700,aa,fold0\n12,0,800,#NAME?,\n"
    found = Imported(put(clips / "m.csv", rows))
    assert spans(found) == [(0, 0.5, "ab"), (0, 0.6, "ba"), (0.1, 0.7, "aa")]
    assert "m.csv:5: a spreadsheet took its text" in found.suspects and "m.csv:4: its set is not" in found.suspects


def test_a_transcript_may_begin_with_its_id(tmp_path):
    for stem, expected in {"19-198-0001": "green", "u7": "green", "ten": "ten green", "10": "10 green"}.items():
        assert read_transcript(put(tmp_path / f"{stem}.txt", f"{stem} green"))[0].text == expected


@pytest.mark.parametrize(
    "labels",
    [
        "0.000000\t1.500000\tgo on\n\\\t100.000000\t-1.000000\n61.000000\t62.000000\tno more\n",
        "0\t1,5\tgo on\n61\t62\tno more\n",
        "[00:00.000 --> 00:01.500]  go on\n[0:01:01.000 --> 0:01:02.000]  no more\n",
    ],
    ids=["audacity", "spreadsheet", "whisper"],
)
def test_times_are_never_taken_for_words(tmp_path, labels):
    assert read_transcript(put(tmp_path / "a.txt", labels)) == [Turn("go on", 0, 1.5), Turn("no more", 61, 62)]
    with pytest.raises(FenoneError, match=r"a.txt:1: in a file of timed labels"):
        read_transcript(put(tmp_path / "a.txt", "start\tend\ttext\n" + labels))


def test_a_speaker_in_two_spellings_is_pointed_out(clips):
    rows = [*ROWS[:-1], [ROWS[-1][0], "B", "so"]]
    found = Imported(put(clips / "m.tsv", "".join("\t".join(row) + "\n" for row in rows)))
    assert "m.tsv:6: its speaker is spelled nearly as another, and counts apart (B, b)" in found.suspects


def test_a_corpus_without_a_word_is_refused(clips):
    manifest = put(clips / "m.csv", "path,text\n" + "".join(f"{row[0]},\n" for row in ROWS[1:]))
    assert "too few utterances with words" in refused("import-corpus", manifest, "data")


def grid(path, **tiers):
    write_textgrid(path, TextGrid(0, 6, [Tier(name, [Interval(*x) for x in each]) for name, each in tiers.items()]))
    return path


def test_textgrids_with_a_tier_for_each_speaker(folder):
    noise(folder / "talk.wav", 6)
    grid(
        folder / "talk.TextGrid",
        Kim=[(0, 1, "Yes, he"), (3, 4, "so it")],
        Lee=[(0.8, 2, "No no")],
        notes=[(0, 6, "x y")],
    )
    found = Imported(folder)
    assert [each for each in spans(found) if each[1] > 0] == [(0, 1, "yes he"), (0.8, 2, "no no"), (3, 4, "so it")]
    assert found.table("utt2spk")["Lee-talk-0000080"] == "Lee" and found.usable()


def test_which_tier_is_read(tmp_path):
    def turns(path, tier=""):
        return [(each.text, round(each.start, 2), round(each.end, 2)) for each in read_transcript(path, tier)]

    timed = [(1, 1.4, "so"), (1.4, 1.5, "sp"), (1.5, 2, "it"), (3, 3.5, "is")]
    expected = [("so it", 0.9, 2.1), ("is", 2.9, 3.6)]
    assert turns(grid(tmp_path / "a.TextGrid", phones=[(1, 1.2, "s")], words=timed)) == expected
    audacity = put(tmp_path / "a.txt", "".join(f"{a:f}\t{b:f}\t{text}\n" for a, b, text in [*timed, (4, 6, "")]))
    assert turns(audacity) == expected and turns(put(tmp_path / "a.txt", "1990 2000 years"))[0][0] == "1990 2000 years"
    path = grid(tmp_path / "a.TextGrid", Welsh=[(1, 2, "bore da")], English=[(1, 2, "good morning")])
    assert turns(path, "welsh") == [("bore da", 1, 2)]
    for tier in ("", "Irish"):
        with pytest.raises(FenoneError, match=r"'Welsh', 'English'.*--tier"):
            read_transcript(path, tier)


def test_a_kaldi_data_directory(clips):
    entries = {key: f"corpus/{key.replace('-', '/')}.wav" for key in CLEAN} | {"b-b3": "cat corpus/b/b3.wav |"}
    tables = {"wav.scp": entries | {"lost": "x.wav"}, "text": dict(zip(CLEAN, SAID.values(), strict=True))}
    for name, content in (tables | {"utt2spk": {key: key[0] for key in CLEAN}}).items():
        put(clips.parent / "kaldi" / name, "".join(f"{key} {content[key]}\r\n" for key in reversed(content)))
    found = Imported(clips.parent / "kaldi")
    assert found.text == CLEAN and "lost: no line in" in found.suspects and found.usable()
    assert found.table("wav.scp")["b-b3"] == entries["b-b3"]
    assert "would replace this corpus" in refused("import-corpus", found.data / "train", found.data)
    with (clips.parent / "kaldi/text").open("a") as file:
        file.write("a-a1 again\n")
    assert "line 5 and again on line 6" in refused("import-corpus", "kaldi", "data")


LEXICON = ";;; CMUdict\nYES  Y EH1 S\nHE  HH IY1\nSAID  S EH1 D\nSAID(2)  S EY1 D\nNO  N OW1\nIT  IH1 T\n<unk> spn\n"


def test_words_that_a_lexicon_lacks_are_guessed_and_listed(folder):
    for key in SAID:
        put(folder / key[0] / f"{key}.txt", "Yes, he said no! Not 42 [cough]")
    found = Imported(folder, "--lexicon", put(folder.parent / "lexicon", LEXICON))
    assert set(found.text.values()) == {"YES HE SAID NO NOT 42 <UNK>"} and found.usable()
    assert found.local("new_words.txt") == "NOT N OW1 T\n" and found.local("unpronounced_words.txt") == "42\n"
    assert {"NOT N OW1 T", "SAID S EY1 D", "<unk> SPN"} <= set(found.local("dict/lexicon.txt").splitlines())
    assert "1 (14.3% of the text) are not in the lexicon: NOT" in found.done.stdout
    russian = put(folder.parent / "lexicon", "да d a\nнет n e t\n")
    assert "cannot be pronounced" in refused("import-corpus", "--lexicon", russian, folder, "data")


def test_a_language_model_takes_the_lexicons_case_and_adds_its_words(folder):
    call("train-lm", "--has-ids=false", put(folder.parent / "sentences", "yes he said\nhe said dot\n"), "lm.arpa")
    for key in SAID:
        put(folder / key[0] / f"{key}.txt", "yes no")
    lexicon = put(folder.parent / "lexicon", LEXICON)
    found = Imported(folder, "--lexicon", lexicon, "--lm=lm.arpa")
    assert found.usable() and found.local("new_words.txt").startswith("dot D OW1 T")
    call("format-lm", "data/lang", "data/local/given.arpa.gz", "data/lang")
    assert (found.data / "lang/lm_oovs.txt").read_text() == ""
    Imported(folder, "--lexicon", lexicon, "--lm=sentences")
    model = gzip.decompress((found.data / "local/given.arpa.gz").read_bytes()).decode()
    assert "HE SAID DOT" in model and "YES NO </s>" in model
    assert not (Imported(folder).data / "local/given.arpa.gz").exists()


def test_words_of_dev_and_test_alone_stay_out_of_the_language_model(folder):
    found = Imported(folder)
    trained, every = (set(" ".join(found.table("text", sets).values()).split()) for sets in (["train"], SETS))
    assert set(found.local("held_out_words.txt").split()) == every - trained != set()
    lists = "--vocabulary=data/local/dict/lexicon.txt", "--except-words=data/local/held_out_words.txt"
    assert every & set(call("train-lm", *lists, "data/train/text", "-").stdout.split()) == trained


@given(st.lists(st.integers(1, 30), min_size=1, max_size=25).filter(lambda counts: sum(counts) > 2), st.floats(0, 0.33))
def test_the_sets_share_out_every_utterance(counts, share):
    every = [Utterance(f"{who}-{n}", str(who), "", "a") for who, count in enumerate(counts) for n in range(count)]
    seconds = dict.fromkeys((each.id for each in every), 2.0)
    sets, how = split(every, {}, seconds, share)
    assert all(sets.values()) and sorted(x.id for each in sets.values() for x in each) == sorted(seconds)
    assert {name: set(each) for name, each in split(every[::-1], {}, seconds, share)[0].items()} == {
        name: set(each) for name, each in sets.items()
    }
    for name in ("dev", "test"):
        assert len(sets[name]) <= 2 * share * len(every) + 1
        shared = {each.speaker for each in sets[name]} & {each.speaker for each in sets["train"]}
        assert not (shared and "not in train" in how[name])


def test_enough_speakers_are_held_out_whole():
    every = [Utterance(f"{who}-{n}", str(who), "", "a") for who in range(20) for n in range(5)]
    sets, _ = split(every, {}, dict.fromkeys((each.id for each in every), 2.0), 0.1)
    assert [len({each.speaker for each in sets[name]}) for name in SETS] == [16, 2, 2]


def test_sizes_grow_with_the_data():
    sizes = [sizes_for(hours, 40) for hours in (0.001, 0.3, 3, 100, 1000)]
    assert all(120 < each.leaves < each.gaussians >= each.mono_gaussians for each in sizes)
    assert [each.leaves for each in sizes] == sorted({each.leaves for each in sizes})


CELLS = ["path", "text", "start", "end", "a", "1,5", "0:1", ".", "..", "/", "\\", '"', " ", "sep=", *",;\t|\n\n\r"]


@given(st.lists(st.sampled_from(CELLS) | st.text(max_size=2), max_size=40).map("".join), st.booleans())
def test_any_manifest_or_transcript_is_read_or_refused(tmp_path_factory, text, header):
    path = put(tmp_path_factory.getbasetemp() / "fuzzed/m.txt", "path,start,end,text\n" * header + text)
    with suppress(FenoneError):
        assert all(each.start < each.end for each in read_manifest_entries(path)[0])
    with suppress(FenoneError):
        assert all(each.start < each.end for each in read_transcript(path))
