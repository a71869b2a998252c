"""The flash mode: nominates targets from the gapped index."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pseqdb.align.query import Query
from pseqdb.common.options import SearchOptions
from pseqdb.index import _flash
from pseqdb.index.gapped_index import DIRECTORY, PAGES, POSTINGS
from pseqdb.index.masking import seed_positions
from pseqdb.index.work import CancelFlag

if TYPE_CHECKING:
    from pseqdb.index.segment import Segment

_UNITS_PER_NAT = 6
_SHORT = 16


class Thresholds(NamedTuple):
    tuple: int
    context: int
    window: int
    certain: int
    band: int
    band_per_doubling: int


def parts(query: Query, options: SearchOptions, segment_residues: int, workers: int) -> int:
    return max(1, math.ceil(len(query.codes) * segment_residues / 4e10))


def nominate(
    segment: "Segment", query: Query, options: SearchOptions, part: int, parts: int, cancel: CancelFlag
) -> NDArray[np.uint32]:
    starts = segment.array("starts")
    length = len(query.codes)
    if length < _SHORT:
        return np.arange(0 if part else len(starts) - 1, dtype=np.uint32)
    scale = query.nats_per_score * _UNITS_PER_NAT
    scores = np.rint(query.scores * scale).clip(-128, 127).astype(np.int8)
    gap_costs = np.rint(query.gap_costs * scale).clip(0, 127).astype(np.int8)
    limits = Thresholds(34, 52, 78, 127, round(72 + 7 * math.log(length / 350)), 5)
    arrays = [segment.array(name) for name in ("residues", "starts", DIRECTORY, POSTINGS, PAGES)]
    rows = length * part // parts, length * (part + 1) // parts
    found, _ = _flash.search(*arrays, scores, gap_costs, seed_positions(query, options), limits, *rows, cancel)
    return found
