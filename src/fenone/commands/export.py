"""Make a trained system one folder that can be moved, for transcribe, align and Recognizer.

The folder holds the features' options, the model, the lexicon, the text's normalisation, the graph and the weights
that were tuned on dev. <system> may also be an exported model, to add words or swap its grammar.

Example: fenone export exp/tri model
         fenone export --add-words names.txt --phrases commands.txt model model_commands
"""

import dataclasses
from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.recognizer.options import Changes, Overrides


def run(
    system: Path,
    model_dir: Path,
    *,
    changes: Changes = Changes(),
    overrides: Overrides = Overrides(),
    lang: Annotated[Path | None, "The lang directory; by default the one that the graph was made from"] = None,
    decode: Annotated[Path | None, "The scored decode whose beams and weights to keep; by default dev's"] = None,
    data: Annotated[
        Path | None, "The training data with its features; by default data/train of the work folder"
    ] = None,
    times: Annotated[
        Path | None,
        "Put phone boundaries where these true times do: a folder of recordings with TextGrids, or the training "
        "data's CTM; by default the work folder's corpus/phones.ctm, if it has one",
    ] = None,
    calibrate: Annotated[bool, "Look for that default"] = True,
) -> None:
    from fenone.commands._system import System
    from fenone.fst.arrays import Fst
    from fenone.fst.files import read_fst
    from fenone.lang.langdir import Lang
    from fenone.recognizer.calibration import calibrated
    from fenone.recognizer.export import changed, check_target, export, package_of
    from fenone.recognizer.package import is_package, load_package
    from fenone.system.graphdir import read_grammar
    from fenone.system.model import MODEL_FILE, load_model

    check_target(model_dir)
    keeps_grammar = not (changes.lm or changes.sentences or changes.phrases)
    grammar: Fst | None
    graph: Fst | None
    if is_package(system):
        if lang or decode or data:
            raise UsageError("an exported model takes no --lang, --decode or --data", system, remedy="Give the system")
        package, grammar, graph = load_package(system), read_fst(system / "G.fst"), read_fst(system / "HCLG.fst")
    else:
        system = system.parent if system.name == MODEL_FILE else system
        if not (system / MODEL_FILE).is_file():
            raise FenoneError("it is no trained system", system, remedy="Give a folder such as exp/tri")
        if (model := load_model(system)).pipeline.frontend is None:
            remedy = "Train on features from steps/make_mfcc.sh, make_fbank.sh or make_plp.sh"
            raise FenoneError("its features cannot be computed from audio", system, remedy=remedy)
        found = System(system, model, decode)
        language = Lang(lang) if lang else found.lang(keeps_grammar)
        grammar, graph = read_grammar(language) if keeps_grammar else None, found.graph(language)
        package = package_of(model, language, data := data or found.training_data(), found.settings())
        if calibrate and data and not times and (own := found.true_times()):
            try:
                package = calibrated(package, own, data)
            except FenoneError as error:
                log.warning(f"{own} is not used: {error.cause}")
    if changes != Changes():
        (package, grammar), graph = changed(package, grammar, changes), None
    if times:
        package = calibrated(package, times, data)
    assert grammar is not None
    export(dataclasses.replace(package, settings=package.settings.overridden(overrides)), grammar, graph, model_dir)
