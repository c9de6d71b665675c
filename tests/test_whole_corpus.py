"""A whole corpus saved in odd ways, with odd names, or among a user's own files: nothing changes, nothing is lost."""

import random
import re
import shutil
import sys
import unicodedata
from pathlib import Path

import pytest
from inprocess import call, put
from support import ROOT, run
from tone_corpus import recognize, steps, write_corpus

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import write_keyed
from fenone.io.streams import scp_entry
from fenone.io.text import read_keyed


def shuffled(name, text):
    lines = text.splitlines(True)
    random.Random(name).shuffle(lines)
    return text if name == "lm.arpa" else "".join(lines)


def odd_spaces(name, text):
    """Paths keep their own spaces."""
    rng, count = random.Random(name), int(name.endswith(".scp"))
    spaces = ["\t", "  ", "\u00a0", "\u3000", " \u2009"]
    lines = (re.sub(" ", lambda _: rng.choice(spaces), line, count=count) for line in text.splitlines())
    return "\n" + "".join(f"{line} \t\n \n" for line in lines)


FORMS = {
    "shuffled": shuffled,
    "odd spaces": odd_spaces,
    "decomposed": lambda _, text: unicodedata.normalize("NFD", text),
    "crlf": lambda _, text: text.replace("\n", "\r\n"),
    "bom": lambda _, text: "\ufeff" + text,
    "utf-16": lambda _, text: text.removeprefix("\ufeff").encode("utf-16"),
}


def saved_as(files, *forms):
    for form in forms:
        files = {name: FORMS[form](name, text) for name, text in files.items()}
    return files


@pytest.mark.parametrize("form", FORMS)
def test_every_file_in_this_form_gives_the_clean_hypotheses(tone_work, tmp_path, form):
    hypotheses = recognize(tmp_path, saved_as(write_corpus(tmp_path), form))
    assert hypotheses == (tone_work / "mono/decode/hyp.txt").read_text() == (tone_work / "data/text").read_text()
    if form != "shuffled":  # which numbers the phones differently
        assert (tmp_path / "mono/final.mdl").read_bytes() == (tone_work / "mono/final.mdl").read_bytes()


@pytest.mark.parametrize("locale", ["C", "en_US.UTF-8"])
def test_all_forms_at_once_in_this_locale(tone_work, tmp_path, locale):
    env = {"LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONPATH": str(ROOT / "tests")}
    if locale != "C" and "en_US" not in run("locale", "-a").stdout:
        if not Path("/usr/share/i18n/locales/en_US").exists():
            pytest.skip("the locale is neither installed nor can it be built")
        run("localedef", "-i", "en_US", "-f", "UTF-8", tmp_path / locale)
        env["LOCPATH"] = str(tmp_path)
    for name, content in saved_as(write_corpus(tmp_path), *FORMS).items():
        put(tmp_path / name, content)
    script = "import locale, sys, tone_corpus; print(locale.setlocale(locale.LC_ALL, '')); tone_corpus.recognize(sys.argv[1])"  # noqa: E501
    assert run(sys.executable, "-c", script, tmp_path, env=env).stdout == f"{locale}\n"
    assert (tmp_path / "mono/decode/hyp.txt").read_bytes() == (tone_work / "mono/decode/hyp.txt").read_bytes()


def test_text_stays_text(tmp_path, monkeypatch):
    """The shell would make the file `ran` of any of these."""
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "-a 'b\" $(>ran); `>ran` *[x]|"
    words, speakers = ("$(>ran)", '=1+"<b>&amp;'), ("-rf;>ran;", "`>ran`'\\%s{0}")
    files = write_corpus(folder, words, speakers, ("$\\a$", "-n"), audio=">ran |")
    for name, content in files.items():
        put(folder / name, content)
    for words_of_call in steps(folder)[:-2]:
        call(*words_of_call)
    data, mono = folder / "data", folder / "mono"
    run(ROOT / "steps/decode.sh", "--cmd", "run.pl", "--nj", 1, mono / "graph", data, mono / "decode")
    assert (mono / "decode/hyp.txt").read_text() == files["data/text"]
    call("get-train-ctm", data, folder / "lang", mono)
    assert {line.split()[4] for line in (mono / "ctm").read_text().splitlines()} == set(words)
    assert not list(tmp_path.rglob("ran"))


@pytest.mark.parametrize("name", ["touch ran |", "a\nb touch ran |\nc.wav", "a.wav "])
def test_a_found_file_never_becomes_a_command(tmp_path, name):
    with pytest.raises(FenoneError, match="Rename"):
        scp_entry(tmp_path / name)
    write_keyed(tmp_path / "table", {"a": name})
    assert list(read_keyed(tmp_path / "table")) == ["a"]


def test_the_users_own_files_stay(tmp_path):
    files = write_corpus(tmp_path)
    names = (
        "notes.txt wer_notes my.ark raw_mfcc_data.1.ark ali.old.gz lat.9.gz trans.txt log/mine.log phones/mine .hidden"
    )
    folders = "data data/data lang mono mono/graph mono/decode mono/decode/scoring_kaldi ali copy"
    own = [put(tmp_path / folder / name, "mine\n") for folder in folders.split() for name in names.split()]
    recognize(tmp_path, files, "--nj=2")
    data, lang, mono = (tmp_path / name for name in ("data", "lang", "mono"))
    for jobs in (2, 1):
        call("align-si", "--force", f"--nj={jobs}", data, lang, mono, tmp_path / "ali")
    call("copy-data-dir", data, tmp_path / "copy")
    call("fix-data-dir", data)
    recognize(tmp_path, {"mfcc.conf": "--num-ceps=9\n", "dict/lexicon.txt": files["dict/lexicon.txt"] + "NEW ẽ ẽ\n"})
    assert [path for path in own if not path.exists() or path.read_text() != "mine\n"] == []


def test_a_users_file_with_the_name_of_an_output_is_backed_up(tone_work, tmp_path):
    put(tmp_path / "lang/topo", "mine")
    assert ".backup/1/topo" in call("prepare-lang", tone_work / "dict", "<UNK>", "-", tmp_path / "lang").stderr
    call("prepare-lang", "--num-sil-states=3", tone_work / "dict", "<UNK>", "-", tmp_path / "lang")
    assert [path.read_text() for path in tmp_path.glob("lang/.backup/*/*")] == ["mine"]
    put(tmp_path / "copy/text", "mine")
    for _ in range(2):
        call("copy-data-dir", tone_work / "data", tmp_path / "copy")
    assert [path.read_text() for path in tmp_path.glob("copy/.backup/*/*")] == ["mine"]


def test_a_changed_recording_is_noticed_under_either_spelling_of_its_name(tmp_path):
    for name, content in saved_as(write_corpus(tmp_path), "decomposed").items():
        put(tmp_path / name, content)
    call(*steps(tmp_path)[0])
    shutil.copy(tmp_path / "audió/2 zoé.wav", tmp_path / "audió/0 zoé.wav")
    assert "the audio behind wav.scp changed" in call(*steps(tmp_path)[0]).stderr
