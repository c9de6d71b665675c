"""Replace fields of standard input by what follows them in a map of KEY VALUE... lines.

Of several lines with one key, the last counts.

Example: utils/apply_map.pl -f 2- data/local/dict/lexicon.txt <data/train/text
"""

from typing import Annotated

from fenone.commands._fields import Fields, read_map, replace_fields


def run(
    map_file: str, *, f: Fields = "", permissive: Annotated[bool, "Keep fields that the map lacks, and warn"] = False
) -> None:
    remedy = "Add it, or give --permissive to keep it"
    replace_fields("-", f, dict(read_map(map_file)), map_file, str if permissive else None, remedy)
