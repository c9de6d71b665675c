"""Make one model of a GMM system and networks. Its score on a frame is the weighted sum of their log-likelihoods.

It has the GMM's tree, and adapts if that does: decode it with steps/decode_fmllr.sh. A network with other outputs,
such as HMM-MAP's, is linked to the tree by the GMM's alignments of <data-dir>, which holds every model's features.

Example: steps/combine_models.sh --weights 0.2,0.4,0.5 data/train_joined exp/sat exp/best exp/hybrid exp/hmm_map
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, FEATURES, MODEL
from fenone.commands._boundaries import check_new
from fenone.jobs.options import JobOptions


@step("exp_dir", data_dir=FEATURES, gmm_dir=ALIGNMENTS, network_dirs=MODEL)
def run(
    data_dir: Path,
    gmm_dir: Path,
    exp_dir: Path,
    *network_dirs: Path,
    weights: Annotated[tuple[float, ...], "The GMM's and each network's; by default 0.2, and 0.8 shared out"] = (),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.jobs.pool import Pool
    from fenone.methods.combination import combine

    for source in (gmm_dir, *network_dirs):
        check_new(source, exp_dir)
    weights = weights or (0.2, *(0.8 / len(network_dirs) for _ in network_dirs))
    combine(data_dir, gmm_dir, network_dirs, weights, Pool(jobs, exp_dir / "log")).save(exp_dir)
