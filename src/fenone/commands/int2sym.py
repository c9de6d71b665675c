"""Replace numbers by their symbols, in a file or standard input.

Example: utils/int2sym.pl -f 2- data/lang/words.txt hyp.int
"""

from fenone.commands._fields import Fields, read_map, replace_fields


def run(symbol_table: str, file: str = "-", *, f: Fields = "") -> None:
    symbols = {number: symbol for symbol, number in read_map(symbol_table, numbers=True)}
    remedy = "Give the table that made the numbers; -f 2- skips utterance ids"
    # Kaldi ends each line with a space, and filters such as sed 's/<UNK> //g' count on it.
    replace_fields(file, f, symbols, symbol_table, remedy=remedy, end=" ")
