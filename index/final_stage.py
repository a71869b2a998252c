"""Runs the final stage on one segment's candidates, and turns its sequences into database entries."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pseqdb.align.alphabet import decode
from pseqdb.align.scorer import EVALUE, Z_SCORE, Row, Scorer
from pseqdb.align.statistics import Cutoff
from pseqdb.align.targets import Targets
from pseqdb.common.options import SearchOptions
from pseqdb.common.results import Hit, HitAlignment
from pseqdb.index.lane_blocks import sequence_spans
from pseqdb.index.segment import Segment
from pseqdb.index.selection import selected_records
from pseqdb.index.work import CancelFlag

# Sorts into the final order: E-value, Z-score negated, id, segment, record. Hit's other fields follow.
RankedHit = tuple[Any, ...]


class Request(NamedTuple):
    """What every unit of one search needs."""

    scorer: Scorer
    options: SearchOptions
    cutoff: Cutoff
    database_residues: int


class Finished(NamedTuple):
    """The best hits, in order, and the number there were before the cut."""

    hits: list[RankedHit]
    found: int


def as_hits(ranked: Sequence[RankedHit]) -> list[Hit]:
    new = tuple.__new__  # half the cost of the generated constructors
    return [
        new(Hit, (target, description, length, tuple([new(HitAlignment, row) for row in rows]), sequence, scores))
        for _, _, target, _, _, description, length, rows, sequence, scores in ranked
    ]


def selected_sequences(
    segment: Segment, removed: NDArray[np.uint32], options: SearchOptions, _cancel: CancelFlag
) -> NDArray[np.uint32]:
    selected = selected_records(segment, removed, options)
    return np.unique(segment.sequence_of if selected is None else segment.sequence_of[selected])


def finish(
    segment: Segment,
    request: Request,
    place: int,
    removed: NDArray[np.uint32],
    sequences: NDArray[np.uint32],
    cancel: CancelFlag,
) -> Finished:
    """`place` is the segment's place in its database."""
    options, query = request.options, request.scorer.query
    owners, records = _records_of(segment, sequences)
    if (selected := selected_records(segment, removed, options)) is not None:
        sequences = sequences[np.unique(owners[selected[records]])]
        owners, records = _records_of(segment, sequences)
        owners, records = owners[selected[records]], records[selected[records]]
    targets = Targets(segment.residues, sequence_spans(segment.starts, sequences))
    passed, rows = _align(segment, request, sequences, targets, cancel)
    found = int(_mask(passed, len(sequences))[owners].sum())
    reported = _mask(list(rows), len(sequences))[owners]
    owners, records = owners[reported], records[reported]

    letters, fasta_scores = {}, {}
    if options.target_sequences:
        letters = {owner: decode(segment.residues[slice(*targets.spans[owner])]) for owner in rows}
    if options.fasta_scores:
        from pseqdb.index import fasta

        scored = sorted(rows)
        scores = fasta.fasta_scores(segment, query, options, sequences[scored], cancel)
        fasta_scores = dict(zip(scored, scores, strict=True))
    hits = [
        (
            (own := rows[owner])[0][EVALUE] or 0.0,
            -own[0][Z_SCORE],
            target,
            place,
            record,
            description,
            length,
            own,
            letters.get(owner),
            fasta_scores.get(owner),
        )
        for owner, record, length, target, description in zip(
            owners.tolist(), records.tolist(), targets.lengths[owners].tolist(), *segment.headers(records), strict=True
        )
    ]
    hits.sort()
    return Finished(hits[: options.max_hits or None], found)


def _mask(numbers: Sequence[int] | NDArray[np.intp], size: int) -> NDArray[np.bool_]:
    mask = np.zeros(size, bool)
    mask[numbers] = True
    return mask


def _records_of(segment: Segment, sequences: NDArray[np.uint32]) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """Every record of the given sequences, each with its sequence's place among them."""
    first = segment.record_starts[sequences].astype(np.int64)
    counts = segment.record_starts[sequences + 1] - first
    owners = np.arange(len(sequences)).repeat(counts)
    return owners, segment.records[np.arange(len(owners)) + (first - counts.cumsum() + counts)[owners]]


def _align(
    segment: Segment, request: Request, sequences: NDArray[np.uint32], targets: Targets, cancel: CancelFlag
) -> tuple[Sequence[int] | NDArray[np.intp], Mapping[int, Sequence[Row]]]:
    scorer, options, cutoff, database_residues = request
    filtered = options.min_identity or options.min_query_coverage or options.min_target_coverage
    rows: Mapping[int, Sequence[Row]]
    if options.ungapped:
        from pseqdb.index.segment_pairs import ungapped_alignments

        pairs = ungapped_alignments(
            segment, scorer.query, options, sequences, cutoff.entries, database_residues, cancel
        )
        rows = {owner: own for owner, own in enumerate(pairs) if own}
    elif filtered:
        rows = scorer.find(targets, cutoff, cancel=cancel).rows
    else:
        return scorer.find(
            targets,
            cutoff,
            keep=options.max_hits,
            max_alignments=options.max_alignments,
            likely=options.mode == "flash",
            cancel=cancel,
        )
    lengths, kept = targets.lengths.tolist(), {}
    for owner, own in rows.items():
        alignments = tuple(a for a in map(HitAlignment._make, own) if a.identity >= options.min_identity)
        hit = Hit("", "", lengths[owner], alignments)
        if (
            alignments
            and hit.target_coverage >= options.min_target_coverage
            and hit.query_coverage(len(scorer.query.codes)) >= options.min_query_coverage
        ):
            kept[owner] = [tuple(alignment) for alignment in alignments[: options.max_alignments or None]]
    return list(kept), kept
