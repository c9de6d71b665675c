"""A Kaldi-style speech recognition toolkit. docs/api.md lists what is public."""

TYPE_CHECKING = False  # importing typing would slow the start of every command
if TYPE_CHECKING:
    from fenone.base.errors import FenoneError
    from fenone.io.tables import read_table, write_table
    from fenone.methods.hmm_map.bigram import label_bigram
    from fenone.methods.hmm_map.loss import HmmMapLoss
    from fenone.recognizer.recognizer import Recognizer
    from fenone.recognizer.results import Alignment, Passage, Phone, Transcript, Word
    from fenone.recognizer.stream import Stream

__version__ = "0.1.0"
__all__ = [
    "Alignment",
    "FenoneError",
    "HmmMapLoss",
    "Passage",
    "Phone",
    "Recognizer",
    "Stream",
    "Transcript",
    "Word",
    "__version__",
    "label_bigram",
    "read_table",
    "write_table",
]

_HOMES = {
    "FenoneError": "base.errors",
    "read_table": "io.tables",
    "write_table": "io.tables",
    "HmmMapLoss": "methods.hmm_map.loss",
    "label_bigram": "methods.hmm_map.bigram",
    "Recognizer": "recognizer.recognizer",
    "Stream": "recognizer.stream",
    **dict.fromkeys(("Alignment", "Passage", "Phone", "Transcript", "Word"), "recognizer.results"),
}


def __getattr__(name: str) -> object:
    """Import on first use, so that a command that needs no NumPy loads none."""
    if name not in _HOMES:
        raise AttributeError(f"module 'fenone' has no attribute '{name}'")
    from importlib import import_module

    return getattr(import_module(f"fenone.{_HOMES[name]}"), name)
