"""Copy a data directory without its features, so that the copy can have others. Those that it has are kept.

Example: fenone copy-without-feats data/train data/train_fbank
"""

from pathlib import Path

from fenone.cli.step import step
from fenone.cli.uses import AUDIO, Reads
from fenone.corpus.datadir import TABLES, check_apart, read_data_dir

_OF_FEATURES = ("feats.scp", "cmvn.scp", "vad.scp", "utt2num_frames", "utt2dur", "reco2dur")
_COPIED = tuple(name for name in TABLES if name not in _OF_FEATURES)


@step("target", source=AUDIO + Reads(*_COPIED))
def run(source: Path, target: Path) -> None:
    from fenone.io.atomic import set_aside

    check_apart(source, target)
    data = read_data_dir(source, only=_COPIED)
    data.write(target, keep_others=True)
    set_aside(target, (name for name in _COPIED if name not in data.tables))
