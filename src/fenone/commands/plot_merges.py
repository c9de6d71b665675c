"""Draw the log-likelihood that each merge loses, as full trees are merged back to their roots.

The figure is a .png, .svg or .pdf file.

Example: fenone plot-merges merges.png exp/flat_start_tree
"""

from pathlib import Path


def run(image: Path, *tree_dirs: Path) -> None:
    from fenone.methods.flat_start.trees import load_full_tree
    from fenone.report.figure import figure

    with figure(image) as drawing:
        axes = drawing.add_subplot(xlabel="states", ylabel="log-likelihood lost by the merge", yscale="log")
        for full in map(load_full_tree, tree_dirs):
            states = range(full.tree.num_pdfs, full.tree.num_pdfs - len(full.losses), -1)
            axes.plot(states, full.losses, linewidth=0.7, label=full.stream)
        axes.legend()
