"""Relabel alignments with another model's tree. No boundary moves, unless a phone has another number of states there.

<out-dir> gets the alignments and a copy of that model, so steps/train_hybrid.sh can learn from it.

Example: steps/convert_ali.sh exp/flat_start_states exp/flat_start_ci_ali exp/flat_start_states_ali
"""

from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, MODEL


@step("out_dir", model_dir=MODEL, ali_dir=ALIGNMENTS)
def run(model_dir: Path, ali_dir: Path, out_dir: Path) -> None:
    import numpy as np

    from fenone.io.atomic import copy_file
    from fenone.io.objects import read_integers
    from fenone.io.tables import read_objects, write_table
    from fenone.system.archives import archive_folder, archive_paths
    from fenone.system.model import load_model

    if out_dir.resolve() in (ali_dir.resolve(), model_dir.resolve()):
        raise FenoneError("the new alignments would replace their source", out_dir, remedy="Name another folder")
    model, source = load_model(model_dir), load_model(ali_dir)
    if model.phones != source.phones:
        raise FenoneError(f"its phones are not those of {model_dir}", ali_dir, remedy="Use systems of one phone set")
    paths = archive_paths(ali_dir, "alignments", source)
    with archive_folder(out_dir, "alignments", model, len(paths)) as staging:
        for path in paths:
            with write_table(staging / path.name) as write:
                for utterance, labels in read_objects(path, read_integers):
                    source.hmms.check_labels(labels, path)
                    write(utterance, model.hmms.convert(labels, np.array([0, len(labels)]), source.hmms))
        copy_file(ali_dir / "unaligned.txt", staging / "unaligned.txt")
        model.save(staging)
