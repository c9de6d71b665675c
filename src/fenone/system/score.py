"""Score a decode folder: Kaldi's wer_* files, hyp.txt, details, and the chosen weights."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir, write_keyed
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.lang.symbols import Symbols, read_symbols
from fenone.lattice.lattice import Lattice
from fenone.scoring.details import write_details
from fenone.scoring.grid import Weights, choose, grid_errors, grid_points, sweep
from fenone.scoring.options import GridOptions
from fenone.scoring.results import set_name
from fenone.scoring.wer import words_of
from fenone.system.archives import lattices_in


def chosen_weights(decode_dir: Path) -> Weights:
    manifest = read_manifest(decode_dir, "weights", "steps/score_kaldi.sh on it")
    return Weights(manifest["lm_weight"], manifest["word_penalty"])


def spellable(lattices: Iterable[tuple[str, Lattice]], words: Symbols, lang_dir: Path) -> Iterator[tuple[str, Lattice]]:
    for utterance, lattice in lattices:
        if lattice.word.max(initial=0) >= len(words.names):
            raise FenoneError(
                "the lattices have words that it lacks", lang_dir / "words.txt", remedy="Give the decode's graph folder"
            )
        yield utterance, lattice


def _forget_scores(directory: Path) -> None:
    """Remove the last scoring's wer_* files, which a different grid would leave behind."""
    if manifest_path(directory, "weights").exists():
        for point in read_manifest(directory, "weights", "steps/score_kaldi.sh")["grid"]:
            (directory / f"wer_{Path(point).name}").unlink(missing_ok=True)
        manifest_path(directory, "weights").unlink()


def score_decode(
    data_dir: Path, lang_dir: Path, directory: Path, options: GridOptions, weights_from: Path | None
) -> None:
    """With `weights_from`, only that decode's weights are tried, so nothing is tuned on this set."""
    data, words = read_data_dir(data_dir, only=["text"]), read_symbols(lang_dir / "words.txt")
    if "text" not in data.tables and weights_from is None:
        remedy = "Give --weights-from a scored decode to get hyp.txt, or decode with --skip-scoring true"
        raise FenoneError("there is no text to choose weights on", data_dir, remedy=remedy)
    grid = grid_points(options) if weights_from is None else [chosen_weights(weights_from)]
    sizes = read_manifest(directory, "lattices", "steps/decode.sh")
    found = sweep(spellable(lattices_in(directory), words, lang_dir), grid, words.names)
    if strangers := sorted(found[grid[0]].keys() - data.utt2spk.keys()):
        raise FenoneError(
            f"it lacks decoded utterances ({examples(strangers)})", data_dir, remedy="Give the data that was decoded"
        )
    if "text" not in data.tables:
        write_keyed(directory / "hyp.txt", {key: " ".join(found[grid[0]].get(key, ())) for key in data.utt2spk})
        return
    data.require("text")
    references = words_of({utterance: data.tables["text"][utterance] for utterance in data.utt2spk})
    errors = grid_errors(references, found)
    best = choose(errors)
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
        write_keyed(scoring / "test_filt.txt", data.tables["text"])
        write_lines(scoring / "best_wer", [summary])
        write_lines(scoring / "wer_details/lmwt", [str(best.lm_weight)])
        write_lines(scoring / "wer_details/wip", [str(best.word_penalty)])
        write_details(scoring / "wer_details", references, found[best], data.utt2spk)
        _forget_scores(directory)
    fields = vars(best) | vars(errors[best]) | {name: sizes[name] for name in ("pdfs", "parameters")}
    fields |= {"wer": errors[best].wer, "errors": errors[best].total, "tuned_on": set_name(weights_from or directory)}
    write_manifest(directory, "weights", **fields, grid=[str(point) for point in grid])
    at_edge = best.lm_weight in (options.min_lmwt, options.max_lmwt) and options.min_lmwt < options.max_lmwt
    if weights_from is None and at_edge and errors[best].total:
        log.warning(f"the best LM weight, {best.lm_weight}, is at the edge of the grid; see --min-lmwt and --max-lmwt")
    log.debug(summary)
    print(summary)
