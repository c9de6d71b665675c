"""Options of the flat start and of its trees."""

from pathlib import Path

from fenone.base.records import Options, option, record

STREAMS = ("plpda", "fb", "fbda", "ciscore", "ciact")


@record
class FlatStartOptions(Options):
    prior_decay: float = option(0.995, "The priors' counts fade by this in 10,000 frames", least=0)
    even_epochs: int = option(0, "In so many first epochs, a transcript's states share its frames evenly", least=0)
    short_first_epochs: int = option(0, "So many first epochs go from the shortest utterance to the longest", least=0)
    max_silence: float = option(0.9, "Stop if a larger share of frames is silence in two epochs running", least=0)
    max_dev_wer: float = option(90.0, "With --dev-lang, stop past half way if no epoch had a lower WER", least=0)


@record
class FullTreeOptions(Options):
    stream: str = option(
        "ciscore",
        "What is clustered: plpda, fb or fbda, which are <data-dir>'s features (da: with two derivatives); "
        "ciscore, the network's log posteriors; ciact, its last hidden layer",
        choices=STREAMS,
    )
    min_count: float = option(100.0, "Fewest frames in a leaf", least=1)
    questions: Path | None = option(None, "Sets of phones to ask about, one to a line; by default, clusters")
