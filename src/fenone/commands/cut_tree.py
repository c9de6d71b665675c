"""Merge a full tree back to so many pdfs. A smaller inventory is always a merge of a larger one.

<exp-dir> gets a model with that tree, and the context-independent network with each output copied to its descendants.

Example: steps/cut_tree.sh --num-leaves 2000 exp/flat_start_tree exp/flat_start_states
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import Reads


@step("exp_dir", tree_dir=Reads(needs={"full_tree.h5": "flat_start"}))
def run(
    tree_dir: Path, exp_dir: Path, *, num_leaves: Annotated[int, "Most pdfs; every state keeps at least one"] = 2000
) -> None:
    from fenone.methods.flat_start.trees import load_full_tree

    if num_leaves < 1:
        raise UsageError(f"--num-leaves is {num_leaves}", remedy="Give at least 1")
    full = load_full_tree(tree_dir)
    model = full.cut(num_leaves)
    model.save(exp_dir)
    log.info(f"{exp_dir}: {model.acoustic.num_pdfs} pdfs, of the full tree's {full.tree.num_pdfs}")
