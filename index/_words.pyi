import numpy as np
from numpy.typing import NDArray

TRIPEPTIDES: int
CHUNK_BITS: int
MARGIN: int

def count_tripeptides(residues: NDArray[np.uint8], starts: NDArray[np.uint32], /) -> None: ...
def place_tripeptides(
    residues: NDArray[np.uint8], starts: NDArray[np.uint32], postings: NDArray[np.uint32], /
) -> None: ...
