"""Print the lines, of a file or standard input, whose id begins a line of <id-list>.

Example: utils/filter_scp.pl data/dev/utt2spk data/all/text >data/dev/text
"""

from typing import Annotated

from fenone.base.errors import FenoneError, UsageError
from fenone.commands._fields import read_map
from fenone.io.streams import describe
from fenone.io.text import normalize, read_lines


def run(
    id_list: str,
    file: str = "-",
    *,
    f: Annotated[int, "The field that holds the id, from 1"] = 1,
    exclude: Annotated[bool, "Print the other lines instead"] = False,
) -> None:
    if f < 1:
        raise UsageError(f"-f is {f}", remedy="Count fields from 1")
    if id_list == file == "-":
        raise UsageError("the ids and the lines cannot both be standard input", remedy="Name a file for one")
    ids = {key for key, _ in read_map(id_list)}
    for number, line in read_lines(file, composed=False, stripped=False):
        fields = line.split()
        if 0 < len(fields) < f:
            raise FenoneError(f"the line has no field {f}", describe(file), number, remedy="Correct it, or -f")
        if fields and (normalize(fields[f - 1]) in ids) != exclude:
            print(line)
