"""Options of the quantiser and of growing baseforms."""

from fenone.base.errors import UsageError
from fenone.base.records import Options, option, record
from fenone.nnet.options import FitOptions, NetworkOptions

QUANTIZER_NETWORK = NetworkOptions("mlp", 4, 512, left_context=0, right_context=0, batch_norm=True)
QUANTIZER_FIT = FitOptions(epochs=12, batch_frames=6144, schedule="halving", learning_rate=0.01)


@record
class QuantizerOptions(Options):
    prototypes: int = option(250, "Number of the quantiser's outputs", least=2)
    labels: str = option(
        "state",
        "What prototypes should tell apart: the alignment's monophone state, its pdf or its phone",
        choices=("state", "pdf", "phone"),
    )
    epsilon: float = option(1e-3, "Count that each pair of a label and a prototype has in advance", least=1e-12)


@record
class GrowOptions(Options):
    keep_share: float = option(0.8, "Least share of a phone's segments that is kept, around the median length", least=0)
    stretch: str = option(
        "remainder",
        "remainder gives a segment's last frame all the spare positions; even spreads them",
        choices=("remainder", "even"),
    )
    min_run: int = option(1, "Drop a fenone that holds fewer positions in a row", least=1)
    least_pdfs: float = option(
        0.0, "Split shared fenones until monophones have this many times the pdfs that they had; 0 for never", least=0
    )
    arcs: str = option("bakis", "bakis, vintsyuk (with skips) or ergodic", choices=("bakis", "vintsyuk", "ergodic"))
    fit_shortest: bool = option(True, "Add skips to a baseform that is longer than its phone's shortest kept segment")
    min_segments: int = option(20, "A phone with fewer segments keeps its HMM", least=1)
    grow_silence: bool = option(False, "Grow baseforms for silence and noise too, instead of keeping their HMMs")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep_share > 1:
            raise UsageError(f"--keep-share is {self.keep_share}", remedy="Give a share up to 1, such as 0.8")
