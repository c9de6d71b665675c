"""A recipe folder written for Kaldi, and directories that Kaldi made."""

import sys

from inprocess import call, put, refused
from support import ROOT, run

sys.path.append(str(ROOT / "bench"))
from kaldi_folder import make_kaldi_folder


def test_a_kaldi_recipe_runs_unchanged(demo, tmp_path):
    folder, data = tmp_path / "my recipe/s5", demo / "data"
    make_kaldi_folder(folder, data / "train", data / "dev", data / "local/dict", data / "local/lm.arpa.gz")
    (folder / "conf/decode.config").write_text("first_beam=10.0\nbeam=12.0 # narrow\nlattice_beam=5.0\n")
    (folder / "local/score.sh").unlink()
    (folder / "local/score.sh").write_text('#!/bin/bash\necho "$@" >>scored\nexec steps/score_kaldi.sh "$@"\n')
    (folder / "local/score.sh").chmod(0o755)
    run("./run.sh", "--leaves", 250, "--gaussians", 800, cwd=folder)
    results = [line.split() for line in (folder / "RESULTS").read_text().splitlines()]
    assert [line[-1].split("/")[1] for line in results] == ["mono", "tri1", "tri2b", "tri3b"]
    assert all(line[0] == "%WER" and float(line[1]) < 10 for line in results)
    assert len(list((folder / "exp/tri3b/decode").glob("wer_*"))) == 33
    assert "data/test exp/tri3b/graph exp/tri3b/decode" in (folder / "scored").read_text()
    assert "splice -3..3" in run("fenone", "model-info", folder / "exp/tri3b").stdout
    assert '"use_energy": false' in (folder / "data/train/frontend.json").read_text()


def test_an_option_that_is_not_honoured_is_refused_by_name_or_noted(demo, tmp_path):
    inputs = demo / "data/dev", demo / "data/lang", demo / "exp/mono", tmp_path / "ali"
    assert (
        "--careful is not supported" in run(ROOT / "steps/align_si.sh", "--careful", "true", *inputs, status=2).stderr
    )
    assert "--use-graphs has no effect" in run(ROOT / "steps/align_si.sh", "--use-graphs", "true", *inputs).stderr


def test_kaldis_own_lang_and_features_are_used_as_they_are(reference, tmp_path):
    data, lang, mono = tmp_path / "data", reference / "an4_lang", tmp_path / "mono"
    data.mkdir()
    (data / "text").write_text("an406 RUBOUT G M E F THREE NINE\nan407 ERASE C Q Q F SEVEN\n")
    for name, source in (("utt2spk", "utt2spk"), ("spk2utt", "spk2utt"), ("feats.scp", "tables/indexed.scp")):
        (data / name).write_bytes((reference / source).read_bytes())
    for command in (
        ("steps/compute_cmvn_stats.sh", data),
        ("steps/train_mono.sh", "--totgauss", 100, "--num-iters", 12, data, lang, mono),
        ("utils/mkgraph.sh", "--mono", lang, mono, mono / "graph"),
        ("steps/decode.sh", "--beam", 30, mono / "graph", data, mono / "decode"),
    ):
        done = run(ROOT / command[0], *command[1:], cwd=reference)  # the scp's paths are relative
    assert float(done.stdout.split()[1]) < 20


CLASSIC_SCORE = r"""#!/bin/bash
. ./path.sh
cmd=none
. utils/parse_options.sh
$cmd LMWT=10:11 $3/scoring/log/best_path.LMWT.log \
  lattice-scale --inv-acoustic-scale=LMWT "ark:gunzip -c $3/lat.*.gz|" ark:- \| \
  lattice-add-penalty --word-ins-penalty=0.0 ark:- ark:- \| \
  lattice-best-path ark:- ark,t:- \| utils/int2sym.pl -f 2- $2/words.txt \| \
  compute-wer --text --mode=present ark:$1/text ark,p:- ">&" $3/wer_LMWT
"""


def test_a_score_script_of_kaldis_programs_works_and_its_scores_go_with_their_lattices(demo_copy):
    for name in ("steps", "utils", "path.sh"):
        (demo_copy / name).symlink_to(ROOT / name)
    put(demo_copy / "local/score.sh", CLASSIC_SCORE).chmod(0o755)
    run("steps/decode.sh", "--iter", "final", "exp/tri/graph", "data/dev", "exp/tri/own", cwd=demo_copy)
    assert float((demo_copy / "exp/tri/own/wer_11").read_text().split("%WER")[1].split()[0]) < 10
    run("steps/decode.sh", "--skip-scoring", "true", "exp/tri/graph", "data/test", "exp/tri/own", cwd=demo_copy)
    assert not list((demo_copy / "exp/tri/own").glob("wer_*"))
    assert "too late" in run("steps/decode.sh", "a", "b", "c", "--nj", 1, cwd=demo_copy, status=2).stderr


def test_stale_subsets_statistics_and_grammars_are_refused(demo_copy):
    data, tri, out = demo_copy / "data", demo_copy / "exp/tri", demo_copy / "exp/tri/out"
    call("make-mfcc", "--use-energy=false", "--force", data / "dev")
    call("make-cmvn", data / "dev")
    call("subset-data-dir", data / "dev", 6, data / "few")
    call("make-mfcc", "--use-energy=false", "--dither=2", data / "dev")
    assert "cmvn.scp is missing" in refused("decode", tri / "graph", data / "dev", out)
    call("make-cmvn", data / "dev")
    assert "for a subset or a copy" in refused("decode", tri / "graph", data / "few", out)

    assert "is valid" in call("validate-lang", data / "lang").stderr
    grammar, lexicon = (data / "lang/G.fst").read_bytes(), data / "local/dict/lexicon.txt"
    lexicon.write_text(lexicon.read_text() + "AM m\n")
    call("prepare-lang", lexicon.parent, "<UNK>", "unused", data / "new")
    (data / "new/G.fst").write_bytes(grammar)
    assert "another words.txt" in refused("validate-lang", data / "new")
    assert "another words.txt" in refused("mkgraph", data / "new", tri, out)
