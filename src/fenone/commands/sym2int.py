"""Replace symbols by their numbers, in a file or standard input.

Example: utils/sym2int.pl --map-oov "<UNK>" -f 2- data/lang/words.txt data/train/text
"""

from typing import Annotated

from fenone.base.errors import FenoneError
from fenone.commands._fields import Fields, read_map, replace_fields
from fenone.io.text import normalize


def run(
    symbol_table: str,
    file: str = "-",
    *,
    f: Fields = "",
    map_oov: Annotated[str, "The symbol or the number that stands for unknown symbols"] = "",
) -> None:
    numbers = dict(read_map(symbol_table, numbers=True))
    oov = map_oov if map_oov.isdecimal() or not map_oov else numbers.get(normalize(map_oov))
    if oov is None:
        raise FenoneError(f"it lacks '{map_oov}'", symbol_table, remedy="Give --map-oov one of its symbols")
    remedy = "Add it, or give --map-oov; -f 2- skips utterance ids"
    replace_fields(file, f, numbers, symbol_table, (lambda _: oov) if oov else None, remedy)
