"""CTM files from a decode folder or an alignment folder."""

from collections.abc import Iterable
from pathlib import Path

from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.formats import manifest_path
from fenone.lang.langdir import Lang, read_pronunciations
from fenone.lang.symbols import Symbols, read_symbols
from fenone.scoring.ctm import CtmFormat, time_words
from fenone.scoring.grid import Weights
from fenone.scoring.options import CtmOptions
from fenone.system.archives import lattices_in, read_alignments
from fenone.system.model import Model, load_model
from fenone.system.score import chosen_weights, spellable


def _format(data: DataDir, words: Symbols, model: Model, options: CtmOptions) -> CtmFormat:
    shift = options.frame_shift or model.pipeline.frame_shift(data.path)
    return CtmFormat(data, words.names, shift, options.use_segments, options.print_silence)


def _write(path: Path, lines: Iterable[tuple[str, float, str]]) -> None:
    write_lines(path, (line for _, _, line in sorted(lines, key=lambda entry: entry[:2])))


def write_decode_ctm(
    data_dir: Path, lang_dir: Path, directory: Path, lm_weights: Iterable[int], options: CtmOptions
) -> None:
    """Write score_<weight>/<set>.ctm for each weight and, if the decode is scored, `ctm` with its chosen weights."""
    data, model = (read_data_dir(data_dir, only=["reco2file_and_channel"]), load_model(directory.absolute().parent))
    words, lexicon = read_symbols(lang_dir / "words.txt"), read_pronunciations(lang_dir)
    files = {f"score_{weight}/{data_dir.resolve().name}.ctm": Weights(weight, 0.0) for weight in lm_weights}
    if manifest_path(directory, "weights").exists():
        files["ctm"] = chosen_weights(directory)
    spell, lines = (_format(data, words, model, options), {name: list[tuple[str, float, str]]() for name in files})
    for utterance, lattice in spellable(lattices_in(directory, model), words, lang_dir):
        for name, weights in files.items():
            best = lattice.best_path(1 / weights.lm_weight, weights.word_penalty)
            lines[name] += spell.lines(utterance, time_words(best.words.tolist(), best.labels, model.hmms, lexicon))
    with staged_directory(directory) as staging:
        for name in files:
            _write(staging / name, lines[name])


def write_alignment_ctm(data_dir: Path, lang: Lang, ali_dir: Path, path: Path, options: CtmOptions) -> None:
    data, model = read_data_dir(data_dir, "text", only=["reco2file_and_channel"]), load_model(ali_dir)
    model.check_phones(lang)
    spell, lines = _format(data, lang.words, model, options), list[tuple[str, float, str]]()
    for utterance, labels in read_alignments(ali_dir, model, data.utt2spk).items():
        words = lang.encode(data.tables["text"][utterance])
        lines += spell.lines(utterance, time_words(words, labels, model.hmms, lang.pronunciations))
    _write(path, lines)
