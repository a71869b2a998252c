"""Residue letters and the codes that the kernels and the stored databases use for them."""

import numpy as np
from numpy.typing import NDArray

from pseqdb.common.errors import InputError

Codes = NDArray[np.uint8]
Floats = NDArray[np.float64]

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
# A letter's code is its place here. Databases store the codes, so the order is fixed.
LETTERS = AMINO_ACIDS + "BZX*JUO."
UNKNOWN = LETTERS.index("X")
ROW_WIDTH = 32
PAD = 31
INVALID = 255

# Robinson and Robinson 1991, per thousand residues.
_PER_THOUSAND = np.array(
    [
        [78.05, 51.29, 44.87, 53.64, 19.25, 42.64, 62.95, 73.77, 21.99, 51.42],
        [90.19, 57.44, 22.43, 38.56, 52.03, 71.20, 58.41, 13.30, 32.16, 64.41],
    ]
).ravel()
BACKGROUND: Floats = _PER_THOUSAND / _PER_THOUSAND.sum()

# Tables for bytes.translate.
TO_CODES = bytes(LETTERS.find(chr(byte).upper()) % 256 if byte < 128 else INVALID for byte in range(256))
TO_LETTERS = LETTERS.encode().ljust(256, b"\n")

_STANDS_FOR = {"B": "DN", "Z": "EQ", "X": AMINO_ACIDS, "J": "IL", "U": "C", "O": "K", ".": AMINO_ACIDS}


def encode(residues: str) -> Codes:
    codes = residues.encode("ascii", "replace").translate(TO_CODES)
    if (place := codes.find(INVALID)) >= 0:
        raise InputError(f"{residues[place]!r} at position {place + 1} is not a residue; remove it or write X")
    return np.frombuffer(codes, np.uint8)


def decode(codes: Codes) -> str:
    return codes.tobytes().translate(TO_LETTERS).decode()


def extend_to_letters(scores: Floats) -> Floats:
    """Widen the last axis from the 20 amino acids to all LETTERS.

    An ambiguous letter scores the background-weighted mean of those it stands for, and `*` the lowest score.
    """
    columns = [scores]
    for letter in LETTERS[len(AMINO_ACIDS) :]:
        if letter == "*":
            columns.append(np.full((*scores.shape[:-1], 1), scores.min()))
            continue
        members = [AMINO_ACIDS.index(member) for member in _STANDS_FOR[letter]]
        shares = BACKGROUND[members] / BACKGROUND[members].sum()
        columns.append((scores[..., members] * shares).sum(axis=-1, keepdims=True))
    return np.concatenate(columns, axis=-1)
