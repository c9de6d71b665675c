"""Label langs, their graphs, and both losses from training to CTM."""

import itertools
import shutil

import numpy as np
import pytest
import torch
from inprocess import call, put, refused
from step_reads import declares_its_reads
from support import ROOT

from fenone import HmmMapLoss, label_bigram
from fenone.fst.files import read_fst
from fenone.graph.compiler import decoding_graph
from fenone.hmm.hmms import Hmms
from fenone.lang.labels import EDGES
from fenone.lang.langdir import Lang
from fenone.methods.hmm_map.bigram import WordCounts
from fenone.methods.hmm_map.graphs import fewest_frames
from fenone.methods.hmm_map.loss import path_losses
from fenone.methods.hmm_map.objectives import Ctc, HmmMap
from fenone.methods.hmm_map.train import label_hmms, labels_of_phones
from fenone.methods.hmm_map.transcripts import Transcripts
from fenone.nnet.curves import read_curves
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning
from fenone.system.model import load_model

# With either pronunciation of each, "AH BOO" can be a b u.
LEXICON = "<UNK> 1 SPN\nAH 1 a1\nAH 0.5 a0 b\nBOO 1 b u\nBOO 1 u\nÉBB 1 a0 b b\nÉBB 1 a1 b b\n"
ARPA = "\\data\\\nngram 1=5\n\\1-grams:\n-99 <s>\n-1 </s>\n-0.5 AH\n-0.5 BOO\n-0.5 ÉBB\n\\end\\\n"
TINY = ["--nj=1", "--layers=2", "--width=48", "--stride=2", "--batch-frames=500", "--learning-rate=0.01"]


class Labels:
    def __init__(self, path):
        self.path, self.lang = path, Lang(path)
        self.hmms = label_hmms(self.lang)
        self.of_phone, self.count = labels_of_phones(self.hmms), self.hmms.tree.num_pdfs

    def __call__(self, names):
        return [int(self.of_phone[self.lang.phones.ids[name.replace("_", "<blk>")]]) for name in names.split()]

    def spellings(self, word):
        variants = self.lang.pronunciations[self.lang.words.ids[word]]
        return sorted(" ".join(self.lang.phone_names[phone] for phone in each) for each in variants)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labels")
    files = {"lexiconp": LEXICON, "silence_phones": "SIL\nSPN\n", "nonsilence_phones": "a0 a1\nb\nu\n"}
    for name, text in (files | {"optional_silence": "SIL\n"}).items():
        put(folder / f"dict/{name}.txt", text)
    call("prepare-lang", folder / "dict", "<UNK>", folder / "tmp", folder / "lang")
    call("format-lm", folder / "lang", put(folder / "lm.arpa", ARPA), folder / "lang")
    return folder / "lang"


def labels_of(plain, *options):
    """Without start and end, unless the options ask for them."""
    path = plain.parent / "-".join(("labels", *options))
    call("prepare-label-lang", "--edges=false", *options, plain, path)
    return Labels(path)


@pytest.mark.parametrize(
    ("options", "spellings"),
    [
        ([], ["a b <blk> b"]),
        (["--topology=ctc"], ["a b b"]),
        (["--merge-sets=false"], ["a0 b <blk> b", "a1 b <blk> b"]),
        (["--labels=characters"], ["É B <blk> B"]),
        (["--labels=characters", "--topology=ctc"], ["É B B"]),
    ],
)
def test_a_label_lang_spells_the_same_words_and_is_valid(plain, options, spellings):
    labels = labels_of(plain, *options)
    assert labels.spellings("ÉBB") == spellings and labels.spellings("<UNK>") == ["SPN"]
    assert all((labels.path / name).read_bytes() == (plain / name).read_bytes() for name in ("words.txt", "G.fst"))
    call("validate-lang", labels.path)


def test_a_label_lang_is_made_once_and_beside_its_source(plain):
    assert "<blk> already" in refused("prepare-label-lang", labels_of(plain).path, plain.parent / "twice")
    assert "replace the old one" in refused("prepare-label-lang", plain, plain)


@pytest.mark.parametrize(
    ("text", "sequences", "frames"),
    [("AH BOO", ["a b u", "a u", "a b b u"], 2), ("ÉBB ÉBB", ["a b b a b b"], 8), ("what", ["SPN"], 1), ("", [""], 0)],
)
def test_the_compiled_ctc_graph_gives_torchs_loss_over_the_distinct_variants(plain, text, sequences, frames):
    labels = labels_of(plain, "--topology=ctc")
    graph = Transcripts(labels.path, labels.hmms, None).graphs([text])[text]
    logits = torch.tensor(np.random.default_rng(0).normal(0, 2, (12, labels.count)), requires_grad=True)
    targets = [torch.tensor(labels(each), dtype=int) for each in sequences]
    each = [
        torch.nn.functional.ctc_loss(logits.log_softmax(1), own, [12], [len(own)], *labels("_"), "sum")
        for own in targets
    ]
    wanted, found = -(-torch.stack(each)).logsumexp(0), path_losses(logits.log_softmax(1)[None], [12], [graph])[0][0]
    assert torch.allclose(found, wanted) and fewest_frames(graph) == frames
    assert torch.allclose(*(torch.autograd.grad(value, logits)[0] for value in (found, wanted)))


def test_the_compiled_hmm_graph_sums_over_the_variants(plain):
    labels, sequences = labels_of(plain), ["_ a _ b u _", "_ a _ u _", "_ a b _ b u _", "_ a b _ u _"]
    q = label_bigram(map(labels, sequences[:1]), labels.count)
    graph, loss = Transcripts(labels.path, labels.hmms, q).graphs(["AH BOO"])["AH BOO"], HmmMapLoss(q)
    logits = torch.tensor(np.random.default_rng(0).normal(0, 2, (1, 12, labels.count)))
    wanted = -(-loss(logits.expand(4, -1, -1), [12] * 4, list(map(labels, sequences)))).logsumexp(0)
    assert torch.allclose(loss.of_graphs(logits, [12], [graph])[0], wanted) and fewest_frames(graph) == 5


def test_counts_of_words_give_the_q_and_the_priors_of_their_labels(plain, tmp_path):
    labels = labels_of(plain)
    words, [blank, a, b, u, noise] = WordCounts(labels.lang, ["ÉBB BOO"]), labels("_ a b u SPN")
    words.add_text(put(tmp_path / "text", "\ufeffE\u0301BB  unknown BOO\r\n\r\n"))
    spelled = [labels("_ a b _ b _ b u _"), labels("_ a b _ b _ u _")]
    wanted = label_bigram(spelled, labels.count, smoothing=0)
    heard = [blank, a, b, u, -1]
    assert words.q(labels.of_phone, blank, "bigram", 0)[heard] == pytest.approx(wanted[heard])
    smoothed = words.q(labels.of_phone, blank, "bigram", 0.1)
    assert smoothed[a, blank] > 0 and smoothed[blank, noise] > 0 and smoothed[a, u] == 0

    labels = labels_of(plain, "--topology=ctc")
    priors = WordCounts(labels.lang, ["ÉBB ÉBB", "ÉBB"]).ctc_priors(labels.of_phone, *labels("_"))
    assert priors[labels("_ a b u SPN")] == pytest.approx(np.array([11, 3, 6, 1, 1]) / 22)


def decoded(labels, topology, frames):
    """The words and the graph's cost of just these frames, with the default scales. None if there is no such path."""
    hmms, lexicon, grammar = (
        Hmms(topology, labels.hmms.tree),
        *(labels.path / name for name in ("L_disambig.fst", "G.fst")),
    )
    costs = topology.costs(1.0, 0.1)
    fst = decoding_graph(read_fst(lexicon), read_fst(grammar), labels.lang.phone_list("disambig"), hmms, costs)
    decoder = Decoder(SearchGraph.of(fst, hmms.pdf_of[fst.arcs["ilabel"]]))
    decoder.search(np.where(np.eye(labels.count)[labels(frames)], 0, -1000), 1.0, Pruning(np.inf))
    path = decoder.best_path()
    words = " ".join(labels.lang.words.names[word] for word in path.words)
    return None if path.acoustic_cost else (words, pytest.approx(path.graph_cost, abs=0.05))


def test_hlg_has_the_learned_transitions_and_demands_the_blanks(plain):
    labels = labels_of(plain)
    loops = np.random.default_rng(0).random(labels.count)
    objective = HmmMap(None, Transcripts(labels.path, labels.hmms, label_bigram([], labels.count)), loops)
    frames, topology = "_ _ a a a b _ u u _", objective.for_decoding()[1]
    pairs = itertools.pairwise([*labels(frames), None])
    cost = 2 * np.log(10) + np.log(2) - np.log([loops[a] if a == b else 1 - loops[a] for a, b in pairs]).sum()
    assert decoded(labels, topology, frames) == ("AH BOO", cost)
    assert decoded(labels, topology, "_ a u _") is decoded(labels, topology, "a _ u _") is None


def test_start_and_end_stand_around_a_sentence_in_q_and_in_hlg(plain):
    labels, (start, end) = labels_of(plain, "--edges=true"), EDGES
    first, blank, last = labels(f"{start} _ {end}")
    q = WordCounts(labels.lang, ["AH BOO"]).q(labels.of_phone, blank, "bigram", 0.1)
    assert q[-1, first] == q[first, blank] == q[last, -1] == 1 and 0 < q[blank, last] < 1 and q[blank, first] == 0
    topology = labels.hmms.topology
    assert decoded(labels, topology, f"{start} {start} _ a _ u _ {end}")[0] == "AH BOO"
    assert decoded(labels, topology, "_ a _") is decoded(labels, topology, f"{start} a _ {end}") is None


def test_tlg_has_no_transitions_and_keeps_the_rule_of_repeats(plain):
    labels = labels_of(plain, "--topology=ctc")
    topology = Ctc(None, Transcripts(labels.path, labels.hmms, None), None).for_decoding()[1]
    assert decoded(labels, topology, "_ a _ _ b b _ b") == ("ÉBB", 1.5 * np.log(10))
    assert decoded(labels, topology, "a b b b") == ("AH", 1.5 * np.log(10) + np.log(2))
    assert decoded(labels, topology, "u u _ u _") == ("BOO BOO", 2 * np.log(10))


@pytest.fixture(scope="module")
def work(demo, tmp_path_factory):
    """Both systems on the demo's MFCCs, with the test set aligned."""
    work = tmp_path_factory.mktemp("end to end")
    shutil.copytree(demo / "data", work / "data")
    for name in ("ctc", "hmm-map"):
        lang, system = work / f"lang_{name}", work / name
        call("prepare-label-lang", "--topology", name, work / "data/lang", lang)
        dev = ["--dev-data", work / "data/dev", "--dev-lang", lang, "--dev-acwt=1"]
        call("train-end-to-end", *TINY, "--epochs=8", *dev, work / "data/train", lang, system)
        call("align-si", "--nj=1", work / "data/test", lang, system, work / f"{name}_ali")
    return work


@pytest.mark.parametrize("name", ["ctc", "hmm-map"])
def test_a_system_learns_decodes_and_times_words(work, demo, name):
    system, lang, curves = work / name, work / f"lang_{name}", read_curves(work / name)
    assert curves["train_loss"][-1] < curves["train_loss"][0] / 3 and min(curves["dev_wer"]) < 40
    call("mkgraph", lang, system, system / "graph")
    search = ["--nj=1", "--acwt=0.1", "--beam=12", "--max-active=2000"]
    call("decode", *search, system / "graph", work / "data/dev", system / "decode_dev")
    grid = ["--min-lmwt=10", "--max-lmwt=10", "--word-ins-penalty=0"]
    scored = call("score", *grid, work / "data/dev", system / "graph", system / "decode_dev").stdout
    assert float(scored.split()[1]) == pytest.approx(min(curves["dev_wer"]), abs=0.01)  # the best epoch was kept

    assert "estimates" not in call("get-ctm", work / "data/dev", lang, system / "decode_dev").stderr
    timed = [line.split()[4] for line in (system / "decode_dev/ctm").read_text().splitlines()]
    assert timed == [word for line in (system / "decode_dev/hyp.txt").open() for word in line.split()[1:]]
    assert "warning" not in call("get-train-ctm", work / "data/test", lang, work / f"{name}_ali").stderr
    truth = {}
    for key, _, start, length, _ in map(str.split, (demo / "corpus/words.ctm").open()):
        truth.setdefault(key, []).append((float(start), float(start) + float(length)))
    rows = [line.split() for line in (work / f"{name}_ali/ctm").open()]
    spans = [truth[row[0]].pop(0) for row in rows]
    assert np.mean([a < float(row[2]) + float(row[3]) / 2 < b for row, (a, b) in zip(rows, spans, strict=True)]) > 0.9


def test_hmm_map_stores_what_it_learned(work):
    model = load_model(work / "hmm-map")
    loops, priors = model.hmms.topology.loop, np.exp(model.acoustic.log_priors)
    assert loops.std() > 0.02 and priors.std() > 0 and priors.sum() == pytest.approx(1)


def test_the_steps_declare_all_that_they_read(work, monkeypatch):
    put(work / "more.txt", "ANNA BUYS TWO CATS\n")
    options = " ".join([*TINY, "--epochs=1 --extra-text=more.txt --dev-data=data/test --dev-lang=lang_hmm-map"])
    declares_its_reads("prepare-label-lang data/lang new_lang", work, monkeypatch)
    declares_its_reads(f"train-end-to-end {options} data/dev new_lang new", work, monkeypatch)


def test_the_papers_settings_train_on_characters(work, tmp_path):
    call("prepare-label-lang", "--labels=characters", work / "data/lang", tmp_path / "lang")
    small = ["--nj=1", "--width=4", "--layers=1", "--epochs=2", "--dev-max-active=200"]
    options = ["--config", ROOT / "conf/paper/end_to_end.conf", *small, "--dev-lang", tmp_path / "lang"]
    call("train-end-to-end", *options, "--dev-data", work / "data/dev", work / "data/dev", tmp_path / "lang", tmp_path)
    assert len(read_curves(tmp_path)["dev_wer"]) == 2 and "Y" in load_model(tmp_path).phones


@pytest.mark.parametrize("name", ["ctc", "hmm-map"])
def test_utterances_with_too_few_frames_are_skipped_and_counted(work, tmp_path, name):
    data, options = (
        shutil.copytree(work / "data/dev", tmp_path / "data"),
        [*TINY, "--epochs=1", "--tempo=0.9", "--stride=7"],
    )
    first, *rest = (data / "text").read_text().splitlines()
    put(data / "text", "\n".join([first + " THIRTEEN" * 60, *rest]))
    said = call("train-end-to-end", *options, data, work / f"lang_{name}", tmp_path / "exp").stderr
    assert f" of {len(rest) + 1} utterances have more labels than frames" in said and first.split()[0] in said
    curves = read_curves(tmp_path / "exp")
    assert curves["train_too_short"][0] > 0 == curves["skipped_batches"][0]  # those that --tempo has shortened
    assert all(np.isfinite(each).all() for each in load_model(tmp_path / "exp").acoustic.network.weights.values())


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("data/dev data/lang", 1, "prepare_label_lang.sh"),
        ("--initial-loop=1 data/dev lang_hmm-map", 2, "between 0 and 1"),
        ("--stride=50 data/dev lang_ctc", 1, "Lower --stride"),
        ("--dev-lang=lang_ctc data/dev lang_ctc", 2, "Give --dev-data"),
        ("--schedule=halving data/dev lang_ctc", 2, "Give --dev-data"),
        ("--dev-data=data/dev --dev-lang=lang_hmm-map data/dev lang_ctc", 1, "labels are not those"),
        ("--extra-text=data/dev/utt2spk data/dev lang_hmm-map", 1, "it has no word"),
    ],
)
def test_wrong_calls_are_refused(work, monkeypatch, arguments, status, message):
    monkeypatch.chdir(work)
    assert message in refused("train-end-to-end", *arguments.split(), "refused", status=status)


def test_aligned_phones_are_near_their_true_times(work, demo):
    table = call("alignment-error", demo / "corpus/phones.ctm", work / "ctc_ali", work / "hmm-map_ali").stdout
    names, *rows = (line.split("\t") for line in table.splitlines())
    assert [float(row[names.index("mean_ms")]) < 40 for row in rows] == [True, True]  # half a phone


def test_alignment_error_finds_a_known_delay(demo, tmp_path):
    model, ali, lines = load_model(demo / "exp/mono"), demo / "exp/mono_ali", []
    for key, _, start, length, phone in map(
        str.split,
        call("ali-to-phones", "--ctm-output", ali / "final.mdl", f"ark:{ali}/ali.1.gz", "-").stdout.splitlines(),
    ):
        if int(phone) not in model.silence:  # a boundary is 7.5 ms after its frame's start
            lines.append(f"{key} 1 {float(start) + 0.0175} {float(length) + 0.02} {model.phones[int(phone)][:-2]}")
    del lines[3]  # no other phone may lose its partner
    row = call("alignment-error", put(tmp_path / "ctm", "\n".join(lines)), ali).stdout.splitlines()[1].split("\t")
    assert row[2:] == [str(len(lines)), "10.0", "30.0", "20.0", "50.0"]
    assert "shares no phone" in refused("alignment-error", put(tmp_path / "ctm", "other 1 0 1 a"), ali)


def test_alignments_are_drawn_with_their_phones(work, demo, tmp_path):
    arguments = [tmp_path / "figure.svg", work / "data/test", work / "ctc_ali", work / "hmm-map_ali"]
    call("plot-alignments", "--reference", demo / "corpus/phones.ctm", *arguments)
    drawn = arguments[0].read_text()
    assert all(f"<!-- {title} -->" in drawn for title in ("phones.ctm", "ctc_ali", "hmm-map_ali", "s"))
    assert "blk" not in drawn and "lacks the utterance" in refused("plot-alignments", "--utterance=none", *arguments)
    assert "does not align" in refused("plot-alignments", *arguments, demo / "exp/mono_ali")
