"""Replace the language model in a decode's lattices, and leave an ordinary decode folder.

<old-lang-dir> has the G.fst that the graph was made from, and <new-lang-dir> the new one, from
utils/format_lm.sh. Keep <output-decode-dir> beside <input-decode-dir>, under the model's folder.

Example: steps/lmrescore.sh data/lang data/lang_big data/dev exp/tri/decode_dev exp/tri/decode_dev_big
"""

from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.step import step
from fenone.cli.uses import LATTICES, MODEL_ABOVE, TRANSFORMS, UTTERANCES, WORDS, Reads

NOTED = ("stage", "cmd", "self_loop_scale", "acoustic_scale")

_LANGUAGE_MODEL = WORDS + Reads(needs={"G.fst": "lang"})


@step(
    "output_decode_dir",
    old_lang_dir=_LANGUAGE_MODEL,
    new_lang_dir=_LANGUAGE_MODEL,
    data_dir=UTTERANCES,
    input_decode_dir=LATTICES + TRANSFORMS + MODEL_ABOVE + Reads("undecoded.txt"),
)
def run(
    old_lang_dir: Path,
    new_lang_dir: Path,
    data_dir: Path,
    input_decode_dir: Path,
    output_decode_dir: Path,
    *,
    mode: Annotated[int, "4 applies the new model exactly; 1, 2 and 3 apply it as a decoding graph would"] = 4,
) -> None:
    from fenone.system.rescore import rescore_decode

    if mode not in (1, 2, 3, 4):
        raise UsageError(f"--mode is {mode}", remedy="Give 1, 2, 3 or 4")
    rescore_decode(old_lang_dir, new_lang_dir, data_dir, input_decode_dir, output_decode_dir, exact=mode == 4)
