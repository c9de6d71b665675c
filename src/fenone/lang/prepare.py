"""A lang directory from a dict directory, with the files and the numbering that Kaldi gives it."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.fst.files import write_fst
from fenone.hmm.topo_file import topology_lines
from fenone.hmm.topology import Topology, left_to_right, silence_hmm
from fenone.io.atomic import set_aside, staged_directory, write_lines
from fenone.lang.dictionary import Dictionary, PhoneLines
from fenone.lang.lexicon_fst import disambiguation_numbers, lexicon_fst, with_symbols
from fenone.lang.options import LangOptions
from fenone.lang.symbols import BACKOFF, END, EPSILON, START, Symbols, read_symbols

_PLACES = {"": "nonword", "_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}


def _flat(lines: Iterable[list[str]]) -> list[str]:
    return [phone for line in lines for phone in line]


def mark_places(phones: tuple[str, ...]) -> tuple[str, ...]:
    marks = ["_S"] if len(phones) == 1 else ["_B", *["_I"] * (len(phones) - 2), "_E"]
    return tuple(phone + mark for phone, mark in zip(phones, marks, strict=True))


class LangWriter:
    def __init__(self, dictionary: Dictionary, options: LangOptions, words: Symbols | None = None) -> None:
        self._dictionary, self._options = dictionary, options
        self.sil_prob: float | None = options.sil_prob
        self.edges: tuple[str, ...] = ()
        marked = options.position_dependent_phones
        self._silence_marks, self._marks = (list(_PLACES), list(_PLACES)[1:]) if marked else ([""], [""])
        self._silence, self._nonsilence = (self._expand(dictionary.silence), self._expand(dictionary.nonsilence))
        self._spelled = [mark_places(entry.phones) if marked else entry.phones for entry in dictionary.lexicon]
        self._numbers = disambiguation_numbers(self._spelled)
        self._disambig = [f"#{number}" for number in range(max(self._numbers) + 2)]  # the last is for silence
        self._phones = Symbols([EPSILON, *_flat(self._silence + self._nonsilence), *self._disambig])
        listed = sorted({entry.word for entry in dictionary.lexicon})
        self._words = words or Symbols([EPSILON, *listed, BACKOFF, START, END])

    def _expand(self, lines: PhoneLines) -> PhoneLines:
        silent = set(_flat(self._dictionary.silence))
        return [
            [phone + mark for phone in line for mark in (self._silence_marks if phone in silent else self._marks)]
            for line in lines
        ]

    def keep_numbering(self, path: Path) -> None:
        """Number the phones as an existing phones.txt does, so that its models fit."""
        old = read_symbols(path)
        if new := [phone for phone in _flat(self._silence + self._nonsilence) if phone not in old.ids]:
            raise FenoneError(f"it lacks the phone '{new[0]}'", path, remedy="Use only its phones in the lexicon")
        self._phones = Symbols([*old.names, *(symbol for symbol in self._disambig if symbol not in old.ids)])

    def _table(self, stem: Path, rows: Iterable[tuple[list[str], list[str], list[str]]]) -> None:
        """Write rows of (plain fields, phones, plain fields) as .txt, and with phone numbers as .int."""
        rows = list(rows)
        write_lines(stem.with_suffix(".txt"), (" ".join(_flat(row)) for row in rows))
        numbered = (
            [*before, *(str(self._phones.ids[each]) for each in phones), *after] for before, phones, after in rows
        )
        write_lines(stem.with_suffix(".int"), map(" ".join, numbered))

    def _write_phone_sets(self, folder: Path) -> None:
        dictionary, silence = self._dictionary, _flat(self._silence)
        for name, phones in (
            ("silence", silence),
            ("context_indep", silence),
            ("nonsilence", _flat(self._nonsilence)),
            ("optional_silence", [dictionary.optional_silence]),
            ("disambig", self._disambig),
        ):
            self._table(folder / name, (([], [phone], []) for phone in phones))
            write_lines(folder / f"{name}.csl", [":".join(str(self._phones.ids[phone]) for phone in phones)])
        roots = [(["shared", "split"], line) for line in self._silence + self._nonsilence]
        if self._options.share_silence_phones:
            roots[: len(self._silence)] = [(["not-shared", "not-split"], silence)]
        self._table(folder / "roots", ((kind, line, []) for kind, line in roots))
        self._table(folder / "sets", (([], line, []) for _, line in roots))
        questions = self._expand(dictionary.extra_questions)
        if self._options.position_dependent_phones:
            kinds = ((dictionary.nonsilence, self._marks), (dictionary.silence, self._silence_marks))
            questions += [[phone + mark for phone in _flat(lines)] for lines, marks in kinds for mark in marks]
            every = silence + _flat(self._nonsilence)
            self._table(folder / "word_boundary", (([], [each], [_PLACES.get(each[-2:], "nonword")]) for each in every))
        self._table(folder / "extra_questions", (([], line, []) for line in questions))
        write_lines(folder / "wdisambig.txt", [BACKOFF])
        write_lines(folder / "wdisambig_phones.int", [str(self._phones.ids[BACKOFF])])
        write_lines(folder / "wdisambig_words.int", [str(self._words.ids[BACKOFF])])

    def _write_lexicons(self, directory: Path) -> None:
        phones, words, lexicon = self._phones.ids, self._words.ids, self._dictionary.lexicon
        silence, sil_prob = self._dictionary.optional_silence, self.sil_prob
        plain = [
            (words[entry.word], -math.log(entry.probability), tuple(phones[phone] for phone in spelled))
            for entry, spelled in zip(lexicon, self._spelled, strict=True)
        ]
        edges = [phones[label] for label in self.edges]
        write_fst(directory / "L.fst", lexicon_fst(plain, (phones[silence],), sil_prob, edges=edges))
        distinct = with_symbols(plain, self._numbers, phones)
        silence_labels = phones[silence], phones[self._disambig[-1]]
        backoff = phones[BACKOFF], words[BACKOFF]
        write_fst(directory / "L_disambig.fst", lexicon_fst(distinct, silence_labels, sil_prob, backoff, edges))
        wordless = ((EPSILON, (label,)) for label in (silence, *self.edges))
        rows = sorted([*wordless, *zip((entry.word for entry in lexicon), self._spelled, strict=True)])
        write_lines(directory / "phones/align_lexicon.txt", (" ".join((word, word, *labels)) for word, labels in rows))
        numbered = ((words[word], words[word], *(phones[label] for label in labels)) for word, labels in rows)
        write_lines(directory / "phones/align_lexicon.int", (" ".join(map(str, row)) for row in numbered))

    def topology(self, ids: Mapping[str, int]) -> Topology:
        options = self._options
        hmms = dict.fromkeys((ids[phone] for phone in _flat(self._silence)), silence_hmm(options.num_sil_states))
        hmms |= dict.fromkeys(
            (ids[phone] for phone in _flat(self._nonsilence)), left_to_right(options.num_nonsil_states)
        )
        return Topology.of(hmms)

    def write(self, directory: Path, oov: str) -> None:
        self._phones.write(directory / "phones.txt")
        self._words.write(directory / "words.txt")
        write_lines(directory / "oov.txt", [oov])
        write_lines(directory / "oov.int", [str(self._words.ids[oov])])
        write_lines(directory / "topo", topology_lines(self.topology(self._phones.ids)))
        self._write_phone_sets(directory / "phones")
        self._write_lexicons(directory)


def prepare_lang(
    dictionary: Dictionary, oov: str, directory: Path, options: LangOptions, phone_table: Path | None = None
) -> None:
    if not any(entry.word == oov for entry in dictionary.lexicon):
        remedy = f"Add a line such as '{oov} {dictionary.silence[-1][0]}', or name another word"
        raise FenoneError(f"the lexicon lacks '{oov}', which is to stand for unknown words", remedy=remedy)
    writer = LangWriter(dictionary, options)
    if phone_table is not None:
        writer.keep_numbering(phone_table)
    with staged_directory(directory) as staging:
        writer.write(staging, oov)
        # Files of an earlier run that would now mislead are set aside; a G may be the user's own work.
        old_words = directory / "words.txt"
        stale = [] if options.position_dependent_phones else ["phones/word_boundary.txt", "phones/word_boundary.int"]
        if old_words.exists() and old_words.read_bytes() != (staging / "words.txt").read_bytes():
            stale.append("G.fst")
        set_aside(directory, stale)
