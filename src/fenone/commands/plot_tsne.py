"""Draw the t-SNE of networks' outputs on some utterances, with each frame coloured by its aligned pdf.

The figure is a .png, .svg or .pdf file, with a panel for each model.

Example: fenone plot-tsne tsne.png data/dev data/lang exp/hybrid_mono exp/nfbg_hybrid_mono
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.system.options import AlignOptions


def run(
    image: Path, data_dir: Path, lang_dir: Path, *models: Path, utterances: Annotated[int, "How many to draw"] = 5
) -> None:
    import numpy as np

    from fenone.corpus.edit import evenly
    from fenone.lang.langdir import Lang
    from fenone.report.nfbg import draw_tsne
    from fenone.system.aligner import Aligner
    from fenone.system.model import load_model
    from fenone.system.shards import load_block, read_shards

    if utterances < 1:
        raise UsageError(f"--utterances is {utterances}", remedy="Give at least 1")
    [shard], panels = read_shards(data_dir, 1, "text"), []
    for path in models:
        model = load_model(path)
        model.check_phones(Lang(lang_dir))
        model.pipeline.check_frontend(data_dir)
        block = load_block(shard.data, evenly(list(shard.data.utt2spk), utterances), model.pipeline)
        labels = Aligner(shard, model, lang_dir, AlignOptions()).labels(block)
        if (labels > 0).sum() < 10:
            raise FenoneError(
                "it aligns none of the utterances", path, remedy="Check the data, or give more --utterances"
            )
        acoustic, aligned = model.speaker_independent, labels > 0
        parts = [
            acoustic.scores(block.features[span]).repeat(acoustic.subsampling, axis=0)[: span.stop - span.start]
            for _, span in block.spans()
        ]
        panels.append((path.resolve().name, np.concatenate(parts)[aligned], model.hmms.pdf_of[labels[aligned]]))
    draw_tsne(image, panels)
