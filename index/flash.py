"""`flash`: nominates targets from the gapped index, after Califano and Rigoutsos's FLASH as Barton (1996) gives it.

A seed must pass four stages, each dearer than the last and with fewer to look at:

1. tuple: five residues out of twelve score well against the profile. Such tuples are listed and looked up.
2. context: so do they together with the eight residues that each posting stores, which needs no read of the target.
3. window: an ungapped stretch through the seed scores well, within 48 residues.
4. band: a gapped alignment near that diagonal scores well.

Stages 2 to 4 gather the evidence on a diagonal that FLASH gets by voting. A relative is missed if it has no 13 residues
in a row that align well without gaps.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pseqdb.align.query import Query
from pseqdb.common.options import SearchOptions
from pseqdb.index import _flash
from pseqdb.index.gapped_index import DIRECTORY, PAGES, POSTINGS
from pseqdb.index.masking import seed_positions
from pseqdb.index.segment import Segment
from pseqdb.index.segment_file import damaged
from pseqdb.index.work import CancelFlag

# Scores are rescaled to sixths of a nat, so that one set of thresholds serves any matrix or profile.
UNITS_PER_NAT = 6
# A shorter query or target has too few tuples to rely on, and costs little to align: it is always nominated.
LEAST_SEEDED_LENGTH = 2 * _flash.SPAN


class Thresholds(NamedTuple):
    """The least score for each stage. The band's is for a query and a target of 350 residues each."""

    tuple: int
    context: int
    window: int
    band: int


_LEVELS = {
    "fast": Thresholds(37, 53, 82, 122),
    "normal": Thresholds(34, 49, 78, 118),
    "high": Thresholds(30, 44, 74, 112),
    "max": Thresholds(26, 39, 68, 104),
}
# A profile reaches more distant relatives, whose score is spread more thinly.
_PROFILE_ALLOWANCE = Thresholds(4, 5, 8, 4)
_TYPICAL_LENGTH = 350
_BAND_PER_DOUBLING = 5  # of either length: about what it adds to the best chance score
_NEEDS_NO_BAND = 127

# Milliseconds for a row at the normal level: to list its tuples, and for each residue of the segment.
_ROW_COST, _CELL_COST = 0.008, 2.5e-10
_TUPLE_UNITS_PER_DOUBLING = 2.7
_MOST_PER_PART, _LEAST_PER_PART = 35, 2


def thresholds(query: Query, options: SearchOptions) -> Thresholds:
    level = _LEVELS[options.sensitivity]
    if query.is_sequence:
        return level
    return Thresholds(*(least - allowance for least, allowance in zip(level, _PROFILE_ALLOWANCE, strict=True)))


def parts(query: Query, options: SearchOptions, segment_residues: int, workers: int) -> int:
    """How many ranges of the query's rows to search separately."""
    effort = 2 ** ((_LEVELS["normal"].tuple - thresholds(query, options).tuple) / _TUPLE_UNITS_PER_DOUBLING)
    cost = len(query.codes) * (_ROW_COST + _CELL_COST * segment_residues) * effort
    if cost <= workers * _MOST_PER_PART:
        return max(1, min(workers, int(cost / _LEAST_PER_PART)))
    return workers * math.ceil(cost / _MOST_PER_PART / workers)


def nominate(
    segment: Segment, query: Query, options: SearchOptions, part: int, parts: int, cancel: CancelFlag
) -> NDArray[np.uint32]:
    length, starts = len(query.codes), segment.starts
    if length < LEAST_SEEDED_LENGTH:
        return np.arange(part, len(starts) - 1, parts, dtype=np.uint32)
    rows = length - _flash.SPAN + 1
    seeded = _search(segment, query, options, range(rows * part // parts, rows * (part + 1) // parts), cancel)
    if part:
        return seeded
    short = bisect_left(range(len(starts) - 1), LEAST_SEEDED_LENGTH, key=lambda k: starts[k + 1] - starts[k] - 1)
    return np.concatenate([np.arange(short, dtype=np.uint32), seeded[seeded >= short]])


def in_units(values: NDArray[np.int16], query: Query) -> NDArray[np.int8]:
    """A query's scores or gap costs, as the kernels take them."""
    scaled = values * np.float32(query.nats_per_score * UNITS_PER_NAT)
    units: NDArray[np.int8] = np.rint(scaled, out=scaled).clip(-128, 127, out=scaled).astype(np.int8)
    return units


def _search(
    segment: Segment, query: Query, options: SearchOptions, rows: range, cancel: CancelFlag
) -> NDArray[np.uint32]:
    least = thresholds(query, options)
    band = least.band + round(_BAND_PER_DOUBLING * math.log2(len(query.codes) / _TYPICAL_LENGTH**2))
    index = segment.residues, segment.starts, segment.array(DIRECTORY), segment.array(POSTINGS), segment.array(PAGES)
    profile = in_units(query.scores, query), in_units(query.gap_costs, query), seed_positions(query, options)
    limits = least.tuple, least.context, least.window, _NEEDS_NO_BAND, band, _BAND_PER_DOUBLING
    try:
        return _flash.search(*index, *profile, limits, rows.start, rows.stop, cancel)[0]
    except IndexError as error:
        raise damaged(segment.ref, f"is damaged: {error}") from None
