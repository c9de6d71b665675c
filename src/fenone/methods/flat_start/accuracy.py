"""The accuracy on context-independent states, by which networks of different trees can be compared."""

from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.hmm.hmms import Hmms
from fenone.lang.langdir import Lang
from fenone.nnet.network import NetworkScores
from fenone.system.archives import read_alignments
from fenone.system.model import load_model
from fenone.system.retiming import fitted
from fenone.system.shards import blocks, read_shards
from fenone.training.trees import monophone_hmms


def descent(hmms: Hmms, plain: Hmms) -> np.ndarray:
    """[pdfs, context-independent states]. A pdf that a tree ties across states is shared evenly among them."""
    states, pdfs = hmms.tree.possible(hmms.topology)
    table = np.zeros((hmms.tree.num_pdfs, plain.tree.num_pdfs), np.float32)
    table[pdfs, plain.tree.root_of[states]] = 1
    return table / np.maximum(table.sum(axis=1, keepdims=True), 1)


def ci_frame_accuracy(data_dir: Path, lang: Lang, model_dir: Path, ali_dir: Path) -> tuple[int, int]:
    """The frames whose aligned state has the greatest sum of posteriors, and all frames."""
    model, source, plain = load_model(model_dir), load_model(ali_dir), monophone_hmms(lang)
    if not isinstance(acoustic := model.acoustic, NetworkScores) or acoustic.subsampled:
        raise FenoneError("its model is no hybrid network", model_dir, remedy="Give one")
    for each, folder in ((model, model_dir), (source, ali_dir)):
        each.check_phones(lang)
        if not np.array_equal(each.hmms.topology.first_state, plain.topology.first_state):
            raise FenoneError(
                f"its topology is not that of {lang.path}", folder, remedy="Give the lang it was made with"
            )
    model.check_frontend(data_dir)
    [shard], table, right, total = read_shards(data_dir, 1), descent(model.hmms, plain), 0, 0
    aligned = read_alignments(ali_dir, source, shard.data.utt2spk)
    for block in blocks(shard, model.pipeline, keep=False):
        for name, span in block.spans():
            if name in aligned:
                log_posteriors = acoustic.network.module.infer(block.features[span], "log_posteriors")
                found = (np.exp(log_posteriors) @ table).argmax(1)
                labels = fitted(name, aligned[name], len(found), source.pipeline, model.pipeline, ali_dir)
                right += int((found == plain.tree.root_of[source.hmms.state_of[labels]]).sum())
                total += len(found)
    if not total:
        raise FenoneError(f"it aligns no utterance of {data_dir}", ali_dir, remedy="Give the data it is of")
    return right, total
