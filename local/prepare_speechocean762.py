#!/usr/bin/env python3
"""Write speechocean762's train, dev and test sets and its dict directory.

Example: local/prepare_speechocean762.py ~/corpora/speechocean762 data
"""

from pathlib import Path

from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.sets import Utterance, find_audio, hold_out_dev, require_files, write_sets


def _read_set(corpus: Path, name: str) -> list[Utterance]:
    data = read_data_dir(corpus / name, "wav.scp", "text", only=())
    return [
        Utterance(
            key,
            speaker,
            find_audio(corpus / Path(data.tables["wav.scp"][key]).with_suffix("")),
            data.tables["text"][key],
        )
        for key, speaker in data.utt2spk.items()
    ]


@step("data_dir", editable="*", corpus=Reads("train/*", "test/*", "resource/lexicon.txt", lists="WAVE"))
def run(corpus: Path, data_dir: Path) -> None:
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import read_lexicon

    require_files(corpus, "speechocean762", "train", "test", "resource/lexicon.txt", "WAVE")
    dictionary = Dictionary.around(read_lexicon(corpus / "resource/lexicon.txt"))
    write_sets(data_dir, hold_out_dev(_read_set(corpus, "train")) | {"test": _read_set(corpus, "test")})
    dictionary.write(data_dir / "local/dict")


if __name__ == "__main__":
    run_script()
