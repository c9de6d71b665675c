"""Compile the decoding graph, HCLG.fst, from a lang directory with G.fst and a model.

Example: utils/mkgraph.sh data/lang_test exp/tri exp/tri/graph
"""

from pathlib import Path
from typing import Annotated

from fenone.cli.step import step
from fenone.cli.uses import GRAMMAR, MODEL
from fenone.system.options import GraphOptions


@step("graph_dir", lang_dir=GRAMMAR, model_dir=MODEL)
def run(
    lang_dir: Path,
    model_dir: Path,
    graph_dir: Path,
    *,
    options: GraphOptions = GraphOptions(),
    mono: Annotated[bool, "Kept for Kaldi's scripts: the model's tree decides"] = False,
) -> None:
    from fenone.lang.langdir import Lang
    from fenone.system.graphdir import make_graph
    from fenone.system.model import load_model

    make_graph(Lang(lang_dir), load_model(model_dir), graph_dir, options)
