"""A model describes itself: its phones, HMMs, feature pipeline and acoustic model are one file."""

from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.records import addition, record
from fenone.features.pipeline import Pipeline
from fenone.gmm.gmm import Gmm
from fenone.hmm.hmms import Hmms
from fenone.io import store
from fenone.lang.langdir import Lang
from fenone.system.acoustic import Acoustic
from fenone.system.boundaries import BoundaryPenalty
from fenone.system.ensemble import Ensemble

MODEL_FILE = "final.mdl"


@record
class Model:
    phones: tuple[str, ...]  # names by id
    silence: tuple[int, ...]
    hmms: Hmms
    pipeline: Pipeline
    acoustic: Acoustic
    # Only if `acoustic` was trained on adapted features: the same, with its Gaussians fitted to plain ones.
    # For an ensemble, those Gaussians alone.
    unadapted: Acoustic | None = None
    boundaries: BoundaryPenalty | None = addition()

    @property
    def speaker_independent(self) -> Acoustic:
        if isinstance(self.acoustic, Ensemble) and isinstance(self.unadapted, Gmm):
            return self.acoustic.before_adaptation(self.unadapted)
        return self.unadapted or self.acoustic

    @property
    def can_adapt(self) -> bool:
        return isinstance(self.acoustic, Gmm | Ensemble)

    @property
    def gmm(self) -> Gmm:
        if isinstance(self.acoustic, Ensemble):
            return self.acoustic.gmm
        if not isinstance(self.acoustic, Gmm):
            remedy = "Use steps/align_si.sh or steps/decode.sh with this model, or give a GMM system"
            raise FenoneError("adaptation needs Gaussians, and the model has none", remedy=remedy)
        return self.acoustic

    def check_phones(self, lang: Lang) -> None:
        if lang.phone_names != self.phones:
            pairs = zip((*lang.phone_names, "missing"), (*self.phones, "missing"), strict=False)
            number, (theirs, ours) = next((n, pair) for n, pair in enumerate(pairs) if pair[0] != pair[1])
            remedy = "Use the model's lang, or give prepare_lang.sh its phones.txt as --phone-symbol-table"
            raise FenoneError(
                f"phone {number} is {theirs} here and {ours} in the model", lang.path / "phones.txt", remedy=remedy
            )

    def check_frontend(self, data_dir: Path) -> None:
        self.pipeline.check_frontend(data_dir)
        if self.boundaries and self.boundaries.detector:
            self.boundaries.detector.check_frontend(data_dir)

    def save(self, directory: Path) -> None:
        store.save(directory / MODEL_FILE, "model", self)


def load_model(path: Path) -> Model:
    """Read a model file, or the one in an experiment folder."""
    path = path / MODEL_FILE if path.is_dir() or (not path.exists() and not path.suffix) else path
    if not path.exists():
        raise FenoneError(
            "there is no model",
            path,
            remedy="Train it first. A decode looks in the folder above its own, unless given --model",
        )
    model = store.load(path, "model")
    if not isinstance(model, Model) or model.acoustic.num_pdfs != model.hmms.tree.num_pdfs:
        raise FenoneError("the model is damaged", path, remedy="Train it again")
    return model
