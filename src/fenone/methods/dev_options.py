"""Options of the search that watches a network as it learns."""

from fenone.base.records import Options, option, record


@record
class DevOptions(Options):
    dev_acwt: float = option(0.8, "With --dev-lang, the scale on the network's scores", least=1e-6)
    dev_beam: float = option(12.0, "With --dev-lang, the beam of each epoch's search", least=0)
    dev_max_active: int = option(2000, "With --dev-lang, the most states kept on a frame", least=1)
    dev_utterances: int = option(0, "With --dev-lang, the most utterances to decode; 0 for all", least=0)
