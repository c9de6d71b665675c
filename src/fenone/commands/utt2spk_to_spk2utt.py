"""Print each speaker's utterances, in the order of an utt2spk file or standard input.

Example: utils/utt2spk_to_spk2utt.pl data/train/utt2spk >data/train/spk2utt
"""

from fenone.base.errors import FenoneError
from fenone.io.streams import describe
from fenone.io.text import read_lines


def run(utt2spk: str = "-") -> None:
    speakers: dict[str, list[str]] = {}
    for number, line in read_lines(utt2spk):
        utterance, *speaker = line.split()
        if len(speaker) != 1:
            remedy = "Correct it; neither id may hold a space"
            raise FenoneError("the line is not UTTERANCE SPEAKER", describe(utt2spk), number, remedy=remedy)
        speakers.setdefault(speaker[0], []).append(utterance)
    for name, utterances in speakers.items():
        print(name, *utterances)
