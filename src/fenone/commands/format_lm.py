"""Copy a lang directory and add G.fst, made from an ARPA model, which may be gzipped.

Words outside the lexicon are dropped, and listed in <out-dir>/lm_oovs.txt. <lexicon> is Kaldi's
argument: it is not used, and may be left out.

Example: utils/format_lm.sh data/lang lm.arpa.gz data/local/dict/lexicon.txt data/lang_test
"""

from pathlib import Path

from fenone.base.errors import examples
from fenone.base.log import log
from fenone.cli.step import step
from fenone.cli.uses import ALL_BUT_GRAMMAR, UNUSED


@step("out_dir or lexicon", lang_dir=ALL_BUT_GRAMMAR, lexicon=UNUSED)
def run(lang_dir: Path, arpa: Path, lexicon: Path, out_dir: Path | None = None) -> None:
    from fenone.fst.files import write_fst
    from fenone.io.atomic import copy_file, staged_directory, write_lines
    from fenone.lang.arpa import read_arpa
    from fenone.lang.grammar import grammar_fst
    from fenone.lang.langdir import Lang

    out_dir = out_dir or lexicon
    grammar, dropped = grammar_fst(read_arpa(arpa), Lang(lang_dir).words, arpa)
    files = ALL_BUT_GRAMMAR.files(lang_dir, {}).values()
    with staged_directory(out_dir) as staging:
        for path in files if lang_dir.resolve() != out_dir.resolve() else ():
            copy_file(path, staging / path.relative_to(lang_dir))
        write_fst(staging / "G.fst", grammar)
        write_lines(staging / "lm_oovs.txt", sorted(dropped))
    if dropped:
        log.warning(f"{len(dropped)} words of {arpa} are not in the lexicon and are dropped: {examples(dropped)}")
    log.info(f"{out_dir}: G has {grammar.num_states} states, {len(grammar.arcs)} arcs")
