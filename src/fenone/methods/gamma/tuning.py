"""Making a gamma model, with the scales and the floor that are best on dev.

A set of scales costs a forward-backward pass. Its gammas then serve every floor, and each floor's lattices every LM
weight. The scores of the model below are computed once, as far as memory allows.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fenone.base.errors import UsageError
from fenone.base.log import Progress, log
from fenone.fst.arrays import Fst
from fenone.io.atomic import staged_directory
from fenone.io.formats import write_manifest
from fenone.jobs.cache import cache
from fenone.jobs.pool import Pool
from fenone.lang.langdir import Lang
from fenone.methods.gamma.layers import Trial, first_layer, gamma_model, second_layer, warn_of_unheard_phones
from fenone.methods.gamma.options import GammaOptions
from fenone.methods.gamma.reader import layer_of, shards_for, utterances
from fenone.scoring.grid import Weights, grid_errors, sweep
from fenone.search.decoder import Decoder
from fenone.search.graph import SearchGraph
from fenone.system.graphdir import compile_graph
from fenone.system.model import Model
from fenone.system.options import DecodeOptions, GraphOptions
from fenone.system.shards import Shard


def _try_shard(
    shard: Shard, model: Model, graph: tuple, words: tuple[str, ...], options: GammaOptions, decode: DecodeOptions
) -> np.ndarray:
    """Errors by [floor, LM weight]. `graph` has the fields of the second layer's FST."""
    fst, layer = Fst(*graph), layer_of(model, shard)
    decoder = Decoder(SearchGraph.of(fst, model.hmms.pdf_of[fst.arcs["ilabel"]]))
    points = [Weights(weight, 0.0) for weight in dict.fromkeys(options.lm_weights)]
    errors = np.zeros((len(options.floors), len(points)), np.int64)
    for utterance, features in utterances(shard, model, keep=True):
        scores = cache.get(("scores", utterance), None, functools.partial(layer.below.scores, features))
        gammas, reference = layer.outputs(scores), {utterance: shard.data.tables["text"][utterance].split()}
        for row, floor in enumerate(options.floors):
            decoded = decoder.search(dataclasses.replace(layer, floor=floor).floored(gammas), decode.acwt, decode)
            lattices = [(utterance, decoder.lattice(decode.lattice_beam))] if decoded else []
            errors[row] += [each.total for each in grid_errors(reference, sweep(lattices, points, words)).values()]
    return errors


@dataclasses.dataclass(frozen=True)
class GammaMaker:
    below: Model
    first_lang: Lang
    lang: Lang
    ali_dir: Path
    options: GammaOptions

    def _models(self) -> Iterator[tuple[Trial, Callable[[float], Model]]]:
        """Each set of scales, and what makes its model with a floor."""
        options = self.options
        self.below.check_phones(self.lang)
        second = second_layer(self.below, self.lang, self.ali_dir, options.units)
        for loop, sharpness in itertools.product(options.self_loop_scales, options.sharpnesses):
            first = first_layer(self.first_lang, self.below, options.ergodic, loop, sharpness)
            if options.units == "phones" and self.first_lang.path != self.lang.path:
                warn_of_unheard_phones(first, self.lang)
            for trial in (Trial(loop, sharpness, inverse) for inverse in options.inverse_scales):
                yield trial, functools.partial(gamma_model, self.below, first, second, options, trial)
            if options.ergodic:  # its graph has no costs to scale
                return

    def make(self, directory: Path) -> None:
        if self.options.num_tries > 1:
            raise UsageError("there are several scales or floors to try", remedy="Give --dev-data, or one of each")
        model = next(self._models())[1](self.options.floors[0])
        model.save(directory)
        log.info(f"{directory}: a gamma layer with {model.acoustic.num_pdfs} outputs")

    def tune(
        self, data_dir: Path, transform_dir: Path | None, decode: DecodeOptions, pool: Pool, directory: Path
    ) -> None:
        """Write the best model, and tuning.json."""
        options, shards = self.options, shards_for(self.below, data_dir, transform_dir, pool.options.nj, "text")
        texts = [shard.data.tables["text"][key] for shard in shards for key in shard.data.utt2spk]
        words, trials, graph, best = sum(len(text.split()) for text in texts), [], None, None
        for scales, with_floor in self._models():
            model = with_floor(options.floors[0])
            graph = graph or dataclasses.astuple(compile_graph(self.lang, model, GraphOptions()))
            with Progress(f"inverse scale {scales.inverse_scale:g}", len(texts), "utterances"):
                errors = np.sum(pool.map(_try_shard, shards, model, graph, self.lang.words.names, options, decode), 0)
            for floor, row in zip(options.floors, errors, strict=True):
                trial = scales._asdict() | {"floor": floor}
                trials.append(trial | {"errors": int(row.min())})
                print(f"%WER {100 * row.min() / max(words, 1):.2f} with {_spelled(trial)}")
                rank = np.sort(row)[:2].mean(), row.mean()  # on a small dev, the fewest errors alone are luck
                if best is None or rank < best[0]:
                    best = rank, trial, with_floor(floor)
        assert best is not None
        _, chosen, model = best
        tried = set(options.inverse_scales)
        if len(tried) > 2 and chosen["inverse_scale"] in (min(tried), max(tried)):
            log.warning(f"the best inverse scale, {chosen['inverse_scale']:g}, is at the edge; see --inverse-scales")
        with staged_directory(directory) as staging:
            model.save(staging)
            write_manifest(staging, "tuning", method="gamma", **chosen, words=words, trials=trials)
        print(f"chosen: {_spelled(chosen)}")


def _spelled(trial: dict[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {value:g}" for name, value in trial.items())
