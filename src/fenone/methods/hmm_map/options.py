"""Options of the two end-to-end losses."""

from fenone.base.errors import UsageError
from fenone.base.records import Options, flag, option, record

Q_KINDS = ("bigram", "unigram", "uniform")


@record
class EndToEndOptions(Options):
    label_lm: str = option("bigram", "HMM-MAP: q, the model of labels: bigram, unigram or uniform", choices=Q_KINDS)
    smoothing: float = option(0.1, "HMM-MAP: added to the count of each pair that the lexicon can spell", least=1e-12)
    initial_loop: float = option(0.6, "HMM-MAP: a label's probability of staying when training starts")
    initial_blank_loop: float = option(0.05, "HMM-MAP: the blank's; a low one keeps it from taking the ends of words")
    prior_scale: float = option(1.0, "CTC: power of the priors that posteriors are divided by in decoding", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("initial_loop", "initial_blank_loop"):
            if not 0 < (value := getattr(self, name)) < 1:
                raise UsageError(f"{flag(name)} is {value}", remedy="Give a probability between 0 and 1")
