"""Print each utterance's speaker, in the order of a spk2utt file or standard input.

Example: utils/spk2utt_to_utt2spk.pl data/train/spk2utt >data/train/utt2spk
"""

from fenone.base.errors import FenoneError
from fenone.io.streams import describe
from fenone.io.text import read_lines


def run(spk2utt: str = "-") -> None:
    for number, line in read_lines(spk2utt):
        speaker, *utterances = line.split()
        if not utterances:
            raise FenoneError("the line is not SPEAKER UTTERANCE...", describe(spk2utt), number, remedy="Correct it")
        for utterance in utterances:
            print(utterance, speaker)
