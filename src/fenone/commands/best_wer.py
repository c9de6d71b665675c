"""Print the line with the lowest WER among those on standard input.

Example: grep WER exp/tri/decode_dev/wer_* | utils/best_wer.sh
"""

import re

from fenone.base.errors import FenoneError
from fenone.io.text import read_lines

_LINE = re.compile(r"(?:(?P<file>.*):)?(?P<result>%WER (?P<wer>\d+(?:\.\d+)?) .*)")


def run() -> None:
    matches = [match for _, line in read_lines("-", composed=False) if (match := _LINE.fullmatch(line))]
    if not matches:
        raise FenoneError("there is no %WER line", "standard input", remedy="Pipe in: grep WER DECODE_DIR/wer_*")
    best = min(matches, key=lambda match: float(match["wer"]))
    print(f"{best['result']} {best['file'] or ''}".rstrip())
