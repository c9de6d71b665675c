"""The table of an experiment folder's scored decodes."""

from pathlib import Path

from fenone.io.atomic import write_lines
from fenone.io.cells import as_cell
from fenone.io.formats import VERSIONS, read_manifest

COLUMNS = (
    *("system", "set", "wer", "errors", "words", "insertions", "deletions", "substitutions"),
    *("lm_weight", "word_penalty", "tuned_on", "pdfs", "parameters", "version"),
)
_LADDER = (
    *("mono", "tri", "lda_mllt", "sat", "hybrid", "hybrid_mono"),
    *("nfbg_mono", "nfbg_hybrid_mono", "nfbg_tri", "nfbg_sat", "nfbg_hybrid"),
    *("ctc", "hmm_map", "flat_start_ci", "flat_start", "gamma", "boundary", "best", "best_encoder"),
)

Row = dict[str, str]


def set_name(decode_dir: Path) -> str:
    return decode_dir.resolve().name.removeprefix("decode_")


def ladder_order(system: str) -> tuple[int, str]:
    """A sort key: the recipes' systems in the order of their stages, then any others by name."""
    return _LADDER.index(system) if system in _LADDER else len(_LADDER), system


def collect_results(exp_dir: Path) -> list[Row]:
    rows = []
    for path in exp_dir.glob("*/decode*/weights.json"):
        fields = read_manifest(path.parent, "weights", "steps/score_kaldi.sh")
        fields |= {"system": path.parent.parent.name, "set": set_name(path.parent), "wer": f"{fields['wer']:.2f}"}
        fields["version"] = VERSIONS["results"]
        rows.append({column: " ".join(str(fields.get(column, "")).split()) for column in COLUMNS})
    return sorted(rows, key=lambda row: (*ladder_order(row["system"]), row["set"]))


def write_results(path: Path, rows: list[Row]) -> None:
    cells = (row | {name: as_cell(row[name]) for name in ("system", "set", "tuned_on")} for row in rows)
    write_lines(path, ["\t".join(COLUMNS), *("\t".join(row.values()) for row in cells)])


def summary(rows: list[Row], markdown: bool = False, minutes: dict[str, str] | None = None) -> list[str]:
    """A line for each system, with a column of WER for each set."""
    sets = sorted({row["set"] for row in rows})
    table = [["system", *(f"{name} WER" for name in sets), "LM weight", "penalty", "pdfs", "parameters"]]
    for system in dict.fromkeys(row["system"] for row in rows):
        own = {row["set"]: row for row in rows if row["system"] == system}
        last = list(own.values())[-1]
        rates = [own[name]["wer"] if name in own else "-" for name in sets]
        table.append([system, *rates, *(last[name] for name in ("lm_weight", "word_penalty", "pdfs", "parameters"))])
    if markdown:
        body = [[f"`{row[0]}`", *row[1:-1], f"{int(row[-1]):,}"] for row in table[1:]]
        if minutes:
            table[0].append("minutes")
            body = [[*cells, minutes[row[0]]] for cells, row in zip(body, table[1:], strict=True)]
        lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in (table[0], *body)]
        return [lines[0], "|---" * len(table[0]) + "|", *lines[1:]]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
