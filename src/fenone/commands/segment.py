"""Find the phone boundaries of speech that has no transcript.

<audio> is an audio file, a folder of them, or a data directory. <output> is a .TextGrid file, a .tsv table,
- for that table on standard output, or else a folder, which gets a TextGrid for each utterance.

Example: fenone segment exp/detector interview.wav interview.TextGrid
"""

from pathlib import Path
from typing import Annotated

from fenone.features.options import AudioOptions
from fenone.methods.boundary_options import ThresholdOptions


def run(
    detector: Path,
    audio: Path,
    output: str,
    *,
    picking: ThresholdOptions = ThresholdOptions(),
    reading: AudioOptions = AudioOptions(),
    overwrite: Annotated[bool, "Replace TextGrids that exist"] = False,
) -> None:
    from fenone.methods.boundary_segment import segment
    from fenone.system.boundaries import load_detector

    segment(load_detector(detector), audio, output, picking.threshold, reading, overwrite)
