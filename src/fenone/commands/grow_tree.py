"""Split each state of a context-independent network by its contexts, as far as --min-count allows.

<ali-dir> may be of any system. steps/cut_tree.sh takes an inventory of any size from the result.

Example: steps/grow_tree.sh data/train_fbank data/lang exp/flat_start_ci exp/flat_start_ci_ali exp/flat_start_tree
"""

from pathlib import Path

from fenone.cli.step import scratch_folder, step
from fenone.cli.uses import ALIGNMENTS, FEATURES, LANG, MODEL
from fenone.jobs.options import JobOptions
from fenone.methods.flat_start.options import FullTreeOptions


@step("tree_dir", data_dir=FEATURES, lang_dir=LANG, model_dir=MODEL, ali_dir=ALIGNMENTS)
def run(
    data_dir: Path,
    lang_dir: Path,
    model_dir: Path,
    ali_dir: Path,
    tree_dir: Path,
    *,
    options: FullTreeOptions = FullTreeOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.io import store
    from fenone.jobs.pool import Pool
    from fenone.lang.langdir import Lang
    from fenone.methods.flat_start.trees import FULL_TREE_FILE, grow_full_tree

    pool = Pool(jobs, tree_dir / "log")
    full = grow_full_tree(data_dir, Lang(lang_dir), model_dir, ali_dir, options, pool, scratch_folder())
    store.save(tree_dir / FULL_TREE_FILE, "full_tree", full)
