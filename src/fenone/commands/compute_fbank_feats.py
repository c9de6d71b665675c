"""Compute filterbank features of the audio in a wav.scp.

Example: fenone compute-fbank-feats --config=conf/fbank.conf scp:wav.scp ark,scp:feats.ark,feats.scp
"""

from fenone.commands._features import SubtractMean, compute
from fenone.features.options import AudioOptions, FbankOptions


def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: FbankOptions = FbankOptions(),
    audio: AudioOptions = AudioOptions(),
    subtract_mean: SubtractMean = False,
) -> None:
    compute(wav_rspecifier, feats_wspecifier, options, audio, subtract_mean)
