"""Validating, repairing, choosing from, renaming, splitting and combining data directories."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import call, put, refused

from fenone.corpus.datadir import DataDir
from fenone.corpus.edit import combined
from fenone.features.options import MfccOptions
from fenone.features.pipeline import write_frontend
from fenone.io.text import read_keyed

IDS = ["B-1", "a-1", "a-10", "a-2", "c-1", "c-2"]


def make(folder, segments=False):
    """A valid data directory of three speakers."""
    tables = {
        "utt2spk": {key: key[0] for key in IDS},
        "spk2utt": {"B": "B-1", "a": "a-1 a-10 a-2", "c": "c-1 c-2"},
        "text": {key: f"WORDS OF {key}" for key in IDS},
        "wav.scp": {key: f"sox  '{key}  x.flac' -t wav - |" for key in (["rB", "ra", "rc"] if segments else IDS)},
        "spk2gender": {"B": "f", "a": "m", "c": "f"},
        "utt2dur": dict(zip(IDS, ["10", "9.5", "2", "30", "1.5", "4"], strict=True)),
    }
    if segments:
        tables["segments"] = {key: f"r{key[0]} {n} {n + 1}.5" for n, key in enumerate(IDS)}
    for name, table in tables.items():
        put(folder / name, "".join(f"{key} {value}\n" for key, value in table.items()))
    return folder


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def edit(path, old, new):
    assert old in path.read_text()
    put(path, path.read_text().replace(old, new, 1))


def valid(folder):
    """The utterances of a directory, which must validate without a warning."""
    assert "warning" not in call("validate-data-dir", "--no-feats", folder).stderr
    return list(read_keyed(folder / "utt2spk"))


@pytest.fixture(params=[False, True], ids=["whole", "segments"])
def data(tmp_path, request):
    return make(tmp_path / "data dir", request.param)


def test_a_valid_directory_is_left_alone(data):
    before = files(data)
    assert valid(data) == IDS
    call("fix-data-dir", data)
    assert files(data) == before and not (data / ".backup").exists()
    assert "--no-feats" in refused("validate-data-dir", data)


def test_repair_sorts_by_bytes_and_keeps_each_backup(data):
    clean = files(data)
    for number in (1, 2):
        for name, content in clean.items():
            put(data / name, b"".join(reversed(content.splitlines(True))))
        assert "not in byte order" in call("validate-data-dir", "--no-feats", data).stderr
        shuffled = files(data)
        call("fix-data-dir", data)
        assert files(data) == clean and files(data / f".backup/{number}") == shuffled


@pytest.mark.parametrize(
    ("name", "old", "new", "message", "lost"),
    [
        ("text", "a-2 WORDS OF a-2\n", "", "a-2", ["a-2"]),
        ("text", "a-2 WORDS", "a-2 <s> WORDS", "text:4: the line has the reserved word <s>", ["a-2"]),
        ("text", "c-1 W", "stray X\nc-1 W", "belong to no utterance", []),
        ("utt2spk", "c-1 c\n", "c-1 c\nc-1 c\n", "line 5 and again on line 6", []),
        ("utt2spk", "B-1 B", "B-1 B Smith", "utt2spk:1: the line has more than one speaker", ["B-1"]),
        ("wav.scp", "rc sox", "rd sox", "rc", ["c-1", "c-2"]),
        ("segments", "ra 1 2.5", "ra 2.5 1", "segments:2:", ["a-1"]),
        ("segments", "ra 1 2.5", "ra 1 2,5", "point for decimals", ["a-1"]),
        ("spk2utt", " a-10", "", "disagrees with utt2spk about a", []),
        ("spk2gender", "a m", "a male", "spk2gender:2:", []),
        ("utt2dur", "9.5", "9,5", "utt2dur:2:", []),
    ],
)
def test_each_fault_is_reported_and_repaired(tmp_path, name, old, new, message, lost):
    data = make(tmp_path, segments=True)
    edit(data / name, old, new)
    before = files(data)
    assert message in refused("validate-data-dir", "--no-feats", data)
    assert files(data) == before
    said = call("fix-data-dir", data).stderr
    assert valid(data) == [key for key in IDS if key not in lost]
    backup = files(data / ".backup/1")
    assert [line.split()[0] for line in backup.pop("dropped.txt", b"").decode().splitlines()] == lost
    assert all(key in said for key in lost) and backup == before


def test_all_faults_are_reported_at_once(data):
    edit(data / "text", "B-1 WORDS OF B-1\n", "")
    edit(data / "spk2gender", "c f", "c x")
    (data / "spk2utt").unlink()
    said = refused("validate-data-dir", "--no-feats", data)
    assert all(f"{name}:" in said for name in ("text", "spk2gender", "spk2utt"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a-1 ONE\nc-1 X\na-1 TWO\n", "line 1 and again on line 3"),
        ("other ids\n", "no utterance would be left"),
        ("".join(f"{key} <s> YES </s>\n" for key in IDS), "reserved word"),
    ],
)
def test_repair_changes_nothing_when_only_the_user_can_decide(data, text, message):
    put(data / "text", text)
    before = files(data)
    assert message in refused("fix-data-dir", data)
    assert files(data) == before


@pytest.mark.parametrize(
    ("option", "count", "chosen"),
    [
        ("--first", 2, "B-1 a-1"),
        ("--last", 2, "c-1 c-2"),
        ("--shortest", 3, "a-10 c-1 c-2"),
        ("--per-spk", 1, "B-1 a-10 c-2"),
        ("--speakers", 2, "a-1 a-10 a-2"),
        ("", 3, "a-1 a-2 c-2"),
        ("", 6, " ".join(IDS)),
    ],
)
def test_subsets_by_count(data, tmp_path, option, count, chosen):
    call("subset-data-dir", *option.split(), data, count, tmp_path / "part")
    assert valid(tmp_path / "part") == chosen.split()


def test_subsets_by_list_combine_into_the_whole(data, tmp_path):
    call("subset-data-dir", "--spk-list", put(tmp_path / "list", "c\r\nB\r\n"), data, tmp_path / "one")
    done = call("subset-data-dir", "--utt-list", "-", data, tmp_path / "two", stdin="a-2 x\na-1\na-10\nc-1\nnobody\n")
    assert valid(tmp_path / "one") == ["B-1", "c-1", "c-2"] and "nobody" in done.stderr
    call("combine-data", tmp_path / "all", tmp_path / "two", tmp_path / "one")
    assert files(tmp_path / "all") == files(data)


def test_wrong_subsets_write_nothing(data, tmp_path):
    part = tmp_path / "part"
    assert "has 6 utterances" in refused("subset-data-dir", data, 7, part)
    assert "no utterance" in refused("subset-data-dir", data, 0, part)
    assert "replace its source" in refused("subset-data-dir", data, 2, data / ".." / data.name)
    assert "more than one" in refused("subset-data-dir", "--first", "--last", data, 2, part, status=2)
    edit(data / "utt2dur", "9.5", "long")
    assert "a-1" in refused("subset-data-dir", "--shortest", data, 2, part)
    assert not part.exists()


def test_a_renamed_copy_combines_with_its_source(data, tmp_path):
    call("copy-data-dir", data, tmp_path / "same")
    assert files(tmp_path / "same") == files(data)
    call("copy-data-dir", "--utt-prefix=x-", "--utt-suffix=.", "--spk-prefix=x-", data, tmp_path / "copy")
    call("combine-data", tmp_path / "both", data, tmp_path / "copy")
    assert valid(tmp_path / "both") == IDS + [f"x-{key}." for key in IDS]
    assert read_keyed(tmp_path / "both/spk2gender")["x-a"] == "m"


def test_a_copy_sets_aside_stale_tables_and_keeps_other_files(data, tmp_path):
    put(tmp_path / "copy/feats.scp", "old old.ark:4\n")
    put(tmp_path / "copy/notes", "mine")
    call("copy-data-dir", data, tmp_path / "copy")
    assert files(tmp_path / "copy") == files(data) | {"notes": b"mine"}
    assert files(tmp_path / "copy/.backup/1") == {"feats.scp": b"old old.ark:4\n"}


def test_combining_whole_recordings_with_segments(tmp_path):
    call("copy-data-dir", "--utt-prefix=w", "--spk-prefix=w", make(tmp_path / "plain"), tmp_path / "whole")
    (tmp_path / "whole/spk2gender").unlink()
    said = call("combine-data", tmp_path / "all", make(tmp_path / "cut", True), tmp_path / "whole").stderr
    assert len(valid(tmp_path / "all")) == 12 and "spk2gender is left out" in said
    assert read_keyed(tmp_path / "all/segments")["wa-1"] == "wa-1 0 -1"


def test_clashing_ids_and_unlike_features_are_not_combined(tmp_path):
    parts = [make(tmp_path / name) for name in "abc"]
    for part in parts:
        put(part / "feats.scp", "".join(f"{key} x.ark:4\n" for key in IDS))
    write_frontend(parts[1], MfccOptions())
    write_frontend(parts[2], MfccOptions(num_ceps=20))
    assert "--num-ceps" in refused("combine-data", tmp_path / "all", *parts)
    edit(parts[1] / "text", "OF a-2", "OF ANOTHER")
    assert "'a-2'" in refused("combine-data", tmp_path / "all", *parts[:2])
    assert not (tmp_path / "all").exists()


def test_splitting(data):
    call("split-data", data, 3)
    assert [valid(data / f"split3/{n}") for n in (1, 2, 3)] == [IDS[:1], IDS[1:4], IDS[4:]]
    call("split-data", "--per-utt", data, 2)
    assert [valid(data / f"split2utt/{n}") for n in (1, 2)] == [IDS[:3], IDS[3:]]
    assert "--per-utt" in refused("split-data", data, 4)


@given(st.dictionaries(st.text("abé-", min_size=1), st.sampled_from("vwxyz"), min_size=1), st.integers(1, 6))
def test_any_split_keeps_speakers_whole_and_combines_again(utt2spk, count):
    data = DataDir(Path(), {"utt2spk": utt2spk})
    parts = data.split(count)
    assert len(parts) == min(count, len(data.speakers())) and all(part.utt2spk for part in parts)
    assert sum(len(part.speakers()) for part in parts) == len(data.speakers())
    assert combined(parts).tables == data.tables
