"""Options of GMM training, with Kaldi's names."""

from pathlib import Path

from fenone.base.records import Options, option, record


@record
class TrainOptions(Options):
    num_iters: int = option(35, "Number of iterations", least=1)
    max_iter_inc: int = option(25, "Last iteration that adds Gaussians", least=1)
    realign_iters: tuple[int, ...] = option((10, 20, 30), "Iterations after which to align again")
    power: float = option(0.25, "A pdf's share of the Gaussians grows as its frames to this power", least=0)
    min_gaussian_occupancy: float = option(10.0, "A Gaussian with fewer frames is removed", least=1)
    variance_floor: float = option(0.01, "Least variance, as a share of the model's average", least=0)
    variance_prior: float = option(50.0, "Frames of prior belief in the average variance", least=0)


MONO_SCHEDULE = TrainOptions(40, 30, (*range(1, 11), *range(12, 21, 2), *range(23, 39, 3)))


@record
class TreeOptions(Options):
    questions: Path | None = option(None, "Sets of phones to ask about, one to a line; by default, clusters")
    thresh: float = option(300.0, "Least gain in log-likelihood for a split", least=0)
    min_count: float = option(20.0, "Fewest frames in a leaf", least=0)
    cluster_thresh: float = option(-1.0, "Merge leaves that lose less; -1 for the least gain taken, 0 for none")


@record
class LdaOptions(Options):
    dim: int = option(40, "Dimension after LDA", least=1)
    mllt_iters: tuple[int, ...] = option((2, 4, 6, 12), "Iterations that estimate MLLT")
