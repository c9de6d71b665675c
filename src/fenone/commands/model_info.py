"""Describe a model: its sizes and its feature pipeline.

Example: fenone model-info exp/tri
"""

from pathlib import Path


def run(model: Path) -> None:
    from fenone.features.pipeline import frontend_name
    from fenone.system.model import load_model

    loaded = load_model(model)
    pipeline, gmm = loaded.pipeline, loaded.acoustic
    stages = [
        f"{frontend_name(pipeline.frontend) if pipeline.frontend else 'stored'} ({pipeline.input_dimension})",
        pipeline.cmvn.norm_means and ("speaker mean and variance" if pipeline.cmvn.norm_vars else "speaker mean"),
        pipeline.deltas and f"deltas of order {pipeline.deltas.delta_order}",
        pipeline.splice and f"splice -{pipeline.splice.left_context}..{pipeline.splice.right_context}",
        pipeline.matrix is not None and "LDA+MLLT",
        loaded.unadapted is not None and "fMLLR",
    ]
    print(f"number of phones {len(loaded.phones) - 1}")
    print(f"number of pdfs {gmm.num_pdfs}")
    print(f"number of gaussians {len(gmm.weights)}")
    print(f"feature dimension {gmm.dimension}")
    print(f"context width {3 if loaded.hmms.tree.has_context else 1}")
    print("features " + ", ".join(stage for stage in stages if isinstance(stage, str)))
