"""Validation of data directories of up to a million utterances: its time an utterance should not grow."""

from pathlib import Path

from measure import Bench, execute, show

from fenone.io.atomic import write_lines

_WORDS = "THE SAME TWENTY WORDS STAND IN EVERY TRANSCRIPT AS ABOUT SO MANY DO IN AN UTTERANCE OF SEVEN SECONDS"


def _write(folder: Path, count: int) -> None:
    """All that a corpus with features has. A recording holds ten utterances, and a speaker has a hundred."""
    keys = [f"speaker{n // 100:05}-recording{n // 10:06}-{n % 10:04}" for n in range(count)]
    archive = "/data/projects/recognition/work/data/train/data/raw_mfcc_train.1.0123abcd.ark"
    for name, lines in {
        "utt2spk": (f"{key} {key[:12]}" for key in keys),
        "spk2utt": (" ".join((keys[n][:12], *keys[n : n + 100])) for n in range(0, count, 100)),
        "text": (f"{key} {_WORDS} {n}" for n, key in enumerate(keys)),
        "segments": (f"{key} {key[:28]} {n % 10 * 7}.25 {n % 10 * 7 + 7}.25" for n, key in enumerate(keys)),
        "wav.scp": (f"{key[:28]} /data/corpora/large/audio/{key[:12]}/{key[:28]}.flac" for key in keys[::10]),
        "feats.scp": (f"{key} {archive}:{9000 * n}" for n, key in enumerate(keys)),
        "utt2dur": (f"{key} 7.0" for key in keys),
        "utt2num_frames": (f"{key} 698" for key in keys),
    }.items():
        write_lines(folder / name, lines)


def linear(bench: Bench) -> None:
    for count in (100_000, 1_000_000):
        with bench.scratch() as folder:
            _write(Path(folder), count)
            usage = execute("fenone", "validate-data-dir", folder)
        each = 1e6 * usage.cpu_seconds / count
        show(
            f"validate {count:,} utterances",
            f"{usage.cpu_seconds:.1f} CPU s, {each:.0f} µs each; {usage.peak_mb:.0f} MB",
        )
