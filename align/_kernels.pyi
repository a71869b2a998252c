"""The search's inner loops. A target is a row of `spans`: its start and end in `residues`."""

from enum import Enum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Bytes: TypeAlias = NDArray[np.uint8]

class Precision(Enum):
    BOUND_8 = 0
    EXACT_8 = 1
    EXACT_16 = 2

OVERFLOW: int
BLOCK_LANES: int

def instruction_sets() -> list[str]:
    """Those that this processor has, oldest first."""

def instruction_set() -> str:
    """The one in use. Raises ValueError if PSEQDB_SIMD names one that is not there."""

def transpose_blocks(residues: _Bytes, spans: NDArray[np.int64], /) -> tuple[_Bytes, NDArray[np.int64]]:
    """The targets in blocks of BLOCK_LANES, column by column, and where each block starts and the last ends."""

def scan_blocks(
    scores: NDArray[np.int16],
    gap_costs: NDArray[np.int16],
    blocks: _Bytes,
    starts: NDArray[np.int64],
    precision: Precision,
    cancel: _Bytes,
    /,
) -> NDArray[np.int32]:
    """Each lane's local score, or OVERFLOW. BOUND_8 is never too low, and differs between instruction sets."""

def score_targets(
    scores: NDArray[np.int16],
    gap_costs: NDArray[np.int16],
    residues: _Bytes,
    spans: NDArray[np.int64],
    lanes: list[Precision],
    finish: bool,
    whole_profile: bool,
    cancel: _Bytes,
    /,
) -> NDArray[np.int32]:
    """Try each of `lanes` on the targets that are still OVERFLOW; with `finish`, then align the rest one by one."""

def trace_targets(
    scores: NDArray[np.int16],
    gap_costs: NDArray[np.int16],
    query: _Bytes,
    log_odds: NDArray[np.float32],
    log_gaps: NDArray[np.float32],
    residues: _Bytes,
    spans: NDArray[np.int64],
    least: NDArray[np.int32],
    whole_profile: bool,
    cancel: _Bytes,
    /,
) -> tuple[NDArray[np.int32], NDArray[np.float64], list[str], list[str]]:
    """Each target's best alignment: ten numbers, its best stretch's log weight, its path and its target letters.

    The numbers are the score, the query's and the target's half-open spans, identities, positives, gap opens, gaps,
    and a bound on the score of the target's residues before the alignment.
    A target that scores under its `least` gets an empty path, and any score under that.
    """

def sum_alignments(
    log_odds: NDArray[np.float32],
    log_gaps: NDArray[np.float32],
    residues: _Bytes,
    spans: NDArray[np.int64],
    cancel: _Bytes,
    /,
) -> NDArray[np.float64]:
    """The log of the summed weight of each target's local alignments, up to 80."""
