"""Search results to and from their messages.

Hits travel in columns, so that each field is converted by one call into C instead of one call a hit.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, pairwise, repeat
from typing import Any, TypeVar

from pseqdb.common.results import FastaScores, Hit, HitAlignment, SearchResult
from pseqdb.proto import pseqdb_pb2 as pb

Row = TypeVar("Row", bound=tuple[Any, ...])

# One hit can add 3 MB to a piece, which must still be under 4 MB.
PIECE_BYTES = 1_000_000
_BYTES_A_HIT, _BYTES_AN_ALIGNMENT = 50, 70
# In the order of HitAlignment's fields.
_ALIGNMENT_COLUMNS = tuple(field.name for field in pb.HitAlignments.DESCRIPTOR.fields)
_EVALUE = HitAlignment._fields.index("evalue")
_SUMMARY = (
    *("query", "query_description", "query_residues", "mode", "database", "database_entries", "database_residues"),
    *("generation", "omitted", "iterations", "converged"),
)


def result_messages(result: SearchResult, query_index: int = 0) -> Iterator[pb.SearchResponse]:
    summary: dict[str, Any] = {name: getattr(result, name) for name in (*_SUMMARY, "notes")}
    # The tables are present even when empty, so that no caller has to ask whether they are.
    summary |= {"query_index": query_index, "hits": pb.Hits(), "alignments": pb.HitAlignments()}
    if (a3m := result.alignment) is not None:
        step = PIECE_BYTES // 2  # a character takes up to four bytes
        for start in range(0, len(a3m) or 1, step):
            yield pb.SearchResponse(**summary, a3m=a3m[start : start + step], more=True)
    pieces = _pieces(result.hits)
    for number, hits in enumerate(pieces, 1):
        message = pb.SearchResponse(**summary, more=number < len(pieces))
        if hits:
            _write_hits(hits, message)
        yield message


def _pieces(hits: Sequence[Hit]) -> list[Sequence[Hit]]:
    starts, room = [0], PIECE_BYTES
    for number, (target, description, _, alignments, sequence, _) in enumerate(hits):
        size = _BYTES_A_HIT + len(target) + len(description) + len(sequence or "")
        for alignment in alignments:
            size += _BYTES_AN_ALIGNMENT + 2 * len(alignment.path)
        if size > room and number:
            starts.append(number)
            room = PIECE_BYTES
        room -= size
    return [hits[start:end] for start, end in pairwise([*starts, len(hits)])]


def _write_hits(hits: Sequence[Hit], message: pb.SearchResponse) -> None:
    targets, descriptions, lengths, alignments, sequences, fasta_scores = zip(*hits, strict=True)
    table = message.hits
    table.targets.extend(targets)
    table.descriptions.extend(descriptions)
    table.target_lengths.extend(lengths)
    table.alignment_counts.extend(list(map(len, alignments)))
    if sequences[0] is not None:
        table.sequences.extend(sequences)
    if fasta_scores[0] is not None:
        for column, scores in zip((table.init1, table.initn, table.opt), zip(*fasta_scores, strict=True), strict=True):
            column.extend(scores)
    columns: list[Sequence[Any]] = list(zip(*chain.from_iterable(alignments), strict=True))
    if None in columns[_EVALUE]:
        columns[_EVALUE] = [math.nan if evalue is None else evalue for evalue in columns[_EVALUE]]
    for name, values in zip(_ALIGNMENT_COLUMNS, columns, strict=True):
        getattr(message.alignments, name).extend(values)


def read_result(pieces: Sequence[pb.SearchResponse]) -> SearchResult:
    first = pieces[0]
    return SearchResult(
        **{name: getattr(first, name) for name in _SUMMARY},
        notes=tuple(first.notes),
        hits=list(chain.from_iterable(map(_read_hits, pieces))),
        alignment="".join(piece.a3m for piece in pieces) if first.HasField("a3m") else None,
    )


def _read_hits(message: pb.SearchResponse) -> Iterator[Hit]:
    table = message.hits
    # A slice copies a repeated field into a list faster than iterating over it does.
    columns = [getattr(message.alignments, name)[:] for name in _ALIGNMENT_COLUMNS]
    if math.isnan(sum(columns[_EVALUE])):
        columns[_EVALUE] = [None if math.isnan(evalue) else evalue for evalue in columns[_EVALUE]]
    alignments = tuple(_rows(HitAlignment, columns))
    count = len(table.targets)
    grouped: Any = zip(alignments, strict=True)
    if len(alignments) != count:
        grouped = [alignments[start:end] for start, end in pairwise(accumulate(table.alignment_counts[:], initial=0))]
    sequences = table.sequences[:] or repeat(None, count)
    scores = _rows(FastaScores, [table.init1, table.initn, table.opt]) if table.opt else repeat(None, count)
    return _rows(Hit, [table.targets[:], table.descriptions[:], table.target_lengths[:], grouped, sequences, scores])


def _rows(kind: type[Row], columns: Sequence[Any]) -> Iterator[Row]:
    # tuple.__new__ skips the named tuple's constructor, which is Python code.
    return map(tuple.__new__, repeat(kind), zip(*columns, strict=True))
