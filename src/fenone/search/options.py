"""Options of the search, with Kaldi's names and defaults."""

from fenone.base.records import Options, option, record


@record
class Pruning(Options):
    beam: float = option(13.0, "Keep paths whose cost is this close to the best", least=0)
    max_active: int = option(7000, "Most states kept on a frame", least=1)
    min_active: int = option(200, "Fewest states kept on a frame, whatever the beam", least=0)
