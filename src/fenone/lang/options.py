"""Options of lang directories, with Kaldi's names and defaults."""

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record


@record
class LangOptions(Options):
    num_sil_states: int = option(5, "HMM states of a silence phone", least=1)
    num_nonsil_states: int = option(3, "HMM states of any other phone", least=1)
    position_dependent_phones: bool = option(True, "Mark phones _B, _I, _E or _S by their place in the word")
    share_silence_phones: bool = option(False, "Give all silence phones the same pdfs")
    sil_prob: float = option(0.5, "Probability of silence before the first word and after each word", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sil_prob > 1:
            raise UsageError(f"--sil-prob is {self.sil_prob}", remedy="Give a probability from 0 to 1")


@record
class LabelOptions(Options):
    topology: str = option("hmm-map", "The loss that the lang is for: hmm-map or ctc", choices=("hmm-map", "ctc"))
    labels: str = option(
        "phones",
        "What spells a word: phones, characters, or the states of the phones' HMMs, such as fenones",
        choices=("phones", "characters", "states"),
    )
    edges: bool = option(True, "HMM-MAP: start and end are labels too, and take the silence around a sentence")
    merge_sets: bool = option(True, "One label for the phones of a line of phones/sets.txt, such as a vowel's stresses")
