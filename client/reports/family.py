"""The lines of a multiple alignment. Each row is a record whose residues include its gaps."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from pseqdb.client.reports.text import one_line, title
from pseqdb.common.errors import InputError
from pseqdb.common.records import SequenceRecord

_WIDTH = 60


def _fasta(name: str, rows: Sequence[SequenceRecord]) -> Iterator[str]:
    for row in rows:
        yield f">{title(row.id, row.description)}"
        yield from (row.residues[start : start + _WIDTH] for start in range(0, len(row.residues), _WIDTH))


def _stockholm(name: str, rows: Sequence[SequenceRecord]) -> Iterator[str]:
    width = _name_width(rows, "Stockholm")
    yield from ("# STOCKHOLM 1.0", f"#=GF ID {'_'.join(name.split())}")
    yield from (f"#=GS {row.id:{width}} DE {one_line(row.description)}" for row in rows if row.description)
    yield ""
    yield from (f"{row.id:{width}} {row.residues}" for row in rows)
    yield "//"


def _clustal(name: str, rows: Sequence[SequenceRecord]) -> Iterator[str]:
    width = _name_width(rows, "Clustal") + 5
    yield from ("CLUSTAL multiple sequence alignment by pseqdb", "")
    for start in range(0, len(rows[0].residues), _WIDTH):
        parts = [row.residues[start : start + _WIDTH] for row in rows]
        yield ""
        yield from (f"{row.id:{width}} {part}" for row, part in zip(rows, parts, strict=True))
        yield " " * (width + 1) + "".join("*" if len(set(column)) == 1 else " " for column in zip(*parts, strict=True))


def _name_width(rows: Sequence[SequenceRecord], format: str) -> int:
    """These formats join the lines of rows that share a name, and take some names for markup."""
    for name, count in Counter(row.id for row in rows).items():
        if count > 1 or name.startswith(("#", "//")):
            cause = "names more than one sequence" if count > 1 else "would read as markup"
            raise InputError(f"{name} {cause}, which the {format} format cannot hold; rename it, or use --format fasta")
    return max(len(row.id) for row in rows)


FAMILY_FORMATS: dict[str, Callable[[str, Sequence[SequenceRecord]], Iterator[str]]] = {
    "fasta": _fasta,
    "stockholm": _stockholm,
    "clustal": _clustal,
}
