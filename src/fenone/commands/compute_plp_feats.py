"""Compute PLP features of the audio in a wav.scp.

Example: fenone compute-plp-feats --config=conf/plp.conf scp:wav.scp ark,scp:feats.ark,feats.scp
"""

from fenone.commands._features import SubtractMean, compute
from fenone.features.options import AudioOptions, PlpOptions


def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: PlpOptions = PlpOptions(),
    audio: AudioOptions = AudioOptions(),
    subtract_mean: SubtractMean = False,
) -> None:
    compute(wav_rspecifier, feats_wspecifier, options, audio, subtract_mean)
