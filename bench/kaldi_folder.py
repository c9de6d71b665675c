"""A recipe folder as a Kaldi user has it, with steps, utils and path.sh pointed at fenone."""

import gzip
import shlex
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def make_kaldi_folder(folder: Path, train: Path, test: Path, dict_dir: Path, arpa: Path) -> None:
    for name, source in (("train", train), ("test", test)):
        (folder / "data" / name).mkdir(parents=True)
        for table in ("wav.scp", "text", "utt2spk"):
            shutil.copy(source / table, folder / "data" / name)
    shutil.copytree(dict_dir, folder / "data/local/dict")
    model = arpa.read_bytes()
    (folder / "data/local/lm.arpa.gz").write_bytes(model if arpa.suffix == ".gz" else gzip.compress(model))
    shutil.copy(ROOT / "bench/kaldi_run.sh", folder / "run.sh")
    files = {
        "path.sh": f". {shlex.quote(str(ROOT / 'path.sh'))}\n",
        "cmd.sh": 'export train_cmd=run.pl\nexport decode_cmd="run.pl --mem 2G"\n',
        "conf/mfcc.conf": "--use-energy=false   # only non-default option\n",
        "conf/decode.config": "first_beam=16.0\nbeam=20.0\nlattice_beam=10.0\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "local").mkdir()
    for link, target in (
        ("steps", ROOT / "steps"),
        ("utils", ROOT / "utils"),
        ("local/score.sh", "../steps/score_kaldi.sh"),
    ):
        (folder / link).symlink_to(target)
