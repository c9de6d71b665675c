"""Options of reading a user's corpus."""

import re

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record


@record
class ImportOptions(Options):
    tier: str = option("", "The TextGrids' tiers that hold the transcript, with commas between them")
    columns: str = option("", "A manifest's columns by name or number from 1, as in audio=File,text=3,speaker=Who")
    speaker_pattern: str = option("", "Regular expression whose first group finds the speaker in a recording's path")
    held_out: float = option(0.1, "Share of the speech for dev, and again for test; each gets an hour at most", least=0)
    max_seconds: float = option(120.0, "Leave out utterances longer than this", least=1)
    sample_rate: int = option(0, "Rate of the features in Hz; 0 takes the recordings', up to 16000", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.held_out > 1 / 3:
            raise UsageError(f"--held-out is {self.held_out}", remedy="Give a share from 0 to 0.33")
        if self.sample_rate and not 4000 <= self.sample_rate <= 192000:
            raise UsageError(f"--sample-rate is {self.sample_rate}", remedy="Give Hz, from 4000 to 192000")
        try:
            re.compile(self.speaker_pattern)
        except re.error as error:
            raise UsageError(f"--speaker-pattern is no regular expression ({error})", remedy="Correct it") from None
