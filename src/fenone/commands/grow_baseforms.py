"""Grow each phone's HMM from a quantiser's fenones (NFBG), into a copy of a lang directory.

<out-dir> gets the new topo, and baseforms.txt to read. Train from it as from any lang. It has no G.fst:
a model carries its topology, so mkgraph.sh takes the old lang.

Example: steps/grow_baseforms.sh data/train data/lang exp/mono exp/dnnvq exp/nfbg_lang
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import ALIGNMENTS, ALL_BUT_GRAMMAR, FEATURES, LANG, Reads
from fenone.jobs.options import JobOptions
from fenone.methods.nfbg_options import GrowOptions

_COPIED = LANG + ALL_BUT_GRAMMAR + Reads(but=("baseforms.txt", "baseforms.json"))
_QUANTIZER = Reads(needs={"quantizer.h5": "nfbg"})


@step("out_dir", editable="topo", data_dir=FEATURES, lang_dir=_COPIED, ali_dir=ALIGNMENTS, dnnvq_dir=_QUANTIZER)
def run(
    data_dir: Path,
    lang_dir: Path,
    ali_dir: Path,
    dnnvq_dir: Path,
    out_dir: Path,
    *,
    options: GrowOptions = GrowOptions(),
    jobs: JobOptions = JobOptions(),
) -> None:
    from fenone.base.errors import FenoneError
    from fenone.jobs.pool import Pool
    from fenone.lang.langdir import Lang
    from fenone.methods.nfbg import grow, write_fenonic_lang
    from fenone.methods.quantizer import load_quantizer

    if lang_dir.resolve() == out_dir.resolve():
        raise FenoneError("the new lang would replace its source", out_dir, remedy="Name another folder")
    lang = Lang(lang_dir)
    found = grow(data_dir, lang, ali_dir, load_quantizer(dnnvq_dir), options, Pool(jobs, out_dir / "log"))
    write_fenonic_lang(found, lang, _COPIED.files(lang_dir, {}).values(), out_dir, options)
