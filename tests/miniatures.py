"""The demo's synthetic speech, laid out as TIMIT, WSJ, TED-LIUM 2 and LibriSpeech are, with their oddities."""

import gzip
import shutil
from dataclasses import dataclass

import numpy as np
import shortener
import soundfile
from inprocess import put
from test_audio import encoded

from fenone.io.phone_times import read_phone_times
from fenone.io.text import read_keyed
from fenone.lang.arpa import write_arpa
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.lexicon import read_lexicon

# eSpeak's phones as TIMIT's. Any other is spelled alike in both.
_PAIRS = (
    "0=aa 3:=er A:=aa E=eh I=ih O2=ao O:=ao OI=oy U=uh V=ah a=ae aI=ay aU=aw e@=eh eI=ey i:=iy i@3=ih o@=ao oU=ow "
    "u:=ux 3=axr @=ax @L=el D=dh N=ng S=sh T=th Z=zh a#=ix dZ=jh h=hv i=iy j=y t#=dx tS=ch ;=q"
)
_PHONES = dict(pair.split("=") for pair in _PAIRS.split())
_ARPABET = {"ux": "uw", "axr": "er", "ax": "ah", "ix": "ah", "el": "l", "hv": "hh", "dx": "t"}
_VOICES = {"train": 12, "dev": 2, "test": 2}


def _timit_phone(name):
    return _PHONES.get(name.lstrip("',"), name.lstrip("',"))


def _arpabet(name, stressed):
    phone = _ARPABET.get(_timit_phone(name), _timit_phone(name)).upper()
    return phone + str(int(name[0] == "'")) * (stressed and phone[0] in "AEIOU")


@dataclass
class Said:
    samples: np.ndarray
    words: list
    phones: list


class Speech:
    """`sets` has a list of sentences for each voice."""

    def __init__(self, demo):
        phones, self.sets = read_phone_times(demo / "corpus/phones.ctm"), {}
        self._lexicon = [each for each in read_lexicon(demo / "data/local/dict/lexicon.txt") if each.word != "<UNK>"]
        self._sentences = [text.split() for text in read_keyed(demo / "data/train/text").values()]
        for name, count in _VOICES.items():
            texts, self.sets[name] = read_keyed(demo / "data" / name / "text"), []
            for voice, keys in list(read_keyed(demo / "data" / name / "spk2utt").items())[:count]:
                keys = keys.split()[: 6 if name == "train" else 3]
                audio = {key: soundfile.read(demo / f"corpus/{voice}/{key}.wav", dtype="int16")[0] for key in keys}
                self.sets[name].append([Said(audio[key], texts[key].split(), phones[key]) for key in keys])

    def voices(self, names):
        """(set, speaker, sentences), with the speakers' `names` by set."""
        return [(key, *pair) for key, own in self.sets.items() for pair in zip(names[key], own, strict=False)]

    def lexicon(self, stressed=True):
        return {each.word: " ".join(_arpabet(phone, stressed) for phone in each.phones) for each in self._lexicon}

    def write_lm(self, path, order):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_arpa(path, train_kneser_ney(self._sentences, order, [*self.lexicon(), "<UNK>"]))
        return path


def _phn(said):
    """A stop's first half is its closure."""
    starts = [(0, "h#")]
    for each in said.phones:
        phone, start, end = _timit_phone(each.text), round(16000 * each.start), round(16000 * each.end)
        starts += [(start, f"{phone}cl"), ((start + end) // 2, phone)] if phone in ("k", "g") else [(start, phone)]
    starts += (end, "h#"), (len(said.samples), "")
    return "".join(f"{starts[n][0]} {starts[n + 1][0]} {starts[n][1]}\n" for n in range(len(starts) - 1))


def timit(speech, top, case=str.upper):
    names = {"train": [f"mtr{letter}0" for letter in "abcdefghijkl"], "dev": ["faks0", "mjar0"]}
    voices = speech.voices(names | {"test": ["mdab0", "felc0"]})
    for name, speaker, own in [*voices, ("test", "mnot0", voices[0][2][:1])]:
        folder = f"timit/{'train' if name == 'train' else 'test'}/dr{ord(speaker[3]) % 8 + 1}/{speaker}"
        for sentence, said in zip(
            ("sa1", "si1027", "si648", "sx37", "sx127", "sx217", "sx307"), own[:1] + own, strict=False
        ):
            put(top / case(f"{folder}/{sentence}.wav"), encoded(said.samples, container="NIST"))
            put(top / case(f"{folder}/{sentence}.phn"), _phn(said))
            put(top / case(f"{folder}/{sentence}.txt"), f"0 {len(said.samples)} {' '.join(said.words).capitalize()}.\n")


def _compress(data):
    """As Unix's compress would, if it never used its table: codes of nine bits, and a reset before that is too few."""
    groups = [[*data[start : start + 247], 256] for start in range(0, len(data), 247)]
    codes = np.array([code for group in groups for code in group][:-1])
    return b"\x1f\x9d\x90" + np.packbits(codes[:, None] >> np.arange(9) & 1, bitorder="little").tobytes()


def wsj(speech, top):
    names = {"train": [f"{'01' if n < 6 else '46'}{'abcdefghijkl'[n]}" for n in range(12)], "dev": ["4k0", "4k1"]}
    places = {
        "01": ("11-1.1/wsj0/si_tr_s", "11-4.1/wsj0/transcrp/dots/si_tr_s", "11-13.1/wsj0/doc/indices/train/tr_s_wv1"),
        "46": ("13-1.1/wsj1/si_tr_s", "13-34.1/wsj1/trans/wsj1/si_tr_s", "13-34.1/wsj1/doc/indices/si_tr_s"),
        "4k": ("13-16.1/wsj1/si_dt_20", "13-34.1/wsj1/trans/wsj1/si_dt_20", "13-34.1/wsj1/doc/indices/h1_p0"),
        "44": ("11-14.1/wsj0/si_et_20", "11-14.1/wsj0/si_et_20", "11-13.1/wsj0/doc/indices/test/nvp/si_et_20"),
    }
    indices = {index: ";; An index of synthetic speech\n;;\n" for _, _, index in places.values()}
    indices[places["01"][2]] += "11_2_1:wsj0/si_tr_s/401/401c0201.wv1\n"
    for name, speaker, own in speech.voices(names | {"test": ["440", "441"]}):
        (folder, dots, index), lines = places[speaker[:2]], ""
        disc, _, below = folder.partition("/")
        for number, said in enumerate(own, 1):
            key, (first, second, *rest) = f"{speaker}c02{number:02d}", map(str.lower, said.words)
            put(top / folder / speaker / f"{key}.wv1", shortener.sphere(said.samples))
            put(top / folder / speaker / f"{key}.wv2", b"the second microphone")
            suffix = "" if name == "test" else ".wv1"
            indices[index] += f"{disc.replace('-', '_').replace('.', '_')}:{below}/{speaker}/{key}{suffix}\n"
            lines += (
                f"{'[lip_smack] ' * (number == 1)}{first.title()} [<door_slam] *{second}* . {' '.join(rest)} ({key})\n"
            )
        put(top / dots / speaker / f"{speaker}c0200.dot", lines)
    for index, lines in indices.items():
        put(top / f"{index}.ndx", lines)
    model = speech.write_lm(top / "13-32.1/wsj1/doc/lng_modl/base_lm/tcb20onp.z", 3)
    put(model, _compress(b"A synthetic model.\nBeginning of data mark: \\data\\\n\n" + model.read_bytes()))
    entries = "".join(f"{word}  {phones}\n" for word, phones in speech.lexicon().items())
    put(top / "cmudict-0.7b", f";;; A miniature\n{entries}TWO(1)  T AH0\nDÉJÀ  D EY1 ZH AA1\n".encode("latin-1"))


def tedlium(speech, top):
    top /= "TEDLIUM_release2"
    for name, talk, own in speech.voices({key: [f"{key.title()}Talk{n}_2010" for n in range(12)] for key in _VOICES}):
        applause, lines, start = np.random.default_rng(0).integers(-3000, 3000, 8000, np.int16), "", 0.5
        if name != "train":
            lines = f"{talk} 1 inter_segment_gap 0 0.5 <o,,unknown> ignore_time_segment_in_scoring\n"
        for number, said in enumerate(own):
            end, text = start + len(said.samples) / 16000, " ".join(said.words).lower()
            if name == "train" and not number:
                text = f"<sil> {text}(2) {{BREATH}} ({talk}-{start:.2f}-{end:.2f}-F0_M-S1)"
            lines, start = lines + f"{talk} 1 {talk} {start:.2f} {end:.3f} <o,f0,male> {text}\n", end
        samples = np.concatenate([applause, *(said.samples for said in own)])
        put(top / name / "sph" / f"{talk}.sph", encoded(samples, container="NIST"))
        put(top / name / "stm" / f"{talk}.stm", lines)
    entries = "".join(f"{word.lower()} {phones}\n" for word, phones in speech.lexicon(stressed=False).items())
    put(top / "TEDLIUM.152k.dic", f"</s> SIL\n<s> SIL\n<unk> SIL\n{entries}two(2) T AH\no'clock AH K L AA K\n")
    put(top / "LM/news.en.gz", gzip.compress(b"a sentence\n"))


def librispeech(speech, top, parts=("train-clean-5", "dev-clean-2", "")):
    """As mini LibriSpeech, unless `parts` names others for train, dev and test."""
    readers = {"train": [19, 196, *range(1000, 1010)], "dev": [84, 174], "test": [61, 121]}
    for name, reader, own in speech.voices(readers):
        if part := dict(zip(readers, parts, strict=True))[name]:
            folder = top / part / str(reader) / "198"
            for number, said in enumerate(own):
                put(folder / f"{reader}-198-{number:04d}.flac", encoded(said.samples, container="FLAC"))
            lines = (f"{reader}-198-{number:04d} {' '.join(said.words)}\n" for number, said in enumerate(own))
            put(folder / f"{reader}-198.trans.txt", "".join(lines))
    entries = (word + ("  " if n % 3 else "\t") + phones for n, (word, phones) in enumerate(speech.lexicon().items()))
    put(top / "librispeech-lexicon.txt", "\n".join(entries) + "\n")
    speech.write_lm(top / "3-gram.pruned.3e-7.arpa.gz", 2)
    speech.write_lm(top / "3-gram.pruned.1e-7.arpa.gz", 3)


def without(top, copy, *patterns):
    """A copy that lacks what these match."""
    shutil.copytree(top, copy)
    for path in (path for pattern in patterns for path in list(copy.glob(pattern))):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    return copy
