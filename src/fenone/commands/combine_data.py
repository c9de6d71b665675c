"""Make one data directory of several.

Example: utils/combine_data.sh data/all data/train data/dev
"""

from pathlib import Path

from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.edit import combined


def run(target: Path, *sources: Path) -> None:
    data = combined([read_data_dir(source) for source in sources])
    if "feats.scp" in data.tables:
        from fenone.features.pipeline import check_same_frontend, read_frontend

        described = [source for source in sources if read_frontend(source) is not None]
        for source in described[1:]:
            check_same_frontend(read_frontend(described[0]), source, str(described[0]))
    data.write(target, back_up=True)
    log.info(f"{target}: {len(data.utt2spk)} utterances, {len(data.speakers())} speakers")
