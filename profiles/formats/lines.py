"""A cursor over a profile file that knows its line number, and the tables that several formats share."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np

from pseqdb.align.alphabet import AMINO_ACIDS, LETTERS, Floats, extend_to_letters
from pseqdb.common.errors import InputError
from pseqdb.common.limits import MAX_QUERY_RESIDUES


class Lines:
    """Blank lines are skipped. `upcoming` is the next line, and is empty at the end of the file."""

    def __init__(self, lines: Iterable[str], source: str) -> None:
        self.source = source
        self._lines = ((number, line.rstrip()) for number, line in enumerate(lines, 1) if line.strip())
        self._number = 0
        self._upcoming_number, self.upcoming = next(self._lines, (0, ""))

    @property
    def stem(self) -> str:
        """The name for a profile that declares none."""
        return one_word(PurePath(re.sub(r"\.(gz|bz2|xz|zst)$", "", self.source)).stem)

    def take(self) -> str:
        if not self.upcoming:
            raise self.fault("the file ends inside a profile; it may be truncated")
        self._number, line = self._upcoming_number, self.upcoming
        self._upcoming_number, self.upcoming = next(self._lines, (0, ""))
        return line

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self._number}: {cause}")

    def numbers(self, words: Sequence[str], count: int) -> list[float]:
        if len(words) != count:
            raise self.fault(f"it has {len(words)} numbers where {count} belong")
        try:
            numbers = list(map(float, words))
        except ValueError as error:
            raise self.fault(f"{str(error).rpartition(': ')[2][:40]} is not a number") from None
        if not math.isfinite(sum(numbers)):
            raise self.fault("every number must be finite")
        return numbers

    def length(self, word: str | None) -> int:
        if not word or not re.fullmatch("[0-9]{1,9}", word) or not 0 < int(word) <= MAX_QUERY_RESIDUES:
            raise self.fault(f"the header must give a length from 1 to {MAX_QUERY_RESIDUES:,}")
        return int(word)

    def expect_position(self, word: str, position: int) -> None:
        if word != str(position):
            raise self.fault(f"position {position} should come here, not {word[:20]!r}")

    def scores(self, table: Floats, letters: Sequence[str]) -> Floats:
        """Scores for all LETTERS from a table of some. Programs fill in 0 for an ambiguous letter they do not score."""
        if missing := [letter for letter in AMINO_ACIDS if letter not in letters]:
            raise self.fault(f"the profile has no scores for {missing[0]}; only protein profiles can be used")
        scores = extend_to_letters(table[:, [letters.index(letter) for letter in AMINO_ACIDS]]).round(4)
        for column, letter in enumerate(letters):
            if letter in set(LETTERS) and table[:, column].any():
                scores[:, LETTERS.index(letter)] = table[:, column]
        return scores


def known_residues(letters: Iterable[str]) -> str:
    return "".join(letter if letter in set(LETTERS) else "X" for letter in map(str.upper, letters))


def one_line(text: str) -> str:
    return (text if text.isprintable() else " ".join(text.splitlines())).strip()


def one_word(text: str) -> str:
    return "_".join(text.split()) or "query"


def columns_for(scores: Floats, letters: str) -> Floats:
    return np.take(scores, [LETTERS.index(letter) for letter in letters], axis=1)
