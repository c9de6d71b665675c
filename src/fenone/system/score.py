"""Score a decode folder: Kaldi's wer_* files, hyp.txt, details, and the chosen weights."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import DataDir, read_data_dir, write_keyed
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.formats import read_manifest, write_manifest
from fenone.lang.symbols import Symbols, read_symbols
from fenone.lattice.lattice import Lattice
from fenone.scoring.details import write_details
from fenone.scoring.folding import read_folding
from fenone.scoring.grid import Weights, choose, grid_errors, grid_points, sweep
from fenone.scoring.options import GridOptions
from fenone.scoring.results import set_name
from fenone.scoring.wer import warn_of_case, words_of
from fenone.system.archives import forget_scores, lattices_in

_KALDI_FILTERS = ("local/wer_ref_filter", "local/wer_hyp_filter", "local/wer_output_filter")


def chosen_weights(decode_dir: Path) -> Weights:
    manifest = read_manifest(decode_dir, "weights", "steps/score_kaldi.sh on it")
    return Weights(manifest["lm_weight"], manifest["word_penalty"])


def chosen_mbr_beam(decode_dir: Path) -> float | None:
    """The beam, if the decode was scored with --decode-mbr."""
    return read_manifest(decode_dir, "weights", "steps/score_kaldi.sh on it").get("mbr_beam")


def spellable(lattices: Iterable[tuple[str, Lattice]], words: Symbols, lang_dir: Path) -> Iterator[tuple[str, Lattice]]:
    for utterance, lattice in lattices:
        if lattice.word.max(initial=0) >= len(words.names):
            raise FenoneError(
                "the lattices have words that it lacks", lang_dir / "words.txt", remedy="Give the decode's graph folder"
            )
        yield utterance, lattice


def check_decoded(utterances: Iterable[str], data: DataDir) -> None:
    if strangers := sorted(set(utterances) - data.utt2spk.keys()):
        raise FenoneError(
            f"it lacks decoded utterances ({examples(strangers)})", data.path, remedy="Give the data that was decoded"
        )


def _warn_of_filters() -> None:
    if found := [name for name in _KALDI_FILTERS if Path(name).exists()]:
        log.warning(
            f"Kaldi would filter the words through {' and '.join(found)}; fenone does not, so the WER may differ. "
            "To score filtered words, filter the text and hyp.txt and give them to fenone compute-wer"
        )


def score_decode(
    data_dir: Path,
    lang_dir: Path,
    directory: Path,
    options: GridOptions,
    weights_from: Path | None,
    fold_file: Path | None = None,
    accuracy: bool = False,
) -> None:
    """With `weights_from`, only that decode's weights are tried, so nothing is tuned on this set."""
    data, words = read_data_dir(data_dir, only=["text"]), read_symbols(lang_dir / "words.txt")
    if "text" not in data.tables and weights_from is None:
        remedy = "Give --weights-from a scored decode to get hyp.txt, or decode with --skip-scoring true"
        raise FenoneError("there is no text to choose weights on", data_dir, remedy=remedy)
    grid = grid_points(options) if weights_from is None else [chosen_weights(weights_from)]
    sizes = read_manifest(directory, "lattices", "steps/decode.sh")
    mbr_beam = options.beam if options.decode_mbr else None
    if weights_from is not None and options.decode_mbr != (chosen_mbr_beam(weights_from) is not None):
        log.warning(
            f"the weights of {weights_from} were chosen with --decode-mbr {str(not options.decode_mbr).lower()}"
        )
    folding = read_folding(fold_file)
    names = [folding.get(name, name) for name in words.names]
    found = sweep(spellable(lattices_in(directory), words, lang_dir), grid, names, mbr_beam)
    check_decoded(found[grid[0]], data)
    if "text" not in data.tables:
        write_keyed(directory / "hyp.txt", {key: " ".join(found[grid[0]].get(key, ())) for key in data.utt2spk})
        return
    data.require("text")
    references = words_of({utterance: data.tables["text"][utterance] for utterance in data.utt2spk}, folding)
    errors = grid_errors(references, found)
    best = choose(errors)
    _warn_of_filters()
    warn_of_case(references.values(), found[best].values())
    if absent := [utterance for utterance in references if utterance not in found[best]]:
        log.warning(f"{len(absent)} utterances have no lattice, so their words count as deleted ({examples(absent)})")
    summary = f"{errors[best].lines()[0]} {directory}/wer_{best}"
    with staged_directory(directory) as staging:
        scoring = staging / "scoring_kaldi"
        for point in grid:
            write_lines(staging / f"wer_{point}", errors[point].lines())
            text = {utterance: " ".join(hypothesis) for utterance, hypothesis in found[point].items()}
            write_keyed(scoring / f"penalty_{point.word_penalty}" / f"{point.lm_weight}.txt", text)
        write_keyed(
            staging / "hyp.txt", {utterance: " ".join(found[best].get(utterance, ())) for utterance in references}
        )
        write_keyed(scoring / "test_filt.txt", {key: " ".join(said) for key, said in references.items()})
        write_lines(scoring / "best_wer", [summary])
        write_lines(scoring / "wer_details/lmwt", [str(best.lm_weight)])
        write_lines(scoring / "wer_details/wip", [str(best.word_penalty)])
        write_details(scoring / "wer_details", references, found[best], data.utt2spk)
        forget_scores(directory)
    fields = vars(best) | vars(errors[best]) | {name: sizes[name] for name in ("pdfs", "parameters")}
    fields |= {"wer": errors[best].wer, "errors": errors[best].total, "tuned_on": set_name(weights_from or directory)}
    write_manifest(directory, "weights", **fields, mbr_beam=mbr_beam, grid=[str(point) for point in grid])
    at_edge = best.lm_weight in (options.min_lmwt, options.max_lmwt) and options.min_lmwt < options.max_lmwt
    if weights_from is None and at_edge and errors[best].total:
        log.warning(f"the best LM weight, {best.lm_weight}, is at the edge of the grid; see --min-lmwt and --max-lmwt")
    log.debug(summary)
    print(summary)
    if accuracy:
        print(errors[best].accuracy_line())
