"""What goes with a trained system: its lang, graph, tuned weights and training data, found from the steps' records."""

import dataclasses
from pathlib import Path
from typing import Any, TypeVar

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.base.records import flag
from fenone.cli.digests import Digests
from fenone.cli.ledger import load_record
from fenone.features.pipeline import read_frontend
from fenone.fst.arrays import Fst
from fenone.fst.files import read_fst
from fenone.io.formats import PRIVATE, manifest_path, read_manifest
from fenone.lang.langdir import Lang
from fenone.recognizer.package import Settings, Weighting
from fenone.scoring.results import set_name
from fenone.system.model import MODEL_FILE, Model
from fenone.system.options import DecodeOptions, FirstPassOptions, GraphOptions
from fenone.system.score import chosen_mbr_beam, chosen_weights

T = TypeVar("T")

_LANG_FILES = ("words.txt", "L_disambig.fst", "G.fst")


def _record(folder: Path, *steps: str) -> dict[str, Any]:
    records = (load_record(folder / PRIVATE / f"{step}.step.json") for step in steps)
    return next(filter(None, records), {"options": {}, "inputs": {}, "outputs": {}})


def _as_run(default: Any, record: dict[str, Any]) -> Any:
    """An option record with the values that a step was given."""
    given = {name: record["options"].get(flag(name)) for name in vars(default)}
    return dataclasses.replace(
        default, **{name: type(vars(default)[name])(text) for name, text in given.items() if text}
    )


class System:
    """A folder such as WORK/exp/tri."""

    def __init__(self, path: Path, model: Model, decode_dir: Path | None) -> None:
        self._path, self._model, self._digests = path, model, Digests()
        self._decode_dir = decode_dir or self._tuned_decode()
        self._decode = _record(self._decode_dir or path, "decode_fmllr", "decode")
        graphs = sorted(each.parent for each in path.glob("*/graph.json"))
        used = self._decode["inputs"].get("graph_dir/HCLG.fst")
        graphs.sort(key=lambda each: _record(each, "mkgraph")["outputs"].get("HCLG.fst") != used)
        self._graph_dir = graphs[0] if graphs else path / "graph"
        self._graph = _record(self._graph_dir, "mkgraph")

    def _tuned_decode(self) -> Path | None:
        """Dev's if it is there, and else one that chose its own weights."""
        scored = sorted(each.parent for each in self._path.glob("*/weights.json"))

        def rank(folder: Path) -> tuple[bool, ...]:
            tuned_on = read_manifest(folder, "weights", "steps/score_kaldi.sh").get("tuned_on")
            return folder.name != "decode_dev", not folder.name.startswith("decode"), tuned_on != set_name(folder)

        return min(scored, key=rank, default=None)

    def _in_work(self, *patterns: str) -> list[Path]:
        works = [each for each in self._path.resolve().parents[:3] if (each / "data").is_dir()]
        return [path for work in works[:1] for pattern in patterns for path in sorted(work.glob(pattern))]

    def _folders_with(self, name: str) -> list[Path]:
        return [each.parent for each in self._in_work(f"data/*/{name}", f"exp/*/{name}")]

    def true_times(self) -> Path | None:
        """Where stage boundary looks for them too."""
        return next(iter(self._in_work("corpus/phones.ctm")), None)

    def _made_graph(self, lang_dir: Path) -> bool:
        inputs = self._graph["inputs"]
        return all(self._digests.file(lang_dir / name) == inputs.get(f"lang_dir/{name}") for name in _LANG_FILES)

    def lang(self, needs_grammar: bool) -> Lang:
        """The one that the graph was made from, or else the only one that fits."""
        folders = self._folders_with("L_disambig.fst")
        if made := next(filter(self._made_graph, folders), None):
            return Lang(made)
        fitting = [
            each for each in folders if (each / "phones.txt").is_file() and Lang(each).phone_names == self._model.phones
        ]
        fitting = [each for each in fitting if (each / "G.fst").is_file()] or ([] if needs_grammar else fitting)
        if len(fitting) != 1:
            cause = (
                f"several langs fit it ({examples(fitting)})" if fitting else "no lang with a G.fst was found for it"
            )
            raise FenoneError(cause, self._path, remedy="Name one with --lang, or give --lm, --sentences or --phrases")
        log.info(f"{self._path}: using {fitting[0]}")
        return Lang(fitting[0])

    def graph(self, lang: Lang) -> Fst | None:
        """The system's own, if it is still that of this lang and this model."""
        path, made = self._graph_dir / "HCLG.fst", self._graph
        current = self._digests.file(self._path / MODEL_FILE) == made["inputs"].get("model_dir/final.mdl")
        whole = current and self._digests.file(path) == made["outputs"].get("HCLG.fst")
        return read_fst(path) if whole and self._made_graph(lang.path) else None

    def training_data(self) -> Path | None:
        def fits(folder: Path) -> bool:
            try:
                self._model.check_frontend(folder)
            except FenoneError:
                return False
            return read_frontend(folder) is not None

        named = [each for each in self._folders_with("cmvn.scp") if "train" in each.name and fits(each)]
        if not named:
            log.warning("the training data was not found, so short recordings will be recognised less well; see --data")
        return min(named, key=lambda each: len(each.name), default=None)

    def _gamma(self) -> GraphOptions:
        given = _record(self._path, "make_gamma")["options"]
        loop, sharpness = (
            float(given.get(name, "1").split(",")[0]) for name in ("--self-loop-scales", "--sharpnesses")
        )
        if given and manifest_path(self._path, "tuning").is_file():
            chosen = read_manifest(self._path, "tuning", "steps/make_gamma.sh")
            loop, sharpness = chosen.get("self_loop_scale", loop), chosen.get("sharpness", sharpness)
        return GraphOptions(1 / sharpness, loop / sharpness)

    def settings(self) -> Settings:
        decode = _as_run(DecodeOptions(), self._decode)
        if self._decode_dir:
            weights = Weighting(**vars(chosen_weights(self._decode_dir)), mbr_beam=chosen_mbr_beam(self._decode_dir))
        else:
            log.warning(f"{self._path} has no scored decode, so its weights are not tuned; see --decode")
            weights = Weighting(round(1 / decode.acwt))
        passes, graph = _as_run(FirstPassOptions(), self._decode), _as_run(GraphOptions(), self._graph)
        return Settings(weights, decode, passes, graph, self._gamma())
