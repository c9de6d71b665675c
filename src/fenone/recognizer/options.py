"""Options of exporting, transcribing and aligning."""

from pathlib import Path

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record

FORMATS = ("text", "ctm", "json", "srt", "vtt", "textgrid")


@record
class Changes(Options):
    add_words: Path | None = option(None, "Add these words, one to a line, with their phones or without")
    lm: Path | None = option(None, "Use this ARPA language model")
    sentences: Path | None = option(None, "Use a trigram model of this text, which has a sentence to a line")
    phrases: Path | None = option(None, "Recognise only these phrases, one to a line")

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.lm, self.sentences, self.phrases)) > 1:
            raise UsageError("a model has one grammar", remedy="Give one of --lm, --sentences and --phrases")


@record
class Overrides(Options):
    lm_weight: float | None = option(None, "Weight of the language model, in place of the tuned one")
    word_penalty: float | None = option(None, "Cost of a word, in place of the tuned one")
    beam: float | None = option(None, "Search beam, in place of the system's")

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not (-1e6 if name == "word_penalty" else 0) < value < 1e6:
                wanted = "a finite number" if name == "word_penalty" else "a number above 0"
                raise UsageError(f"--{name.replace('_', '-')} is {value}", remedy=f"Give {wanted}")


@record
class FileOptions(Options):
    speakers: str = option(
        "subfolder",
        "Which files are one speaker's: those of a subfolder of a named folder, of any folder, each file, or all",
        choices=("subfolder", "folder", "file", "all"),
    )
    channel: int = option(-1, "Channel to use, from 0; -1 takes the only one, or the first", least=-1)
    nj: int = option(4, "Number of threads", least=1)
