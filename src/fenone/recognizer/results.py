"""What a recogniser returns. Times are seconds from the start of the recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Word:
    """A word with its times in seconds, and a confidence from 0 to 1 if it has one."""

    text: str
    start: float
    end: float
    confidence: float | None = None  # from 0 to 1; None in an alignment and in a partial result


@dataclass(frozen=True)
class Phone:
    """A phone with its times in seconds."""

    text: str
    start: float
    end: float


@dataclass(frozen=True)
class Transcript:
    """The words of a recording, and its length in seconds."""

    words: tuple[Word, ...]
    duration: float

    @property
    def text(self) -> str:
        """The words, with spaces between them."""
        return " ".join(word.text for word in self.words)


@dataclass(frozen=True)
class Passage:
    """A stretch that was aligned in one piece: a short recording, or some seconds of a long one."""

    text: str
    start: float
    end: float
    mismatch: float | None  # how badly the words fit the sound; None if they could not be aligned
    problem: str = ""  # why it failed or is suspect


@dataclass(frozen=True)
class Alignment(Transcript):
    """A `Transcript` whose words were given, with their phones."""

    phones: tuple[Phone, ...]
    passages: tuple[Passage, ...]
    guessed: dict[str, tuple[str, ...]]  # the words that the lexicon lacks, and the phones that were given to them

    @property
    def failure(self) -> str:
        """Why none of the transcript could be aligned, if that is so."""
        failed = (each.problem for each in self.passages if each.mismatch is None and each.text)
        return "" if self.words else next(failed, "")
