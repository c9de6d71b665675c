"""A decode folder with another language model."""

from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import Progress, advance, log
from fenone.corpus.datadir import read_data_dir, write_keyed
from fenone.fst.files import read_fst
from fenone.io.atomic import copy_file
from fenone.io.formats import read_manifest
from fenone.io.text import read_keyed
from fenone.lang.symbols import read_symbols
from fenone.lattice.archive import read_lattices, write_lattices
from fenone.lattice.rescore import Grammar, Rescorer
from fenone.system.archives import archive_folder, archive_paths
from fenone.system.model import load_model
from fenone.system.score import check_decoded, spellable

_FAILURES = "undecoded.txt"


def _grammar(lang_dir: Path, *, exact: bool) -> Grammar:
    if not (lang_dir / "G.fst").is_file():
        raise FenoneError("G.fst is missing", lang_dir, remedy="Make a lang with a grammar by utils/format_lm.sh")
    return Grammar.of(read_fst(lang_dir / "G.fst"), lang_dir / "G.fst", exact=exact)


def rescore_decode(old_lang: Path, new_lang: Path, data_dir: Path, source: Path, target: Path, *, exact: bool) -> None:
    """The old model goes as the graph applied it. The new one comes `exact`ly, or else in the same way."""
    if source.resolve() == target.resolve():
        raise FenoneError("the new lattices would replace their source", target, remedy="Name another folder")
    words = read_symbols(old_lang / "words.txt")
    if read_symbols(new_lang / "words.txt").names != words.names:
        remedy = "Make both by utils/format_lm.sh from one lang directory"
        raise FenoneError(f"it differs from {old_lang / 'words.txt'}", new_lang / "words.txt", remedy=remedy)
    manifest = read_manifest(source, "lattices", "steps/decode.sh")
    data, model = read_data_dir(data_dir, only=[]), load_model(source.absolute().parent)
    paths, sizes = archive_paths(source, "lattices", model), {name: manifest[name] for name in ("pdfs", "parameters")}
    rescorer = Rescorer([(_grammar(old_lang, exact=False), -1.0), (_grammar(new_lang, exact=exact), 1.0)])
    with (
        archive_folder(target, "lattices", model, len(paths), **sizes) as staging,
        Progress("rescoring", len(data.utt2spk), "utterances"),
    ):
        for number, path in enumerate(paths, 1):
            with write_lattices(staging / path.name) as write:
                for utterance, lattice in rescorer.rescore(spellable(read_lattices(path), words, old_lang)):
                    write(utterance, lattice)
                    advance("utterances")
            if (transforms := source / f"trans.{number}").exists():
                copy_file(transforms, staging / transforms.name)
        check_decoded(rescorer.done + rescorer.failed, data)
        rescorer.report(new_lang / "G.fst")
        failures = dict.fromkeys(rescorer.failed, "the language models allow no path of its lattice")
        write_keyed(staging / _FAILURES, read_keyed(source / _FAILURES) | failures)
    log.info(f"rescored {len(rescorer.done)} of {len(data.utt2spk)} utterances")
