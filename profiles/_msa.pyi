from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pseqdb.align.alphabet import Codes

class Family:
    """For one thread at a time."""

    def __init__(
        self,
        sequences: Sequence[Codes],
        weights: Sequence[float],
        odds: Sequence[Sequence[float]],
        gaps: Sequence[float],
        profile_share: float,
        /,
    ) -> None:
        """`odds` is 32 × 32. `gaps` has the odds of opening and of extending a brief, a lengthy and a terminal gap."""

    def add_witness(self, member: int, weight: float, /) -> None: ...
    def merge(
        self,
        first: Sequence[int],
        first_columns: NDArray[np.int32],
        second: Sequence[int],
        second_columns: NDArray[np.int32],
        /,
    ) -> str:
        """A step for each column: M takes a column of both groups, D one of the first, I one of the second."""
