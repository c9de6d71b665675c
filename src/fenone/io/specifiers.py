"""Kaldi's read and write specifiers, such as `scp:feats.scp` and `ark,scp:a.ark,a.scp`."""

from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import UsageError
from fenone.io.streams import Name

# Promises about order and flushing: they let Kaldi save memory, and never change a result.
_HINTS = {"b", "t", "o", "no", "s", "ns", "cs", "ncs", "f", "nf", "p", "np", "bg"}


@dataclass(frozen=True)
class Specifier:
    ark: Name | None = None
    scp: Name | None = None
    binary: bool = True
    permissive: bool = False


def is_specifier(text: str) -> bool:
    """Whether `text` names a table rather than one object."""
    prefix, colon, _ = text.partition(":")
    return bool(colon) and bool({"ark", "scp"} & set(prefix.split(",")))


def parse_specifier(text: "str | Path | Specifier") -> Specifier:
    """A `Path` is an archive, whatever its name looks like."""
    if not isinstance(text, str):
        return text if isinstance(text, Specifier) else Specifier(ark=text)
    prefix, _, names = text.partition(":")
    flags = prefix.split(",")
    if not is_specifier(text) or not names.strip():
        remedy = "Write ark:FILE, scp:FILE, ark,t:FILE or ark,scp:ARK,SCP, with - for a standard stream"
        raise UsageError(f"'{text}' is not a table specifier", remedy=remedy)
    if unknown := set(flags) - _HINTS - {"ark", "scp"}:
        raise UsageError(f"'{text}' has the unknown flag '{min(unknown)}'", remedy="Remove it")
    kinds = [flag for flag in flags if flag in ("ark", "scp")]
    files = names.split(",", len(kinds) - 1)
    if not (len(kinds) == len(set(kinds)) == len(set(files)) and all(files)):
        raise UsageError(f"'{text}' does not name two files", remedy="Write ark,scp:ARK,SCP")
    named = dict(zip(kinds, files, strict=True))
    return Specifier(named.get("ark"), named.get("scp"), "t" not in flags, "p" in flags)
