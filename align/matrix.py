"""Substitution matrices, by name or from the text of an NCBI matrix file."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pseqdb.align.alphabet import AMINO_ACIDS, LETTERS, Floats, extend_to_letters
from pseqdb.common.errors import InputError


@dataclass(frozen=True, eq=False)
class Matrix:
    """`scores` is square, with a row and a column for each of LETTERS."""

    name: str
    scores: Floats


def parse_matrix(text: str, name: str) -> Matrix:
    header, *rows = (line.split() for line in text.splitlines() if line.strip() and not line.startswith("#"))
    given = {(row[0], letter): float(cell) for row in rows for letter, cell in zip(header, row[1:], strict=True)}
    core = np.array([[given[a, b] for b in AMINO_ACIDS] for a in AMINO_ACIDS])
    scores = extend_to_letters(extend_to_letters(core).T).T
    if (core == core.round()).all():
        scores = scores.round()
    for (a, b), score in given.items():
        scores[LETTERS.index(a), LETTERS.index(b)] = score
    return Matrix(name, scores)


@lru_cache(maxsize=32)
def load_matrix(name_or_text: str = "BLOSUM62") -> Matrix:
    """A matrix from its name or from a matrix file's text. Never a path: a server calls this on what it is sent."""
    if "\n" in name_or_text:
        return parse_matrix(name_or_text, "custom")
    # Reading Biopython's data files spares every worker the import of Bio.Align.
    package = find_spec("Bio")
    assert package and package.origin
    files = {path.name: path for path in (Path(package.origin).parent / "Align/substitution_matrices/data").iterdir()}
    name = name_or_text.upper()
    if name not in files:
        raise InputError(f"there is no matrix named {name_or_text!r}; `pclient matrix show` lists the names")
    return parse_matrix(files[name].read_text(), name)
