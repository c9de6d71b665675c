"""Turn alignments into a pdf for each frame.

Example: fenone ali-to-pdf exp/tri/final.mdl ark:exp/tri/ali.1.gz ark,t:-
"""

from pathlib import Path


def run(model: Path, alignments_rspecifier: str, pdfs_wspecifier: str) -> None:
    from fenone.io.objects import read_integers
    from fenone.io.tables import read_objects, write_table
    from fenone.system.model import load_model

    hmms = load_model(model).hmms
    with write_table(pdfs_wspecifier) as write:
        for key, labels in read_objects(alignments_rspecifier, read_integers):
            hmms.check_labels(labels, alignments_rspecifier)
            write(key, hmms.pdf_of[labels])
