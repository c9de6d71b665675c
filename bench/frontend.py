"""MFCCs of all of AN4 on one thread, beside kaldi-native-fbank."""

from functools import partial

from measure import Bench, fastest, show

from fenone.features.frontend import compute_features
from fenone.features.options import MfccOptions


def mfcc(bench: Bench) -> None:
    audio = bench.an4_audio

    def ours(dither: float) -> None:
        for samples in audio:
            compute_features(samples, MfccOptions(dither=dither))

    for dither in (0.0, 1.0):
        mine, theirs = fastest(partial(ours, dither), partial(bench.peer_mfccs, dither))
        show(f"MFCCs, dither {dither:g}", f"{mine:.2f} s; kaldi-native-fbank {theirs:.2f} s; {theirs / mine:.1f}x")
