"""Options of hybrid training."""

from fenone.base.records import Options, option, record


@record
class HybridOptions(Options):
    label_smoothing: float = option(0.0, "Share of each target that is spread over all pdfs", least=0)
    prior_scale: float = option(1.0, "Power of the priors that posteriors are divided by", least=0)
    warm_start: bool = option(False, "Go on from the network of <ali-dir>, with its layers and features")
    realign_after: int = option(-1, "After this many epochs, align each buffer with the network; -1 for never")
    prior_decay: float = option(0.995, "With realignment, the priors' counts fade by this in 10,000 frames", least=0)
