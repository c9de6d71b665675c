"""Find each lattice's path with the fewest word errors, and report the oracle WER on standard error.

References are word ids, as utils/sym2int.pl writes them. An empty lattice has every word deleted.

Example: fenone lattice-oracle ark:lat.1.gz ark:text.int ark,t:oracle.int
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log


def run(
    lattice_rspecifier: str,
    reference_rspecifier: str,
    transcriptions_wspecifier: str,
    edit_distance_wspecifier: str = "",
    *,
    word_symbol_table: Annotated[Path | None, "Also show the words on standard error, spelled by this table"] = None,
    wildcard_symbols: Annotated[str, "Word ids, with colons between, that count on neither side"] = "",
) -> None:
    from fenone.commands._lattices import each_lattice, encode_number, optional_table, read_word_ids, word_printer
    from fenone.lattice.oracle import oracle_path
    from fenone.scoring.wer import Errors, count_errors

    fields = wildcard_symbols.split(":") if wildcard_symbols else []
    if not all(field.isdecimal() for field in fields):
        raise UsageError(f"--wildcard-symbols is '{wildcard_symbols}'", remedy="Give word ids, such as 1:2")
    wildcards, show = [0, *map(int, fields)], word_printer(word_symbol_table)
    references, total, unknown = read_word_ids(reference_rspecifier), Errors(), []
    with (
        optional_table(transcriptions_wspecifier) as write_words,
        optional_table(edit_distance_wspecifier, encode_number) as write_distance,
    ):
        for key, lattice in each_lattice(lattice_rspecifier, keep_empty=True):
            if key not in references:
                unknown.append(key)
                continue
            reference = [word for word in references[key].tolist() if word not in wildcards]
            words, _ = oracle_path(lattice, reference, wildcards)
            errors = count_errors(reference, words.tolist())
            total += errors
            show(key, words)
            write_words(key, words)
            write_distance(key, errors.total)
        if not total.sentences:
            cause = f"it has no reference for any lattice ({examples(unknown)})"
            raise FenoneError(cause, reference_rspecifier, remedy="Check that the ids match")
    if unknown:
        log.warning(f"{len(unknown)} lattices have no reference and are left out: {examples(unknown)}")
    log.info(f"Overall {total.lines()[0]}")
