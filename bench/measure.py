"""Timing of functions and programs, and the yardstick that makes machines comparable."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import kaldi_native_fbank
import numpy as np

from fenone.io.audio import read_audio

ROOT = Path(__file__).resolve().parent.parent

# A child starts with its parent's peak memory, so a small process in between runs and measures it.
_METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_mb: float  # of the largest process


def fastest(*functions: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each function's least time. They take turns, so that a slow spell of the machine falls on all."""
    times = np.empty((rounds, len(functions)))
    for (row, column), _ in np.ndenumerate(times):
        started = time.perf_counter()
        functions[column]()
        times[row, column] = time.perf_counter() - started
    return times.min(axis=0).tolist()


def execute(*command: object, cwd: Path | None = None) -> Usage:
    """Run a program, on two cores where the system lets us choose."""

    def pin() -> None:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])

    started = time.perf_counter()
    words = [sys.executable, "-c", _METER, *map(str, command)]
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, preexec_fn=pin)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stderr[-2000:]}")
    cpu_seconds, peak = map(float, done.stdout.split())
    return Usage(time.perf_counter() - started, cpu_seconds, peak / (1 << (20 if sys.platform == "darwin" else 10)))


def show(name: str, figure: str) -> None:
    print(f"{name:48} {figure}", flush=True)


@dataclass(frozen=True)
class Bench:
    corpora: Path
    work: Path

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        self.work.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(dir=self.work)

    @functools.cached_property
    def an4_audio(self) -> list[np.ndarray]:
        return [read_audio(path).samples for path in sorted((self.corpora / "an4/wav").glob("*/*/*"))]

    def peer_mfccs(self, dither: float = 0.0) -> None:
        options = kaldi_native_fbank.MfccOptions()
        options.frame_opts.dither = dither
        for samples in self.an4_audio:
            computer = kaldi_native_fbank.OnlineMfcc(options)
            computer.accept_waveform(16000, samples.tolist())  # it takes a list faster than an array
            computer.input_finished()
            np.array([computer.get_frame(frame) for frame in range(computer.num_frames_ready)])

    @functools.cached_property
    def yardstick(self) -> float:
        """Seconds for kaldi-native-fbank to compute the MFCCs of AN4, in memory and without dither."""
        _ = self.an4_audio
        [seconds] = fastest(self.peer_mfccs)
        show("yardstick", f"{seconds:.2f} s")
        return seconds

    def recipe(self, corpus: str, work: Path, *options: str) -> Usage:
        return execute(
            ROOT / "egs" / corpus / "run.sh", "--corpus", self.corpora / corpus, "--work", work, "--nj", 2, *options
        )

    def warm_up(self) -> None:
        """The first run on a machine compiles the kernels, which is no part of any figure."""
        execute(ROOT / "egs/demo/run.sh", "--work", self.work / "warm-up", "--sentences", 3, "--stop-stage", "sat")

    @functools.cached_property
    def speechocean(self) -> Path:
        """A work folder of speechocean762, to stage tri."""
        self.recipe("speechocean762", self.work / "speechocean762", "--stop-stage", "tri")
        return self.work / "speechocean762"

    @functools.cached_property
    def an4(self) -> Path:
        """A work folder of AN4, to stage sat."""
        self.recipe("an4", self.work / "an4", "--stop-stage", "sat")
        return self.work / "an4"

    @functools.cached_property
    def demo(self) -> Path:
        """A work folder of the demo, to stage tri."""
        execute(ROOT / "egs/demo/run.sh", "--work", self.work / "demo", "--nj", 2, "--stop-stage", "tri")
        return self.work / "demo"
