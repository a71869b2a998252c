from collections.abc import Sequence
from typing import TypeAlias

from pseqdb.align.alphabet import Codes, Floats

# (position, residue, change in the score of pairing them), counted from 0.
_Adjustments: TypeAlias = Sequence[tuple[int, int, float]]

def best_score(scores: Floats, costs: Floats, target: Codes, mode: int, adjustments: _Adjustments, /) -> float: ...
def best_path(
    scores: Floats, costs: Floats, target: Codes, mode: int, adjustments: _Adjustments, /
) -> tuple[float, int, int, str]:
    """The score, the query's and the target's start from 0, and a step (M, I or D) for each column."""

def scores_through(scores: Floats, costs: Floats, target: Codes, mode: int, adjustments: _Adjustments, /) -> Floats:
    """Row by row, the best score of an alignment that pairs each position with each residue."""
