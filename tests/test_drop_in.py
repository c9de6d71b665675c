"""A recipe folder written for Kaldi, and directories that Kaldi made."""

import sys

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
