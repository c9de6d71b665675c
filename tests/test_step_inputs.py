import pytest
from step_reads import declares_its_reads

TRAINING = "--num-iters=2 --realign-iters=1"
CALLS = [
    "make-mfcc data/dev",
    "make-cmvn data/dev",
    "prepare-lang data/local/dict <UNK> tmp data/lang",
    "train-lm --vocabulary=data/lang/words.txt data/train/text new.arpa",
    "format-lm data/lang data/local/lm.arpa.gz data/new",
    f"train-mono {TRAINING} data/dev data/lang exp/new",
    f"train-deltas {TRAINING} 200 400 data/train data/lang exp/mono_ali exp/new",
    f"train-lda-mllt {TRAINING} 200 400 data/train data/lang exp/tri_ali exp/new",
    f"train-sat {TRAINING} 200 400 data/train data/lang exp/sat exp/new",
    "align-si data/dev data/lang exp/mono exp/new",
    "align-fmllr data/dev data/lang exp/sat exp/new",
    "mkgraph data/lang exp/mono exp/new",
    "decode --transform-dir=exp/sat/decode_dev exp/sat/graph data/dev exp/sat/new",
    "decode-fmllr --model=exp/sat/final.mdl exp/sat/graph data/dev exp/new",
    "score --weights-from=exp/mono/decode_dev data/test exp/mono/graph exp/mono/decode_test",
    "get-ctm data/dev exp/mono/graph exp/mono/decode_dev",
    "get-ctm-conf data/dev exp/mono/graph exp/mono/decode_dev",
    "lmrescore data/lang data/lang data/dev exp/sat/decode_dev exp/sat/new",
    "append-feats data/dev data/dev data/new",
    "learn-prons data/train data/lang exp/sat data/new",
    "get-train-ctm data/train data/lang exp/mono_ali exp/new",
]


@pytest.mark.parametrize("line", CALLS, ids=lambda line: line.split()[0])
def test_a_step_declares_all_that_it_reads(line, demo_copy, monkeypatch):
    declares_its_reads(line, demo_copy, monkeypatch)
