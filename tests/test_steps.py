"""The rerun mechanism, on small steps made for the purpose."""

import errno
import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from inprocess import put
from support import fenone

from fenone.base.errors import FenoneError
from fenone.base.records import Options, option, record
from fenone.cli import digests
from fenone.cli.step import scratch_folder, step
from fenone.cli.uses import Reads
from fenone.io import atomic, formats
from fenone.io.atomic import atomic_path, staged_directory, write_lines
from fenone.io.locks import locked
from fenone.jobs.options import JobOptions

ran = []


@record
class ShoutOptions(Options):
    times: int = option(1, "How often")
    extra: Path | None = option(None, "A file to add")


@step("out", editable="notes", source=Reads("*.txt", "wav.scp", needs={"a.txt": "data"}))
def shout(source: Path, out: Path, *, options=ShoutOptions(), jobs=JobOptions()):
    ran.append("shout")
    text = "".join(path.read_text() for path in sorted(source.glob("*.txt")))
    with staged_directory(out) as staging:
        (staging / "loud").write_text(text.upper() * options.times)
        (staging / "notes").write_text(f"{options.times} times")
        formats.write_manifest(staging, "graph")
    print(f"see {out}/loud")


@step("out", source=Reads(needs={"loud": "features"}))
def measure(source: Path, out: Path):
    ran.append("measure")
    write_lines(out / "size", [str(len((source / "loud").read_text()))])


@pytest.fixture
def work(tmp_path, caplog):
    caplog.set_level(logging.INFO, "fenone")
    put(tmp_path / "in/a.txt", "one")
    chain(tmp_path)
    return tmp_path


def chain(work, **keywords):
    """The steps that ran."""
    ran.clear()
    shout(work / "in", work / "mid", **keywords)
    measure(work / "mid", work / "end")
    return list(ran)


def edit_in_secret(path, text):
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def snapshot(folder):
    return {path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")}


def test_a_second_run_does_nothing_and_prints_the_same(work, capsys):
    before = snapshot(work)
    capsys.readouterr()
    assert chain(work) == [] and snapshot(work) == before
    assert capsys.readouterr().out == f"see {work}/mid/loud\n"


def test_content_counts_and_time_does_not(work, caplog):
    os.utime(work / "in/a.txt", (1, 1))
    put(work / "in/unread", "x")
    assert chain(work) == []
    edit_in_secret(work / "in/a.txt", "two")
    assert chain(work) == ["shout", "measure"]
    assert "mid: a.txt changed" in caplog.text and "end: loud changed" in caplog.text


def test_the_same_output_leaves_later_steps_alone(work):
    put(work / "in/a.txt", "ONE")
    assert chain(work) == ["shout"]
    assert chain(work, force=True) == ["shout"]


def test_options_count_and_jobs_do_not(work, caplog):
    assert chain(work, jobs=JobOptions(nj=9, cmd="slurm.pl", memory_mb=400)) == []
    assert chain(work, options=ShoutOptions(2)) == ["shout", "measure"]
    assert "mid: --times changed from 1 to 2" in caplog.text


def test_a_file_named_in_an_option_is_an_input(work):
    options = ShoutOptions(extra=put(work / "extra", "1"))
    assert [chain(work, options=options), chain(work, options=options)] == [["shout"], []]
    put(work / "extra", "2")
    assert [chain(work, options=options), chain(work)] == [["shout"], ["shout"]]


@pytest.mark.parametrize("name", ["loud", "graph.json", ".fenone/test_steps.step.json"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("[")])
def test_a_lost_or_damaged_output_is_made_again(work, name, harm):
    harm(work / "mid" / name)
    assert chain(work) == ["shout"] and (work / "mid/loud").read_text() == "ONE"


def test_a_new_format_version_is_a_reason(work, monkeypatch, caplog):
    monkeypatch.setitem(formats.VERSIONS, "graph", formats.VERSIONS["graph"] + 1)
    assert chain(work) == ["shout"] and "new version" in caplog.text


def test_a_record_from_the_future_is_refused(work):
    path = work / "mid/.fenone/test_steps.step.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": 99}))
    with pytest.raises(FenoneError, match="Upgrade"):
        chain(work)


def test_an_edit_is_kept_until_the_step_has_something_new_for_that_file(work, caplog):
    put(work / "mid/notes", "mine")
    assert chain(work) == [] and "your edits of notes are kept" in caplog.text
    put(work / "in/a.txt", "three")
    assert chain(work) == ["shout", "measure"] and chain(work) == []
    assert (work / "mid/notes").read_text() == "mine"
    chain(work, options=ShoutOptions(2))
    assert (work / "mid/notes").read_text() == "2 times" and (work / "mid/.backup/1/notes").read_text() == "mine"


def test_files_behind_an_scp_count(work, caplog):
    audio, piped = put(work / "a b.wav", "1"), put(work / "c d.sph", "1")
    put(work / "in/wav.scp", f"a {audio}\nb convert '{piped}' |\n")
    chain(work)
    for path in (audio, piped):
        edit_in_secret(path, "2")
        assert chain(work) == ["shout"]
    assert "the audio behind wav.scp changed" in caplog.text
    audio.touch()
    assert chain(work) == []


def test_large_audio_is_judged_by_size_and_time(work, monkeypatch):
    monkeypatch.setattr(digests, "_LARGE_AUDIO", 2)
    put(work / "in/wav.scp", f"a {put(work / 'a.wav', '123')}\n")
    chain(work)
    edit_in_secret(work / "a.wav", "456")
    assert chain(work) == []
    os.utime(work / "a.wav", (1, 1))
    assert chain(work) == ["shout"]


def test_a_dry_run_writes_nothing_and_follows_a_change(work, monkeypatch, caplog, tmp_path_factory):
    monkeypatch.setenv("FENONE_PLAN", str(put(tmp_path_factory.mktemp("plan") / "plan", "")))
    put(work / "in/b.txt", "new")
    before = snapshot(work)
    assert chain(work) == [] and snapshot(work) == before
    assert "mid: would run: b.txt changed" in caplog.text and "end: would run if loud changed" in caplog.text


def test_in_a_recipe_a_missing_input_names_its_stage(tmp_path, monkeypatch):
    monkeypatch.setenv("FENONE_STAGES", "data features")
    with pytest.raises(FenoneError, match=r"loud: it is missing.*--stage features"):
        measure(tmp_path / "mid", tmp_path / "end")
    assert not list(tmp_path.iterdir())


def test_a_failure_leaves_no_folder(tmp_path):
    with pytest.raises(FileNotFoundError):
        measure(tmp_path / "mid", tmp_path / "deep/end")
    assert not list(tmp_path.iterdir())


def test_half_replaced_outputs_are_not_read(work, monkeypatch):
    replace = Path.replace

    def fail_at_notes(source, target):
        if target == work / "mid/notes":
            raise OSError(errno.ENOSPC, "full")
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(Path, "replace", fail_at_notes)
        chain(work, options=ShoutOptions(2))
    with pytest.raises(FenoneError, match="cut short"):
        measure(work / "mid", work / "end")
    assert chain(work) == ["shout"] and (work / "mid/loud").read_text() == "ONE"


def test_scratch_outlives_a_failure_but_not_a_change(tmp_path):
    found = []

    @step("out")
    def stumble(source: Path, out: Path, *, fail=True):
        found.append((scratch_folder() / "state").exists())
        write_lines(scratch_folder() / "state", [])
        if fail:
            raise KeyboardInterrupt

    for text in "aab":
        with pytest.raises(KeyboardInterrupt):
            stumble(put(tmp_path / "in", text), tmp_path / "out")
    stumble(tmp_path / "in", tmp_path / "out", fail=False)
    assert found == [False, True, False, False] and not list(tmp_path.rglob("state"))


@given(
    st.lists(
        st.tuples(st.sampled_from(["a.txt", "b.txt", "lose", "move", "times"]), st.sampled_from("xXy")), max_size=4
    )
)
def test_after_any_changes_the_outputs_are_those_of_a_fresh_run(changes):
    with tempfile.TemporaryDirectory() as top:
        work, times, last = Path(top) / "w", 1, None
        files = {"a.txt": put(work / "in/a.txt", "x").read_text()}
        for change, letter in [("a.txt", "x"), *changes]:
            if change == "lose":
                shutil.rmtree(work / "mid")
            elif change == "move":
                work = work.rename(work.with_name(work.name + letter))
            elif change == "times":
                times = 1 + "xXy".index(letter)
            else:
                files[change] = put(work / "in" / change, letter).read_text()
            state = dict(files), times
            assert ("shout" in chain(work, options=ShoutOptions(times))) == (state != last or change == "lose")
            assert (work / "mid/loud").read_text() == "".join(files.values()).upper() * times
            assert (work / "end/size").read_text() == f"{len(files) * times}\n"
            last = state


def test_a_second_step_on_one_output_waits_and_says_for_whom(work, caplog):
    waiting = threading.Event()
    caplog.handler.addFilter(lambda line: "waiting for" not in line.getMessage() or waiting.set() or True)
    put(work / "in/a.txt", "two")
    second = threading.Thread(target=chain, args=[work])
    with locked(work / "mid/.fenone/lock", work / "mid"):
        second.start()
        assert waiting.wait(60) and ran == []
    second.join()
    assert ran == ["shout", "measure"] and f"process {os.getpid()}" in caplog.text


def test_a_killed_process_leaves_no_lock_and_its_temporary_files_go(work):
    script = """if True:
        import os, sys
        from pathlib import Path
        from fenone.io.atomic import atomic_path, staged_directory
        from fenone.io.locks import locked
        mid = Path(sys.argv[1])
        with locked(mid / ".fenone/lock", mid), staged_directory(mid), atomic_path(mid / "loud") as temporary:
            temporary.write_text("half")
            os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", script, work / "mid"]).returncode == -9
    assert len(list(work.rglob(".fenone-tmp-*"))) == 2
    assert chain(work) == [] and not list(work.rglob(".fenone-tmp-*")) and not list(work.rglob("lock"))


def test_the_temporary_files_of_others_stay(tmp_path):
    elsewhere = put(tmp_path / ".fenone-tmp-00000000.1-ab", "")
    with atomic_path(tmp_path / "file") as ours:
        ours.write_text("whole")
        atomic.sweep(tmp_path)
    assert elsewhere.exists() and (tmp_path / "file").read_text() == "whole"


def test_the_shortcut_imports_little_and_misses_no_change(tmp_path):
    text, config, arpa = put(tmp_path / "text", "u a b\n"), put(tmp_path / "conf", "--order=2"), tmp_path / "o/lm"

    def said(*options, **env):
        return fenone("train-lm", "--config", config, *options, text, arpa, env=env).stderr

    said()
    imports = said(PYTHONPROFILEIMPORTTIME="1")
    assert "up to date" in imports and "dataclasses" not in imports
    for path, content, reason in (
        (text, "u a c\n", "text changed"),
        (config, "--order=1", "--order changed from 2 to 1"),
        (arpa, "", "lm changed since"),
    ):
        edit_in_secret(path, content)
        assert reason in said()
    assert "1-grams" in said("--force") and "1-grams" in said("--force")
    text.touch()
    imports = said(PYTHONPROFILEIMPORTTIME="1")
    assert "up to date" in imports and "numpy" not in imports


def test_streams_are_never_up_to_date(tmp_path):
    for word in ("first", "second"):
        fenone("train-lm", "/dev/stdin", tmp_path / "lm", stdin=f"u {word}\n")
        assert word in (tmp_path / "lm").read_text()
    assert "\\data\\" in fenone("train-lm", put(tmp_path / "text", "u a\n"), "-", cwd=tmp_path).stdout
