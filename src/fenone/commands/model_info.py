"""Describe a model: its sizes and its feature pipeline.

Example: fenone model-info exp/tri
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError


def run(model: Path, *, number_of: Annotated[str, "Print this number alone: pdfs, gaussians..."] = "") -> None:
    from fenone.features.pipeline import frontend_name
    from fenone.gmm.gmm import Gmm
    from fenone.nnet.network import NetworkScores
    from fenone.system.ensemble import Ensemble
    from fenone.system.gamma import GammaLayer
    from fenone.system.model import load_model

    loaded = load_model(model)
    pipeline, acoustic = loaded.pipeline, loaded.acoustic
    stages = [
        f"{frontend_name(pipeline.frontend) if pipeline.frontend else 'stored'} ({pipeline.input_dimension})",
        pipeline.cmvn.norm_means and ("speaker mean and variance" if pipeline.cmvn.norm_vars else "speaker mean"),
        pipeline.deltas and f"deltas of order {pipeline.deltas.delta_order}",
        pipeline.splice and f"splice -{pipeline.splice.left_context}..{pipeline.splice.right_context}",
        pipeline.matrix is not None and "LDA+MLLT",
        loaded.unadapted is not None and "fMLLR",
    ]
    numbers, lines = {"phones": len(loaded.phones) - 1, "pdfs": acoustic.num_pdfs}, []
    if isinstance(acoustic, Gmm):
        numbers["gaussians"] = len(acoustic.weights)
        lines.append(f"feature dimension {acoustic.dimension}")
    else:
        numbers["parameters"] = acoustic.num_parameters
    if isinstance(acoustic, NetworkScores):
        shape = acoustic.network.options
        lines += [f"network {shape.network}, {shape.layers} x {shape.width}", f"subsampling {acoustic.subsampling}"]
        lines.append(f"feature dimension {acoustic.network.dimension}")
    if isinstance(acoustic, Ensemble):
        lines.append(f"{len(acoustic.gmm.weights)} Gaussians, weight {acoustic.weight:g}")
        for each in acoustic.members:
            shape, outputs = each.acoustic.network.options, each.acoustic.num_pdfs
            lines.append(
                f"network {shape.network}, {shape.layers} x {shape.width}, {outputs} outputs, weight {each.weight:g}"
            )
    while isinstance(acoustic, GammaLayer):
        size = f"{len(acoustic.graph.final)} states and {len(acoustic.graph.arcs)} arcs"
        lines.append(f"gamma layer over {size}, acoustic scale {acoustic.scale:.3g}, floor {acoustic.floor:g}")
        acoustic = acoustic.below
    if number_of:
        if number_of not in numbers:
            raise UsageError(f"it has no number of '{number_of}'", model, remedy=f"Give one of {', '.join(numbers)}")
        return print(numbers[number_of])
    print(*(f"number of {name} {number}" for name, number in numbers.items()), *lines, sep="\n")
    print(f"context width {3 if loaded.hmms.tree.has_context else 1}")
    print("features " + ", ".join(stage for stage in stages if isinstance(stage, str)))
    if loaded.boundaries:
        print(f"boundary penalty {loaded.boundaries}")
