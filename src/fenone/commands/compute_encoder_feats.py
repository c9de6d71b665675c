"""Compute layers of a pretrained wav2vec 2.0 model for the audio in a wav.scp: a frame every 20 ms.

It needs the extra `encoder`. Only safetensors are loaded, and no code of the model is run.

Example: fenone compute-encoder-feats --encoder=facebook/wav2vec2-base-960h --layers=6,8 scp:wav.scp ark:feats.ark
"""

from fenone.commands._features import SubtractMean, compute, located
from fenone.features.options import AudioOptions, EncoderOptions


def run(
    wav_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: EncoderOptions = EncoderOptions(),
    audio: AudioOptions = AudioOptions(),
    subtract_mean: SubtractMean = False,
) -> None:
    compute(wav_rspecifier, feats_wspecifier, located(options), audio, subtract_mean)
