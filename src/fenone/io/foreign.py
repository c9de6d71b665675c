"""Files that people give in place of text or audio, known by their first bytes, so that a refusal can name them."""

import re

from fenone.base.errors import FenoneError, Source

HEAD_SIZE = 64

_AS_TEXT = "Save it as plain text in UTF-8"
_UNPACK = "Unpack it"
_AS_ARPA = "Give the model in ARPA format"
_CONVERT = "Convert it, as with: ffmpeg -i FILE NEW.flac"
_KINDS = [
    (re.compile(start, re.DOTALL), name, remedy)
    for start, name, remedy in (
        (rb"PK\x03\x04", "a zip archive, or an office file such as .xlsx or .docx", f"{_UNPACK}, or save it as text"),
        (rb"\xd0\xcf\x11\xe0", "an office file such as .xls or .doc", _AS_TEXT),
        (rb"\{\\rtf1", "rich text (RTF)", _AS_TEXT),
        (rb"%PDF-\d", "a PDF file", _AS_TEXT),
        (rb"\x28\xb5\x2f\xfd", "packed with zstd", _UNPACK),
        (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
        (rb"version https://git-lfs", "a Git LFS pointer, not the file itself", "Fetch it with git lfs pull"),
        (rb"\0\x05\x16\x07", "a macOS side file (._NAME)", "Give the file without the ._"),
        (rb"mmap lm http", "a binary KenLM model", _AS_ARPA),
        (rb"Trie Language Model|....Darpa Trigram LM", "a binary Sphinx model", _AS_ARPA),
        (rb"\0\0\0.ftyp", "MP4, M4A or 3GP", _CONVERT),
        (rb"\x1a\x45\xdf\xa3", "WebM or Matroska", _CONVERT),
        (rb"\x30\x26\xb2\x75", "Windows Media", _CONVERT),
        (rb"#!AMR", "AMR audio", _CONVERT),
        (rb"\xff[\xf1\xf9][\x40-\x7f]", "AAC audio", _CONVERT),
    )
]


def foreign_kind(head: bytes, file: Source, error: type[FenoneError] = FenoneError) -> FenoneError | None:
    """The error for a file that begins with `head`, if it is of a kind that fenone does not read."""
    return next((error(f"this is {name}", file, remedy=how) for start, name, how in _KINDS if start.match(head)), None)
