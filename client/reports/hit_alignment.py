"""A query and its hits as a multiple alignment, in A3M or Stockholm, with the query as the first row."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

from pseqdb.client.reports.settings import ReportSettings
from pseqdb.client.reports.text import one_line, title
from pseqdb.common.results import HitAlignment, SearchResult

# `.` would be read as a gap, and `*` has no lower case to mark an insertion with.
_UNKNOWN = str.maketrans("*.", "XX")
_INSERTION = re.compile("[a-z]+")


class _Row(NamedTuple):
    """`letters` are A3M's: one upper-case letter or `-` for each query position, and insertions in lower case."""

    name: str
    description: str
    letters: str


def write_a3m(results: Iterable[SearchResult], out: TextIO, settings: ReportSettings) -> None:
    for result in results:
        out.write("".join(f">{title(row.name, row.description)}\n{row.letters}\n" for row in _rows(result)))


def write_stockholm(results: Iterable[SearchResult], out: TextIO, settings: ReportSettings) -> None:
    for result in results:
        rows = [row._replace(name=re.sub("^(?=#|//)", "_", row.name)) for row in _rows(result)]
        widths: dict[int, int] = {}
        for row in rows:
            for position, letters in _insertions(row.letters).items():
                widths[position] = max(len(letters), widths.get(position, 0))
        widths = dict(sorted(widths.items()))
        margin = max(len("#=GC RF"), *(len(row.name) for row in rows))
        out.write(f"# STOCKHOLM 1.0\n#=GF ID {rows[0].name}\n\n")
        out.writelines(f"#=GS {row.name:{margin}} DE {one_line(row.description)}\n" for row in rows if row.description)
        out.write("\n")
        out.writelines(f"{row.name:{margin}} {_spread(row.letters, widths, '-')}\n" for row in rows)
        out.write(f"{'#=GC RF':{margin}} {_spread('X' * result.query_length, widths, '.').lower()}\n//\n")


def _rows(result: SearchResult) -> Iterator[_Row]:
    """The query, then every alignment, named id/start-end. A name that is taken gets a number."""
    query = "_".join(result.query.split()) or "query"
    taken = {query}
    yield _Row(query, result.query_description, result.query_residues.translate(_UNKNOWN))
    for hit in result.hits:
        for alignment in hit.alignments:
            name = plain = f"{hit.target}/{alignment.target_start}-{alignment.target_end}"
            copy = 1
            while name in taken:
                copy += 1
                name = f"{plain}_{copy}"
            taken.add(name)
            yield _Row(name, hit.description, _letters(alignment, result.query_length))


def _letters(alignment: HitAlignment, query_length: int) -> str:
    residues = iter(alignment.target_residues.translate(_UNKNOWN))
    steps = ["-" if s == "D" else next(residues).lower() if s == "I" else next(residues) for s in alignment.path]
    return "-" * (alignment.query_start - 1) + "".join(steps) + "-" * (query_length - alignment.query_end)


def _insertions(letters: str) -> dict[int, str]:
    """Each insertion, under the number of query positions before it."""
    found, inserted = {}, 0
    for match in _INSERTION.finditer(letters):
        found[match.start() - inserted] = match[0]
        inserted += len(match[0])
    return found


def _spread(letters: str, widths: dict[int, int], gap: str) -> str:
    """The row with room for every row's insertions."""
    own, matched = _insertions(letters), _INSERTION.sub("", letters)
    pieces, done = [], 0
    for position, width in widths.items():
        pieces += matched[done:position], own.get(position, "").ljust(width, gap)
        done = position
    return "".join(pieces) + matched[done:]
