from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

POSTING_BYTES: int
SLACK_BYTES: int
SPAN: int
PAGE_RESIDUES: int

def build_directory(residues: NDArray[np.uint8], starts: NDArray[np.uint32], /) -> NDArray[np.uint32]: ...
def build_postings(
    residues: NDArray[np.uint8],
    starts: NDArray[np.uint32],
    directory: NDArray[np.uint32],
    postings: NDArray[np.uint8],
    /,
) -> None: ...
def search(
    residues: NDArray[np.uint8],
    starts: NDArray[np.uint32],
    directory: NDArray[np.uint32],
    postings: NDArray[np.uint8],
    pages: NDArray[np.uint32],
    scores: NDArray[np.int8],
    gap_costs: NDArray[np.int8],
    may_seed: NDArray[np.bool_],
    thresholds: Sequence[int],
    first_row: int,
    end_row: int,
    cancel: NDArray[np.uint8],
    /,
) -> tuple[NDArray[np.uint32], list[int]]:
    """The nominated sequences, and the numbers of tuples, postings, windows and bands that were looked at."""
