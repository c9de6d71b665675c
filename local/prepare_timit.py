#!/usr/bin/env python3
"""Write TIMIT's standard train, dev and core test sets, whose words are its 48 phones, and its dict directory.

<data-dir>/local also gets the boundaries of the .phn files, and the folding into the 39 phones that are scored.

Example: local/prepare_timit.py ~/corpora/TIMIT data
"""

import re
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.root import ROOT
from fenone.cli.main import run_script
from fenone.cli.step import step
from fenone.cli.uses import Reads
from fenone.corpus.published import Copy, warn_unless_standard
from fenone.corpus.sets import Utterance, write_sets
from fenone.io.atomic import copy_file, write_lines
from fenone.io.text import read_lines

# The SA sentences are left out: every speaker reads the same two.
_FILES = r"(?:train|test)/dr\d/\w+/s[ix]\d+\.(?:phn|wav|sph|flac)|doc/testset\.doc"
_PHONES = (
    "aa ae ah ao aw ax ay b ch cl d dh dx eh el en epi er ey f g hh ih ix iy jh k l m n ng ow oy p r s sh t th uh uw "
    "v vcl w y z zh"
)
_SILENCE = "sil"
_CORE = (
    "fdhc0 felc0 fjlm0 fmgd0 fmld0 fnlp0 fpas0 fpkt0 mbpm0 mcmj0 mdab0 mgrt0 mjdh0 mjln0 mjmp0 mklt0 mlll0 mlnt0 "
    "mnjm0 mpam0 mtas1 mtls0 mwbt0 mwew0"
)
# The usual 50 of the other test speakers. The corpus has no such list.
_DEV = (
    "fadg0 faks0 fcal1 fcmh0 fdac1 fdms0 fdrw0 fedw0 fgjd0 fjem0 fjmg0 fjsj0 fkms0 fmah0 fmml0 fnmr0 frew0 fsem0 "
    "majc0 mbdg0 mbns0 mbwm0 mcsh0 mdlf0 mdls0 mdvc0 mers0 mgjf0 mglb0 mgwt0 mjar0 mjfc0 mjsw0 mmdb1 mmdm2 mmjr0 "
    "mmwh0 mpdf0 mrcs0 mreb0 mrjm4 mrjr0 mroa0 mrtk0 mrws1 mtaa0 mtdt0 mteb0 mthc0 mwjg0"
)
_CORE_ROW = re.compile(r"[1-8]\s+(\w{3}\d),?\s+(\w{3}\d),?\s+(\w{3}\d)")  # a dialect, two men and a woman
_SENTENCES = {"train": 3696, "dev": 400, "test": 192}
_RATE = 16000


def _core_speakers(copy: Copy) -> set[str]:
    """From the table in the corpus's own documentation, if this copy has it whole."""
    path = copy.files.get("doc/testset.doc")
    rows = [row.groups() for _, line in (read_lines(path) if path else ()) if (row := _CORE_ROW.fullmatch(line))]
    listed = {sex + name.lower() for row in rows for sex, name in zip("mmf", row, strict=True)}
    return listed if len(rows) == 8 else set(_CORE.split())


@step("data_dir", editable="*", corpus=Reads(finds=lambda given: Copy(given["corpus"], _FILES).files.values()))
def run(corpus: Path, data_dir: Path) -> None:
    from fenone.io.phone_times import read_phn
    from fenone.lang.dictionary import Dictionary
    from fenone.lang.lexicon import Pronunciation
    from fenone.scoring.folding import fold, read_folding

    copy, top = Copy(corpus, _FILES), "Give --corpus the top folder of TIMIT"
    labels, audio = copy.ending(".phn"), copy.ending(".wav", ".sph", ".flac")
    parts = {stem.partition("/")[0] for stem in labels | audio}
    copy.require((f"{part.upper()}/DR*/SPEAKER/S[IX]*.PHN" for part in ("train", "test") if part not in parts), top)
    lacking = [f"{stem}.wav" for stem in labels if stem not in audio]
    copy.require(lacking + [f"{stem}.phn" for stem in audio if stem not in labels], "Unpack the whole corpus again")

    phones, folding = [_SILENCE, *_PHONES.split()], read_folding(ROOT / "conf/phones/timit_48.map")
    speakers = {"dev": set(_DEV.split()), "test": _core_speakers(copy)}
    set_of = {speaker: name for name, own in speakers.items() for speaker in own}
    sets, marks = {name: list[Utterance]() for name in _SENTENCES}, []
    for stem, path in labels.items():
        part, _, speaker, sentence = stem.split("/")
        if name := "train" if part == "train" else set_of.get(speaker):
            key, timed = f"{speaker}_{sentence}", read_phn(path, _RATE)[0]
            said = fold((each.text.lower() or "?" for each in timed), folding)
            if strange := sorted(set(said).difference(phones)):
                raise FenoneError(f"{examples(strange)} is not a phone of TIMIT", path, remedy="Correct it")
            sets[name].append(Utterance(key, speaker, audio[stem], " ".join(said)))
            # h# is the silence at each end, whose outer edges are no boundaries.
            inner = (each for each in timed if each.text.lower() != "h#")
            marks += [f"{key} 1 {each.start:.7f} {each.end - each.start:.7f} {each.text.lower()}" for each in inner]
    for name, own in speakers.items():
        copy.require(() if sets[name] else [f"every speaker of the set '{name}' ({examples(sorted(own))})"], top)
    for name, members in sets.items():
        absent = sorted(speakers.get(name, set()) - {each.speaker for each in members})
        warn_unless_standard(f"{name} sentences", len(members), _SENTENCES[name], absent)

    write_sets(data_dir, sets)
    lexicon, lines = [Pronunciation(phone, (phone,)) for phone in phones], [[phone] for phone in phones]
    Dictionary(lexicon, lines[:1], lines[1:], _SILENCE, [phones[:1], phones[1:]]).write(data_dir / "local/dict")
    write_lines(data_dir / "local/phones.ctm", marks)
    copy_file(ROOT / "conf/phones/timit_39.map", data_dir / "local/conf/score.map")


if __name__ == "__main__":
    run_script()
