"""One model from a GMM system and trained networks, whatever their features, outputs and strides."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.sparse

from fenone.base.arrays import add_up
from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import Progress, advance, log
from fenone.features.options import CmvnOptions, JoinedOptions
from fenone.features.pipeline import Pipeline, frontend_name, same_features
from fenone.gmm.gmm import Gmm
from fenone.jobs.pool import Pool
from fenone.nnet.network import NetworkScores
from fenone.system.archives import read_alignments
from fenone.system.ensemble import Ensemble, Member
from fenone.system.model import Model, load_model
from fenone.system.retiming import fitted
from fenone.system.shards import Shard, blocks, plain_pipeline, read_shards

_LINKING_UTTERANCES = 2500  # enough for a few thousand pdfs
_PRIOR_FRAMES = 1.0  # of every output, that each pdf has in advance
_FLOOR = 1e-4  # of a link, so that no network can veto a pdf


def _placed(pipeline: Pipeline, stored: Pipeline, source: Path, data_dir: Path) -> tuple[int, Pipeline]:
    """The pipeline, after the first of the stored columns that it reads."""
    frontend, column = stored.frontend, 0
    for part in frontend.parts if isinstance(frontend, JoinedOptions) else ():
        if same_features(pipeline.frontend, part):
            return column, pipeline
        column += part.dimension
    if not column and pipeline.input_dimension == stored.input_dimension and same_features(pipeline.frontend, frontend):
        return 0, pipeline
    kind = frontend_name(pipeline.frontend) if pipeline.frontend else "own"
    remedy = "Give the features of all the models, joined by steps/append_feats.sh"
    raise FenoneError(f"it lacks the {kind} features of {source}", data_dir, remedy=remedy)


def _network(model: Model, base: Model, source: Path) -> tuple[NetworkScores, bool]:
    """And whether it reads the GMM's adapted features."""
    acoustic = model.acoustic
    if isinstance(acoustic, NetworkScores):
        return acoustic, False
    if not (isinstance(acoustic, Ensemble) and not acoustic.weight and len(acoustic.members) == 1):
        raise FenoneError("its model is no network", source, remedy="Give a hybrid, HMM-MAP or CTC system")
    if model.pipeline.fingerprint() != base.pipeline.fingerprint() or not _same_pdfs(model, base):
        raise FenoneError("it was trained on another GMM's adapted features", source, remedy="Give that GMM")
    return acoustic.members[0].acoustic, True


def _same_pdfs(model: Model, base: Model) -> bool:
    return model.hmms.fingerprint() == base.hmms.fingerprint()


def _count_shard(shard: Shard, base: Model, pipeline: Pipeline, member: Member, ali_dir: Path) -> np.ndarray:
    """[pdfs, outputs]: the network's posteriors, summed over each pdf's frames."""
    aligned = read_alignments(ali_dir, base, shard.data.utt2spk, shard.number)
    counts = np.zeros((base.acoustic.num_pdfs, member.acoustic.num_pdfs))
    for block in blocks(shard, pipeline, keep=False):
        for name, span in block.spans():
            if name in aligned:
                labels = fitted(name, aligned[name], span.stop - span.start, base.pipeline, pipeline, ali_dir)
                seen, owner = np.unique(base.hmms.pdf_of[labels], return_inverse=True)
                frames = scipy.sparse.csr_array((np.ones(len(labels), np.float32), (owner, np.arange(len(labels)))))
                counts[seen] += frames @ member.posteriors(block.features[span])
            advance("utterances")
    return counts


def links_of(counts: np.ndarray) -> np.ndarray:
    """[outputs, pdfs]. P(output | pdf) / P(output), so that posteriors times these are P(pdf | frame) / P(pdf).

    The ratios are squared and normalised again, since the counts hold the network's doubt, and so will its posteriors.
    """
    priors = (counts.sum(axis=0) + 1e-3) / (counts.sum() + 1e-3 * counts.shape[1])
    given_pdf = (counts + _PRIOR_FRAMES * priors) ** 2 / priors
    given_pdf /= given_pdf.sum(axis=1, keepdims=True)
    return np.ascontiguousarray(np.maximum(given_pdf / priors, _FLOOR).T, np.float32)


def combine(data_dir: Path, gmm_dir: Path, sources: Sequence[Path], weights: Sequence[float], pool: Pool) -> Model:
    """`weights` are the GMM's, and then each network's."""
    if len(weights) != 1 + len(sources) or not all(0 <= each < np.inf for each in weights) or not any(weights):
        remedy = f"Give {1 + len(sources)} numbers from 0, not all 0: the GMM's, and one for each network"
        raise UsageError(f"--weights is {','.join(f'{each:g}' for each in weights) or 'empty'}", remedy=remedy)
    base, stored = load_model(gmm_dir), plain_pipeline(data_dir, CmvnOptions())
    if not isinstance(gmm := base.acoustic, Gmm):
        raise FenoneError("its model is no GMM", gmm_dir, remedy="Give one, such as exp/sat")
    models, parts = [load_model(each) for each in sources], [_placed(base.pipeline, stored, gmm_dir, data_dir)]
    members, column = [], gmm.dimension
    for model, source, weight in zip(models, sources, weights[1:], strict=True):
        acoustic, adapted = _network(model, base, source)
        members.append(Member(acoustic, weight, 0 if adapted else column))
        if not adapted:
            parts.append(_placed(model.pipeline, stored, source, data_dir))
            column += acoustic.network.dimension
    pipeline = dataclasses.replace(stored, parts=tuple(parts))

    [whole] = read_shards(data_dir, 1)
    names = list(whole.data.utt2spk)
    sample = whole.data.subset(names[:: -(-len(names) // _LINKING_UTTERANCES)])
    shards = [Shard(number, part) for number, part in enumerate(sample.split(pool.options.nj), 1)]
    for number, (model, member) in enumerate(zip(models, members, strict=True)):
        if member.acoustic.subsampled or not _same_pdfs(model, base):
            with Progress(sources[number].name, len(sample.utt2spk), "utterances"):
                counts = add_up(pool.map(_count_shard, shards, base, pipeline, member, gmm_dir))
            if not counts.any():
                raise FenoneError(f"it aligns no utterance of {data_dir}", gmm_dir, remedy="Give the data it is of")
            members[number] = dataclasses.replace(member, links=links_of(counts))
    ensemble = Ensemble(gmm, weights[0], tuple(members))
    log.info(f"a GMM and {len(members)} networks, with {ensemble.num_parameters} parameters")
    unadapted = base.unadapted or (None if all(each.first_column for each in members) else gmm)
    return dataclasses.replace(base, pipeline=pipeline, acoustic=ensemble, unadapted=unadapted, boundaries=None)
