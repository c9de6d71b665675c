"""A graph directory: HCLG.fst, with what is needed to read its output."""

import zlib
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.fst.arrays import Fst
from fenone.fst.files import read_fst, write_fst
from fenone.graph.compiler import decoding_graph
from fenone.io.atomic import copy_file, staged_directory
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.lang.langdir import Lang
from fenone.search.boundaries import split_columns
from fenone.search.graph import SearchGraph
from fenone.system.model import Model
from fenone.system.options import GraphOptions

_FROM_LANG = ("words.txt", "phones.txt", "phones/align_lexicon.int", "phones/word_boundary.int", "phones/silence.csl")


def read_grammar(lang: Lang) -> Fst:
    if not (lang.path / "G.fst").is_file():
        raise FenoneError("G.fst is missing", lang.path, remedy="Make a lang with a grammar by utils/format_lm.sh")
    lang.check_grammar(grammar := read_fst(lang.path / "G.fst"))
    return grammar


def compile_graph(lang: Lang, model: Model, options: GraphOptions) -> Fst:
    model.check_phones(lang)
    grammar, lexicon = read_grammar(lang), read_fst(lang.path / "L_disambig.fst")
    costs = model.hmms.topology.costs(options.transition_scale, options.self_loop_scale)
    return decoding_graph(lexicon, grammar, lang.phone_list("disambig"), model.hmms, costs)


def _phone_set(model: Model) -> str:
    return f"{zlib.crc32(' '.join(model.phones).encode()):08x}"


def make_graph(lang: Lang, model: Model, directory: Path, options: GraphOptions) -> None:
    graph = compile_graph(lang, model, options)
    with staged_directory(directory) as staging:
        write_fst(staging / "HCLG.fst", graph, "const")
        for name in _FROM_LANG:
            if (lang.path / name).exists():
                copy_file(lang.path / name, staging / name)
        manifest_path(directory, "graph").unlink(missing_ok=True)
    write_manifest(directory, "graph", hmms=model.hmms.fingerprint(), phones=_phone_set(model))
    log.info(f"{directory}: {graph.num_states} states, {len(graph.arcs)} arcs")


def check_graph(directory: Path, model: Model) -> None:
    manifest = read_manifest(directory, "graph", "utils/mkgraph.sh")
    # Monophone trees of equally many phones are alike. Graphs of the first release do not name their phones.
    for field, ours, what in (("hmms", model.hmms.fingerprint(), "tree"), ("phones", _phone_set(model), "phone set")):
        if manifest.get(field, ours) != ours:
            cause = f"the graph is of another {what} than the model's"
            raise FenoneError(cause, directory, remedy="Run utils/mkgraph.sh again")


def load_graph(directory: Path, model: Model) -> SearchGraph:
    check_graph(directory, model)
    fst = read_fst(directory / "HCLG.fst")
    if fst.arcs["ilabel"].max(initial=0) >= model.hmms.num_labels:
        raise FenoneError(
            "it has labels that the model lacks", directory / "HCLG.fst", remedy="Run utils/mkgraph.sh again"
        )
    return search_graph(fst, model)


def search_graph(fst: Fst, model: Model) -> SearchGraph:
    columns = model.hmms.pdf_of[fst.arcs["ilabel"]]
    return SearchGraph.of(fst, split_columns(columns, fst.arcs["ilabel"]) if model.boundaries else columns)
