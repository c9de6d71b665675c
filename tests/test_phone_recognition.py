"""Phone langs and references, folding, and Cor and Acc."""

import pytest
from inprocess import call, put, refused
from step_reads import declares_its_reads
from support import ROOT

from fenone.fst.files import read_fst
from fenone.io.text import read_keyed
from fenone.lang.langdir import Lang
from fenone.lang.phone_lang import phone_words
from fenone.scoring.folding import fold, read_folding

TIMIT = """aa ae ah ao aw ax ax-h axr ay b bcl ch d dcl dh dx eh el em en eng epi er ey f g gcl h# hh hv ih ix iy jh k
kcl l m n ng nx ow oy p pau pcl q r s sh t tcl th uh uw ux v w y z zh"""


def test_timits_phones_fold_to_48_and_to_39_by_either_way():
    phones = TIMIT.split()
    to_48, to_39 = (read_folding(ROOT / f"conf/phones/timit_{size}.map") for size in (48, 39))
    assert [len(set(each)) for each in (phones, fold(phones, to_48), fold(phones, to_39))] == [61, 48, 39]
    assert fold(fold(phones, to_48), to_39) == fold(phones, to_39)


def test_cor_and_acc_after_folding(tmp_path):
    reference, hypothesis = put(tmp_path / "r", "u h# ao q b d s\n"), put(tmp_path / "h", "u sil aa b t s z z\n")
    folding = put(tmp_path / "map", "# as Kaldi's three columns\nao ao aa\nh# sil sil\nq\n")
    done = call("compute-wer", "--accuracy", "--fold", folding, f"ark:{reference}", f"ark:{hypothesis}")
    assert done.stdout.splitlines()[-1] == "%Cor 80.00 %Acc 40.00 [ H=4, D=0, S=1, I=2, N=5 ]"
    for content, message in (("a b\nb c\n", "map:2: 'b' is folded in one way on line 1"), ("", "folds nothing")):
        assert message in refused("compute-wer", "--fold", put(folding, content), f"ark:{reference}", "ark:-")


def test_stresses_are_one_word_unless_they_are_kept(tmp_path):
    put(tmp_path / "dict/lexicon.txt", "<UNK> SIL\nA AA0 B AA1\nB O2 B\n")
    put(tmp_path / "dict/nonsilence_phones.txt", "AA0 AA1\nB\nO2\n")
    for name in ("silence_phones", "optional_silence"):
        put(tmp_path / f"dict/{name}.txt", "SIL\n")
    call("prepare-lang", tmp_path / "dict", "<UNK>", tmp_path / "tmp", tmp_path / "lang")
    lang = Lang(tmp_path / "lang")
    assert set(phone_words(lang, keep_stress=False).values()) == {"AA", "B", "O2"}
    assert set(phone_words(lang, keep_stress=True).values()) == {"AA0", "AA1", "B", "O2"}


def test_phones_are_recognised_by_the_ordinary_steps(demo_copy, monkeypatch):
    declares_its_reads("make-phone-lang data/lang exp/sat data/bigram", demo_copy, monkeypatch)
    call("make-phone-lang", "--order=0", "--variants=2", "data/lang", "exp/sat", "data/loop")
    call("align-si", "--nj=1", "data/dev", "data/lang", "exp/mono", "exp/ali")
    declares_its_reads("make-phone-data data/dev data/lang exp/ali data/phones", demo_copy, monkeypatch)
    weights = read_fst(demo_copy / "data/loop/G.fst").arcs["weight"]
    assert weights.min() == pytest.approx(weights.max())
    accuracy = {}
    for name in ("loop", "bigram"):
        call("validate-lang", f"data/{name}")
        call("mkgraph", f"data/{name}", "exp/mono", f"exp/mono/{name}")
        call("decode", "--nj=1", "--lattice-beam=2", f"exp/mono/{name}", "data/phones", "exp/mono/phones")
        scored = call("score", "--accuracy", "data/phones", f"exp/mono/{name}", "exp/mono/phones")
        accuracy[name] = float(scored.stdout.splitlines()[1].split()[3])
    assert 50 < accuracy["loop"] < accuracy["bigram"]
    assert "estimates" not in call("get-ctm", "data/phones", "exp/mono/bigram", "exp/mono/phones").stderr
    put(demo_copy / "map", "s z\nt\n")
    call("score", "--fold=map", "data/phones", "exp/mono/bigram", "exp/mono/phones")
    for name in ("hyp.txt", "scoring_kaldi/test_filt.txt"):
        phones = set(" ".join(read_keyed(demo_copy / "exp/mono/phones" / name).values()).split())
        assert "z" in phones and not phones & {"s", "t"}


def test_an_utterance_without_an_alignment_is_spelled_from_the_lexicon(demo_copy, monkeypatch):
    monkeypatch.chdir(demo_copy)
    call("make-phone-data", "data/train", "data/lang", "exp/sat", "data/aligned")
    first = next(iter(read_keyed(demo_copy / "data/train/text")))
    put(demo_copy / "exp/sat/unaligned.txt", f"{first} no path\n")
    assert first in call("make-phone-data", "data/train", "data/lang", "exp/sat", "data/spelled").stderr
    assert read_keyed(demo_copy / "data/spelled/text") == read_keyed(demo_copy / "data/aligned/text")
    assert "aligns no utterance" in refused("make-phone-data", "data/dev", "data/lang", "exp/sat", "data/none")
    assert "replace its source" in refused("make-phone-lang", "data/lang", "exp/sat", "data/lang", status=2)
