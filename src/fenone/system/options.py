"""Options of graphs, alignment, adaptation and decoding, with Kaldi's names and defaults."""

from fenone.base.records import Options, option, record
from fenone.search.options import Pruning


@record
class GraphOptions(Options):
    transition_scale: float = option(1.0, "Scale on the choice among a state's ways out", least=0)
    self_loop_scale: float = option(0.1, "Scale on staying in a state or leaving it", least=0)


@record
class AlignOptions(GraphOptions):
    acoustic_scale: float = option(0.1, "Scale on log-likelihoods", least=1e-6)
    beam: float = option(10.0, "Alignment beam", least=0)
    retry_beam: float = option(40.0, "Wider beam for utterances that fail; 0 for no second try", least=0)
    boost_silence: float = option(1.0, "Factor on the likelihood of optional silence", least=1e-6)


@record
class DecodeOptions(Pruning):
    acwt: float = option(0.083333, "Scale on log-likelihoods while searching; scoring tries others", least=1e-6)
    lattice_beam: float = option(6.0, "Keep paths this close to the best; 0 keeps only the best", least=0)


@record
class PenaltyOptions(Options):
    method: str = option(
        "adaptive",
        "adaptive follows the detector's log odds; transitions are scaled by its probabilities; fixed is a bias alone",
        choices=("adaptive", "transitions", "fixed"),
    )
    clip_odds: float = option(5.0, "The detector's log odds are kept within this of 0", least=0)


@record
class FmllrOptions(Options):
    silence_weight: float = option(0.0, "Weight of silence frames in a speaker's statistics", least=0)
    fmllr_min_count: float = option(500.0, "Speakers with fewer frames of speech are not adapted", least=0)
    fmllr_update_type: str = option("full", "Kind of transform; only full is offered", choices=("full",))


@record
class FirstPassOptions(Options):
    first_beam: float = option(10.0, "Beam of the passes that estimate transforms", least=0)
    first_max_active: int = option(2000, "Most states kept on a frame in those passes", least=1)
    adaptation_passes: int = option(2, "Times to decode and estimate transforms before the last pass", least=1)
