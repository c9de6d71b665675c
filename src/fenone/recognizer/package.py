"""An exported model's folder. Nothing in it names a place, and nothing is written to it once it is made."""

import dataclasses
import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError
from fenone.corpus.normalizer import TextRules
from fenone.features.encoder import load_encoder
from fenone.features.options import EncoderOptions, Frontend
from fenone.fst.arrays import Fst
from fenone.fst.files import write_fst
from fenone.io import store
from fenone.io.atomic import staged_directory
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.lang.symbols import read_symbols
from fenone.recognizer.means import Conditions
from fenone.recognizer.options import Overrides
from fenone.recognizer.timing import Timing
from fenone.recognizer.vocabulary import Spelling, Vocabulary, load_lexicon, write_lexicon
from fenone.system.model import Model, load_model
from fenone.system.options import DecodeOptions, FirstPassOptions, GraphOptions

KIND = "recognizer"
_MADE_BY = "fenone export"
_ENCODER = "encoder"  # the folder of a pretrained encoder's layers


def _with_encoder_at(model: Model, place: str) -> Model:
    def moved(owner: Any) -> Any:
        if not isinstance(frontend := owner.pipeline.frontend, EncoderOptions):
            return owner
        pipeline = dataclasses.replace(owner.pipeline, frontend=dataclasses.replace(frontend, encoder=place))
        return dataclasses.replace(owner, pipeline=pipeline)

    if (penalty := model.boundaries) and penalty.detector:
        model = dataclasses.replace(model, boundaries=dataclasses.replace(penalty, detector=moved(penalty.detector)))
    return moved(model)


@dataclass(frozen=True)
class Weighting:
    lm_weight: float
    word_penalty: float = 0.0
    mbr_beam: float | None = None  # if the words are those of minimum Bayes risk

    def __post_init__(self) -> None:
        Overrides(self.lm_weight + 0, self.word_penalty + 0, self.mbr_beam or None)  # checks the numbers


@dataclass(frozen=True)
class Settings:
    """How the system was searched and scored."""

    weights: Weighting
    decode: DecodeOptions = DecodeOptions()
    passes: FirstPassOptions = FirstPassOptions()
    graph: GraphOptions = GraphOptions()
    gamma: GraphOptions = GraphOptions()  # of the graph in a gamma layer, before its costs are sharpened
    timing: Timing = Timing()

    def overridden(self, given: Overrides) -> "Settings":
        new = {name: value for name, value in vars(given).items() if value is not None}
        decode = dataclasses.replace(self.decode, beam=new.pop("beam", self.decode.beam))
        return dataclasses.replace(self, weights=dataclasses.replace(self.weights, **new), decode=decode)


@dataclass(frozen=True)
class Package:
    model: Model
    vocabulary: Vocabulary
    conditions: Conditions | None
    settings: Settings
    closed: bool = False  # its grammar is a list of phrases

    @property
    def frontend(self) -> Frontend:
        assert self.model.pipeline.frontend is not None
        return self.model.pipeline.frontend

    def save(self, directory: Path, grammar: Fst, graph: Fst) -> None:
        vocabulary = self.vocabulary
        with staged_directory(directory) as staging:
            _with_encoder_at(self.model, _ENCODER).save(staging)
            if isinstance(self.frontend, EncoderOptions):
                load_encoder(self.frontend).save(staging / _ENCODER)
            store.save(staging / "conditions.h5", "conditions", self.conditions)
            store.save(staging / "pronouncer.h5", "pronouncer", vocabulary.pronouncer)
            vocabulary.words.write(staging / "words.txt")
            write_lexicon(staging / "lexicon.txt", vocabulary.lexicon)
            write_fst(staging / "G.fst", grammar, "const")
            write_fst(staging / "HCLG.fst", graph, "const")
            write_manifest(staging, "graph", hmms=self.model.hmms.fingerprint())
            write_manifest(directory, KIND, unfinished=True)  # says whose the folder is, should we be stopped
        parts = {"spelling": vocabulary.spelling, "text": vocabulary.rules, **vars(self.settings)}
        fields = {name: dataclasses.asdict(part) for name, part in parts.items()}
        write_manifest(directory, KIND, closed=self.closed, words=len(vocabulary.lexicon), **fields)


def is_package(directory: Path) -> bool:
    return manifest_path(directory, KIND).is_file()


def _read_settings(directory: Path) -> tuple[Settings, Spelling, TextRules, bool, int]:
    if not is_package(directory):
        if (directory / "final.mdl").is_file():
            raise FenoneError("this system is not exported", directory, remedy=f"Run {_MADE_BY} {directory} MODEL")
        cause = "it is no exported model" if directory.exists() else "no such model"
        raise FenoneError(cause, directory, remedy=f"Give the folder that {_MADE_BY} wrote")
    stored: dict[str, Any] = read_manifest(directory, KIND, _MADE_BY)
    try:
        settings = Settings(*(field.type(**stored[field.name]) for field in dataclasses.fields(Settings)))  # type: ignore[operator]
        spelling, rules = Spelling(**stored["spelling"]), TextRules(**stored["text"])
        return settings, spelling, rules, bool(stored["closed"]), stored["words"]
    except (KeyError, TypeError, FenoneError) as error:
        cause = "its export was cut short" if stored.get("unfinished") else f"the file is damaged ({error})"
        raise FenoneError(cause, manifest_path(directory, KIND), remedy=f"Run {_MADE_BY} again") from error


def load_package(directory: Path) -> Package:
    settings, spelling, rules, closed, count = _read_settings(directory)
    model = _with_encoder_at(load_model(directory), str(directory.absolute() / _ENCODER))
    words = read_symbols(directory / "words.txt")
    lexicon = load_lexicon(directory / "lexicon.txt", words, model.phones)
    if len(lexicon) != count:
        cause = f"it has {len(lexicon)} words, and {count} were exported"
        raise FenoneError(cause, directory / "lexicon.txt", remedy=f"Run {_MADE_BY} again")
    if model.pipeline.frontend is None or spelling.silence not in model.phones or spelling.oov not in lexicon:
        raise FenoneError("its files do not belong together", directory, remedy=f"Run {_MADE_BY} again")
    pronouncer = functools.cache(functools.partial(store.load, directory.absolute() / "pronouncer.h5", "pronouncer"))
    vocabulary = Vocabulary(words, lexicon, model.phones, spelling, rules, pronouncer)
    return Package(model, vocabulary, store.load(directory / "conditions.h5", "conditions"), settings, closed)
