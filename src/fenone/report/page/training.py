"""What training has left: curves, and each phone's HMM."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fenone.nnet.curves import CURVES_FILE, read_curves
from fenone.report.page.logs import StepLog
from fenone.report.page.notes import Document, Notes
from fenone.report.page.work import folders_with
from fenone.scoring.results import ladder_order
from fenone.system.model import MODEL_FILE, Model, load_model


def curves(exp_dir: Path, logs: Sequence[StepLog], notes: Notes) -> list[Document]:
    found: list[Document] = []
    for each in logs:
        if each.likelihoods and each.path.parents[2] == exp_dir:
            steps, values = zip(*sorted(each.likelihoods.items()), strict=True)
            columns = {"log-likelihood a frame": values}
            found.append({"name": each.path.parents[1].name, "unit": "iteration", "steps": steps, "columns": columns})
    for folder in folders_with(exp_dir, CURVES_FILE):
        with notes.sparing(folder / CURVES_FILE):
            table = read_curves(folder)
            shown = {name: values for name, values in table.items() if name.startswith(("train_", "dev_"))}
            found.append({"name": folder.name, "unit": "epoch", "steps": table.get("epoch", []), "columns": shown})
    return sorted(found, key=lambda each: ladder_order(each["name"]))


def _phones(model: Model) -> list[tuple[object, ...]]:
    """(name, each state's class if phones share it, arcs). An arc is (from, to, per cent), and -1 is the way in."""
    topology, found = model.hmms.topology, list[tuple[object, ...]]()
    for phone in np.flatnonzero(topology.sizes).tolist():
        hmm = topology.hmm(phone)
        table = np.vstack((np.append(hmm.entry, 0), hmm.transitions))
        arcs = [
            (source - 1, target, round(100 * table[source, target])) for source, target in np.argwhere(table).tolist()
        ]
        classes = [name if shared else None for name, shared in zip(hmm.classes, hmm.shared, strict=True)]
        found.append((model.phones[phone], classes, arcs))
    return found


def hmms(exp_dir: Path, systems: set[str], notes: Notes) -> list[Document]:
    """Systems with the same HMMs, such as a network and the GMM that it learnt from, share an entry."""
    found: list[Document] = []
    for name in sorted(systems, key=ladder_order):
        if (exp_dir / name / MODEL_FILE).is_file():
            with notes.sparing(f"the drawing of the HMMs of {name}"):
                phones = _phones(load_model(exp_dir / name))
                if twin := next((each for each in found if each["phones"] == phones), None):
                    twin["systems"].append(name)
                else:
                    found.append({"systems": [name], "phones": phones})
    return found
