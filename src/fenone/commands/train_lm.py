"""Train an interpolated Kneser-Ney language model, and write it in ARPA format.

Example: fenone train-lm --order=3 --vocabulary=data/lang/words.txt data/train/text lm.arpa.gz
"""

from pathlib import Path
from typing import Annotated

from fenone.base import limits
from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.cli.step import step


@step("arpa")
def run(
    text: Path,
    arpa: str,
    *,
    order: Annotated[int, "Length of the longest n-grams"] = 3,
    vocabulary: Annotated[Path | None, "Also include the first word of each line: words.txt or a lexicon"] = None,
    except_words: Annotated[Path | None, "Leave the words of this list out of --vocabulary"] = None,
    has_ids: Annotated[bool, "Each line of the text begins with an utterance id"] = True,
    classes: Annotated[int, "Mix in a bigram of so many soft word classes, which helps a small text; 0 for none"] = 0,
    class_weight: Annotated[float, "Its share of each probability"] = 0.35,
) -> None:
    from fenone.io.text import read_lines
    from fenone.lang.arpa import write_arpa
    from fenone.lang.kneser_ney import train_kneser_ney
    from fenone.lang.lexicon import base_word, entry_fields
    from fenone.lang.symbols import RESERVED_WORDS

    if order < 1:
        raise UsageError(f"--order is {order}", remedy="Give at least 1")
    if not (0 <= classes <= 256 and 0 < class_weight < 1):
        raise UsageError("--classes or --class-weight is out of range", remedy="Give up to 256, and a share below 1")
    limits.ORDER.check(order, "--order")
    sentences = [
        [word for word in line.split()[has_ids:] if word not in RESERVED_WORDS] for _, line in read_lines(text)
    ]
    if not any(sentences):
        raise FenoneError("there are no words", text, remedy="Check the file and --has-ids")
    words = {base_word(fields[0]) for _, fields in entry_fields(vocabulary)} if vocabulary else set()
    words -= {line for _, line in read_lines(except_words)} if except_words else set()
    model = train_kneser_ney(sentences, order, words - set(RESERVED_WORDS))
    if classes:
        from fenone.lang.word_classes import with_classes

        model = with_classes(model, sentences, classes, class_weight)
    write_arpa(arpa, model)
    log.info(f"{arpa}: " + ", ".join(f"{len(each.words)} {n}-grams" for n, each in enumerate(model.orders, 1)))
