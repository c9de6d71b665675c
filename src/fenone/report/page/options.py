"""Options of the report."""

from fenone.base.records import Options, option, record


@record
class ReportOptions(Options):
    system: str = option("", "Compare the others with this system, and show its examples; by default the best on dev")
    examples: int = option(6, "Utterances to show with their audio: half of them good, and half bad", least=0)
    size_mb: float = option(14.0, "Leave out utterances and figures to keep the page under about this size", least=0)
