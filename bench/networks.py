"""The network trainer beside a bare torch loop over the same network, on one thread."""

import time
from pathlib import Path

import torch
from measure import ROOT, Bench, execute, show

from fenone.nnet.curves import read_curves
from fenone.nnet.modules import Net
from fenone.nnet.network import Network, NetworkScores
from fenone.nnet.ranks import uses_bfloat16
from fenone.system.model import load_model
from fenone.training.material import read_material

_BATCH_FRAMES, _EPOCHS, _UTTERANCES = 2000, 3, 300


def _bare_rate(network: Network, frames: int) -> float:
    """Frames a second in the fastest epoch. Its one batch is ready-made and has no padding, and nothing is clipped."""
    options, net = network.options, Net.of(network)
    steps = 1 if options.network == "mlp" else 96
    rows = round(_BATCH_FRAMES / options.stride / steps)
    inputs = torch.randn(rows, steps, options.left_context + 1 + options.right_context, network.dimension)
    lengths, labels = torch.full((rows,), steps), torch.randint(network.num_outputs, (rows * steps,))
    optimizer, rates = torch.optim.AdamW(net.parameters(), 1e-5, fused=True), []
    for _ in range(_EPOCHS):
        started, batches = time.perf_counter(), frames // _BATCH_FRAMES
        for _ in range(batches):
            with torch.autocast("cpu", torch.bfloat16, uses_bfloat16("auto", inputs.device)):
                logits = net(inputs, lengths)
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(logits.flatten(0, 1), labels).backward()
            optimizer.step()
        rates.append(batches * rows * steps * options.stride / (time.perf_counter() - started))
    return max(rates)


def trainer(bench: Bench) -> None:
    work = bench.work / "an4"
    bench.recipe("an4", work, "--stop-stage", "mono")
    torch.set_num_threads(1)
    with bench.scratch() as folder:
        mfcc, fbank = Path(folder, "mfcc"), Path(folder, "fbank")
        execute("fenone", "subset-data-dir", work / "data/train", _UTTERANCES, mfcc)
        execute("fenone", "copy-without-feats", mfcc, fbank)
        execute("make_fbank.sh", "--fbank-config", ROOT / "conf/fbank.conf", fbank)
        execute("compute_cmvn_stats.sh", fbank)
        for name, data in (("hybrid", fbank), ("hybrid_mono", mfcc)):
            system, config = Path(folder, name), ROOT / f"conf/{name}.conf"
            options = ["--nj", 1, "--config", config, "--epochs", _EPOCHS, "--batch-frames", _BATCH_FRAMES]
            execute("train_hybrid.sh", *options, data, work / "data/lang", work / "exp/mono", system)
            model = load_model(system)
            assert isinstance(model.acoustic, NetworkScores)
            frames = int(read_material(data, model.pipeline).lengths.sum())
            ours, bare = frames / min(read_curves(system)["seconds"]), _bare_rate(model.acoustic.network, frames)
            show(f"training {name}", f"{ours:.0f} frames a second; {ours / bare:.0%}")
            show("  a bare torch loop", f"{bare:.0f}")
