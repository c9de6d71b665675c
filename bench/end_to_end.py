"""A training step with the HMM-MAP loss and with torch's CTC loss: the same network and batches, on one thread."""

import functools
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from measure import ROOT, Bench, execute, show

from fenone.lang.labels import BLANK
from fenone.lang.langdir import Lang
from fenone.methods.hmm_map.bigram import WordCounts
from fenone.methods.hmm_map.loss import HmmMapLoss
from fenone.methods.hmm_map.train import label_hmms, labels_of_phones
from fenone.methods.hmm_map.transcripts import Transcripts
from fenone.nnet.batches import Batch, Batcher
from fenone.nnet.modules import Net
from fenone.nnet.network import NetworkScores
from fenone.nnet.options import FitOptions, NetworkOptions
from fenone.system.model import load_model
from fenone.training.material import read_material

Loss = Callable[[torch.Tensor, Batch], torch.Tensor]

_UTTERANCES, _ROUNDS = 90, 3


def _losses(lang: Lang, texts: dict[str, str]) -> tuple[Loss, Loss]:
    """HMM-MAP sums over all pronunciations, and CTC has the first. Both have their transcripts ready."""
    hmms = label_hmms(lang)
    label_of, silence = labels_of_phones(hmms), lang.phones.ids[BLANK]
    q = WordCounts(lang, texts.values()).q(label_of, label_of[silence], "bigram", 0.1)
    loss, graphs = HmmMapLoss(q), Transcripts(lang.path, hmms, q).graphs(list(texts.values()))
    spelled = {
        name: torch.tensor(
            [label_of[each] for word in lang.encode(text) for each in lang.pronunciations[word][0] if each != silence]
        )
        for name, text in texts.items()
    }

    def hmm_map(logits: torch.Tensor, batch: Batch) -> torch.Tensor:
        own = [graphs[texts[each.name]] for each in batch.examples]
        return loss.of_graphs(logits, batch.lengths.tolist(), own)[0].sum()

    def ctc(logits: torch.Tensor, batch: Batch) -> torch.Tensor:
        own, scores = [spelled[each.name] for each in batch.examples], logits.log_softmax(2).transpose(0, 1)
        sizes = torch.from_numpy(batch.lengths), torch.tensor(list(map(len, own)))
        return torch.nn.functional.ctc_loss(scores, torch.cat(own), *sizes, int(label_of[silence]), "sum", True)

    return hmm_map, ctc


def _seconds(work: Callable[[Batch], object], batches: list[Batch]) -> float:
    """CPU time of a batch, each at its fastest."""
    times = np.empty((_ROUNDS, len(batches)))
    for (row, column), _ in np.ndenumerate(times):
        started = time.process_time()
        work(batches[column])
        times[row, column] = time.process_time() - started
    return float(times.min(axis=0).mean())


def compare(name: str, net: Net, batches: list[Batch], losses: tuple[Loss, Loss]) -> None:
    """The network's part is timed once for both, because its noise is larger than the difference."""
    optimizer, logits = torch.optim.AdamW(net.parameters(), 0.0, fused=True), {}

    def network_part(batch: Batch) -> None:
        outputs = net(torch.from_numpy(batch.inputs), torch.from_numpy(batch.lengths))
        optimizer.zero_grad()
        outputs.backward(torch.full_like(outputs, 1 / batch.size))
        torch.nn.utils.clip_grad_norm_(net.parameters(), 5.0)
        optimizer.step()
        logits[id(batch)] = outputs.detach().requires_grad_()

    def loss_part(loss: Loss, batch: Batch) -> None:
        loss(logits[id(batch)], batch).backward()

    shared = _seconds(network_part, batches)
    ours, theirs = (shared + _seconds(functools.partial(loss_part, loss), batches) for loss in losses)
    show(f"a step of {name}, HMM-MAP", f"{1000 * ours:.1f} ms; {ours / theirs - 1:+.1%}")
    show("  with torch's CTC loss", f"{1000 * theirs:.1f} ms")


def step(bench: Bench) -> None:
    work = bench.work / "an4"
    bench.recipe("an4", work, "--stop-stage", "lang")
    torch.set_num_threads(1)
    with bench.scratch() as folder:
        mfcc, data, lang, system = (Path(folder, name) for name in ("mfcc", "fbank", "lang", "hmm_map"))
        execute("fenone", "subset-data-dir", work / "data/train", _UTTERANCES, mfcc)
        execute("fenone", "copy-without-feats", mfcc, data)
        execute("make_fbank.sh", "--fbank-config", ROOT / "conf/fbank.conf", data)
        execute("compute_cmvn_stats.sh", data)
        execute("prepare_label_lang.sh", work / "data/lang", lang)
        execute("train_end_to_end.sh", "--nj", 1, "--config", ROOT / "conf/end_to_end.conf", data, lang, system)
        model = load_model(system)
        assert isinstance(model.acoustic, NetworkScores)
        material, network = read_material(data, model.pipeline, "text"), model.acoustic.network
        losses, examples = _losses(Lang(lang), material.data.tables["text"]), material.load(np.arange(_UTTERANCES))

    def batches(net: Net, options: FitOptions) -> list[Batch]:
        return list(Batcher(examples, net.options, np.random.default_rng(0), True).of_utterances(options, 0, 1))

    net = Net.of(network)
    compare("the default TDNN", net, batches(net, FitOptions()), losses)
    # Three frames side by side are as wide as the paper's input, which has deltas.
    blstm = NetworkOptions("blstm", layers=4, width=320, left_context=1, right_context=1, stride=1)
    net = Net(blstm, network.dimension, network.num_outputs)
    compare("the paper's BLSTM", net, batches(net, FitOptions(batch_utterances=30, batch_order="sorted"))[1:2], losses)
