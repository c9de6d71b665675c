"""What a lang says about trees: its monophones, and the questions to ask."""

from pathlib import Path

from fenone.hmm.hmms import Hmms
from fenone.hmm.tree import Tree, assign_roots
from fenone.hmm.tree_builder import PhoneSet, cluster_phones
from fenone.hmm.tree_stats import TreeStats
from fenone.lang.langdir import Lang


def monophone_hmms(lang: Lang) -> Hmms:
    return Hmms(lang.topology, Tree.unsplit(assign_roots(lang.topology, lang.roots("sets"))[0]))


def phone_questions(lang: Lang, stats: TreeStats, file: Path | None) -> list[PhoneSet]:
    """Those of the file, or else clusters, and the lang's own."""
    silence, sets = tuple(lang.phone_list("silence")), lang.phone_sets("sets")
    found = cluster_phones(stats, lang.topology, sets) if file is None else lang.read_questions(file)
    # The edge of an utterance, phone 0, sounds like a pause.
    pause = lang.phone_list("optional_silence")[0]
    asked = (*found, *sets, silence, *lang.phone_sets("extra_questions"))
    return [(0, *each) if pause in each else each for each in asked]
