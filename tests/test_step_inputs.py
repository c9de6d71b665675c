"""A step that reads a file which it does not declare would stay up to date when it should not."""

import os
import shlex
import sys
from pathlib import Path

import pytest
from inprocess import call

from fenone.cli import step
from fenone.cli.digests import Digests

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
    "get-train-ctm data/train data/lang exp/mono_ali exp/new",
]

listeners = []
sys.addaudithook(lambda event, details: event == "open" and [each.append(details) for each in listeners])


@pytest.mark.parametrize("line", CALLS, ids=lambda line: line.split()[0])
def test_a_step_declares_all_that_it_reads(line, demo_copy, monkeypatch):
    monkeypatch.chdir(demo_copy)
    existing, opened, declared = {str(path) for path in demo_copy.resolve().rglob("*")}, [], set()
    execute = step._Step._execute

    def listen(self, ledger, scratch, run):
        declared.update(self._call.real_paths(Digests()), ledger.output_paths())
        listeners.append(opened)
        try:
            execute(self, ledger, scratch, run)
        finally:
            listeners.clear()
        declared.update(step.Ledger(self._call, Digests(), "").output_paths())

    monkeypatch.setattr(step._Step, "_execute", listen)
    call(*shlex.split(line), "--force")
    read = {os.path.realpath(path) for path, mode, _ in opened if isinstance(path, str | Path) and mode == "r"}
    read = {path for path in read & existing if "/.fenone/" not in path}
    assert read and read <= declared
