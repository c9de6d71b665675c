"""Options of the two end-to-end losses."""

from fenone.base.records import Options, option, record

Q_KINDS = ("bigram", "unigram", "uniform")


@record
class EndToEndOptions(Options):
    label_lm: str = option("bigram", "HMM-MAP: q, the model of labels: bigram, unigram or uniform", choices=Q_KINDS)
    smoothing: float = option(0.1, "HMM-MAP: added to the count of each pair that the lexicon can spell", least=1e-12)
    prior_scale: float = option(1.0, "CTC: power of the priors that posteriors are divided by in decoding", least=0)


@record
class DevOptions(Options):
    dev_acwt: float = option(0.8, "With --dev-lang, the scale on the network's scores, as in the paper", least=1e-6)
    dev_beam: float = option(12.0, "With --dev-lang, the beam of each epoch's search", least=0)
    dev_max_active: int = option(2000, "With --dev-lang, the most states kept on a frame", least=1)
