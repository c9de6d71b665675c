"""The one rule for utterances that a step has to leave out: a few are listed, and many stop it."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from fenone.base.errors import FenoneError, Source, examples
from fenone.base.limits import number_in_environment
from fenone.corpus.datadir import write_keyed

_SETTING = "FENONE_MAX_LOST"  # no option, because it changes no result and should reach every step of a recipe
_USUAL_SHARE = 0.25
_ALWAYS_BORNE = 5  # utterances; in a handful of files, a share says little


def _reasons(lost: Mapping[str, str]) -> str:
    """The commonest, taking as one those that differ only in a file's name or in numbers."""
    kinds = {key: re.sub(r"\d+", "", reason.rpartition(": ")[2]) for key, reason in lost.items()}
    first = {kind: key for key, kind in reversed(kinds.items())}
    counted = Counter(kinds.values()).most_common()
    return examples((f"{count} like '{first[kind]}' ({lost[first[kind]]})" for kind, count in counted), 3)


def check_loss(lost: Mapping[str, str], total: int, source: Source, remedy: str, listing: Path | None = None) -> None:
    """Stop if too many of `total` utterances are `lost`, each with its reason. Then `listing` gets them all."""
    share = number_in_environment(_SETTING, _USUAL_SHARE, 0, 1)
    if len(lost) <= share * total or (share == _USUAL_SHARE and len(lost) <= _ALWAYS_BORNE):
        return
    cause = f"{len(lost)} of {total} utterances would be lost, which is over {share:.0%}: {_reasons(lost)}"
    if listing is not None:
        write_keyed(listing, lost)
        cause += f". All are in {listing}"
    raise FenoneError(cause, source, remedy=f"{remedy}, or set {_SETTING}=1 to go on without them")
