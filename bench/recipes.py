"""Whole recipes on two cores, in yardsticks."""

import shutil
from pathlib import Path

import soundfile
from kaldi_folder import make_kaldi_folder
from measure import ROOT, Bench, Usage, execute, show

from fenone.corpus.datadir import read_data_dir, write_keyed
from fenone.io.text import read_keyed

_KALDI_TO_TRI, _KALDI_LADDER = 23, 51  # yardsticks; see docs/performance.md
_SMALL_BUDGET_MB = 600


def _figure(bench: Bench, usage: Usage) -> str:
    return f"{usage.seconds:.1f} s = {usage.seconds / bench.yardstick:.1f} yardsticks, {usage.peak_mb:.0f} MB"


def an4(bench: Bench) -> None:
    with bench.scratch() as name:
        first, second = (bench.recipe("an4", Path(name), "--stop-stage", "tri") for _ in range(2))
    show("egs/an4 to tri", f"{_figure(bench, first)}; Kaldi {_KALDI_TO_TRI}")
    show("the same again", f"{second.seconds:.1f} s; {second.seconds / first.seconds:.3f} of the first")


def ladder(bench: Bench) -> None:
    """Kaldi's AN4 ladder, as a Kaldi user writes it: from WAV files, with dev in training."""
    with bench.scratch() as name:
        ours, folder = Path(name) / "ours", Path(name) / "kaldi"
        bench.recipe("an4", ours, "--stop-stage", "data")
        execute("combine_data.sh", ours / "data/all", ours / "data/train", ours / "data/dev")
        for path in (ours / "data/all/wav.scp", ours / "data/test/wav.scp"):
            audio = read_keyed(path, verbatim=True)
            for key, file in audio.items():
                soundfile.write(ours / f"{key}.wav", *soundfile.read(file, dtype="int16"))
            write_keyed(path, {key: str(ours / f"{key}.wav") for key in audio})
        local = ours / "data/local"
        make_kaldi_folder(folder, ours / "data/all", ours / "data/test", local / "dict", local / "an4.lm")
        usage = execute("./run.sh", cwd=folder)
        speed = _KALDI_LADDER * bench.yardstick / usage.seconds
        show("Kaldi's AN4 ladder", f"{_figure(bench, usage)}; Kaldi {_KALDI_LADDER}; {speed:.1f}x")
        for line in (folder / "RESULTS").read_text().splitlines():
            show("  " + line.split()[-1], " ".join(line.split()[:2]))


def scaling(bench: Bench) -> None:
    """Monophones, alignment and triphones on AN4's training set, and on ten copies of it."""
    with bench.scratch() as name:
        work = Path(name)
        data, lang = work / "data", work / "data/lang"
        bench.recipe("an4", work, "--stop-stage", "lang")
        for copy in range(10):
            execute(
                "copy_data_dir.sh", f"--spk-prefix={copy}", f"--utt-prefix={copy}", data / "train", data / str(copy)
            )
        execute("combine_data.sh", data / "ten", *(data / str(copy) for copy in range(10)))
        execute("make_mfcc.sh", "--config", ROOT / "conf/mfcc.conf", data / "ten")
        execute("compute_cmvn_stats.sh", data / "ten")

        def train(set_name: str, *options: str) -> Usage:
            exp, common = work / "exp", ("--nj", 2, *options)
            parts = [
                execute("train_mono.sh", *common, data / set_name, lang, exp / "mono"),
                execute("align_si.sh", *common, data / set_name, lang, exp / "mono", exp / "ali"),
                execute("train_deltas.sh", *common, 1800, 9000, data / set_name, lang, exp / "ali", exp / "tri"),
            ]
            shutil.rmtree(exp)
            return Usage(sum(each.seconds for each in parts), 0, max(each.peak_mb for each in parts))

        once = train("train")
        show("training on AN4", f"{once.seconds:.0f} s, {once.peak_mb:.0f} MB")
        for options in ((), (f"--memory-mb={_SMALL_BUDGET_MB}",)):
            ten = train("ten", *options)
            figure = f"{ten.seconds:.0f} s, {ten.peak_mb:.0f} MB; {ten.seconds / once.seconds:.1f}x the time"
            show(" ".join(("on ten times the audio", *options)), figure)


def costs(bench: Bench) -> None:
    """What each step takes for an hour of speechocean762's speech."""
    work = bench.speechocean
    with bench.scratch() as name:
        out, lang = Path(name), work / "data/lang"
        train, dev = out / "train", work / "data/dev"
        execute("copy_data_dir.sh", work / "data/train", train)

        def measure(data: Path, output: Path, script: str, *arguments: object) -> None:
            usage = execute(script, "--nj", 2, *arguments, output)
            hours = sum(map(float, read_data_dir(data).tables["utt2dur"].values())) / 3600
            disk = sum(path.stat().st_size for path in output.rglob("*") if path.suffix in (".ark", ".gz")) / 2**20
            per_hour = f"{usage.cpu_seconds / hours:.0f} CPU-s and {disk / hours:.1f} MB of archives an hour"
            show(f"{script} ({hours:.2f} h)", f"{per_hour}; {usage.peak_mb:.0f} MB of memory")

        measure(train, train, "make_mfcc.sh", "--config", ROOT / "conf/mfcc.conf")
        execute("compute_cmvn_stats.sh", train)
        measure(train, out / "mono", "train_mono.sh", train, lang)
        for before, after in (("mono", "deltas"), ("deltas", "lda_mllt"), ("lda_mllt", "sat")):
            measure(train, out / after, f"train_{after}.sh", 1500, 15000, train, lang, out / before)
        for system, aligner, decoder in (("deltas", "align_si", "decode"), ("sat", "align_fmllr", "decode_fmllr")):
            measure(train, out / f"{system}_ali", f"{aligner}.sh", train, lang, out / system)
            execute("mkgraph.sh", lang, out / system, out / system / "graph")
            measure(dev, out / system / "decode", f"{decoder}.sh", out / system / "graph", dev)
