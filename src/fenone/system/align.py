"""Align a data directory with a trained model, with or without adaptation."""

import dataclasses
from pathlib import Path

from fenone.base.log import Progress
from fenone.jobs.pool import Pool
from fenone.lang.langdir import Lang
from fenone.system.adaptation import alignment_evidence, estimate_transforms, report_adaptation
from fenone.system.aligner import Aligner, Outcome, check_inputs
from fenone.system.archives import archive_folder, report, write_alignments, write_transforms
from fenone.system.model import Model, load_model
from fenone.system.options import AlignOptions, FmllrOptions
from fenone.system.shards import Shard, read_shards


def _align_shard(
    shard: Shard, model: Model, lang_dir: Path, options: AlignOptions, fmllr: FmllrOptions | None, staging: Path
) -> tuple[Outcome, tuple[str, ...]]:
    if fmllr is not None:
        first_pass = Aligner(shard, model, lang_dir, options).align()
        evidence = ((block, alignment_evidence(labels)) for block, labels in first_pass)
        shard = dataclasses.replace(shard, transforms=estimate_transforms(shard, model, evidence, fmllr))
    aligner = Aligner(shard, model, lang_dir, options)
    write_alignments(staging, shard, aligner.align(keep=fmllr is not None))
    write_transforms(staging, shard)
    return aligner.outcome, tuple(shard.transforms or ())


def align_data(
    data_dir: Path,
    lang_dir: Path,
    model_dir: Path,
    directory: Path,
    options: AlignOptions,
    fmllr: FmllrOptions | None,
    pool: Pool,
) -> None:
    """Write ali.N.gz and a copy of the model; with `fmllr`, align twice and write trans.N too."""
    model, lang, shards = (load_model(model_dir), Lang(lang_dir), read_shards(data_dir, pool.options.nj, "text"))
    model.check_phones(lang)
    model.check_frontend(data_dir)
    check_inputs(shards, lang)
    total = sum(len(shard.data.utt2spk) for shard in shards) * (1 if fmllr is None else 2)
    with (
        archive_folder(directory, "alignments", model, len(shards)) as staging,
        Progress("aligning", total, "utterances"),
    ):
        results = pool.map(_align_shard, shards, model, lang_dir, options, fmllr, staging)
        report(sum((outcome for outcome, _ in results), Outcome()), "alignments", directory, staging)
        # A system that is trained on these alignments must not inherit a penalty that was tuned for another.
        dataclasses.replace(model, boundaries=None).save(staging)
    if fmllr is not None:
        report_adaptation(shards, (speaker for _, adapted in results for speaker in adapted))
