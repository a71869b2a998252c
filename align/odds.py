"""The weights by which a target is rescored: a profile as a probability model, corrected for composition."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pseqdb.align.alphabet import AMINO_ACIDS, BACKGROUND, LETTERS, ROW_WIDTH, Floats
from pseqdb.align.profile import DELETE_EXTEND, DELETE_OPEN, INSERT_EXTEND, INSERT_OPEN, Profile

K = dict(beta=1.0, first=1.2, next=1.2, window=20, alpha=0.5, rows=1.0)


class OddsModel(NamedTuple):
    """Natural logs: the odds of each letter at each position, and the first and further columns of each gap."""

    log_odds: NDArray[np.float32]
    log_gaps: NDArray[np.float32]


def odds_model(profile: Profile, nats_per_unit: float) -> OddsModel:
    costs = profile.gap_costs * nats_per_unit
    extends = costs[:, [INSERT_EXTEND, DELETE_EXTEND]]
    first = np.exp(-np.minimum(K["first"] * (costs[:, [INSERT_OPEN, DELETE_OPEN]] + extends), 30))
    further = np.exp(-np.clip(K["next"] * extends, 0.1, 30))
    odds = np.exp(np.clip(profile.scores * nats_per_unit * K["beta"], -15, 8))
    odds /= _row_means(odds)
    odds /= 1 - K["alpha"] + K["alpha"] * _window_means(odds, K["window"])
    odds /= _row_means(odds) * (1 + (first / (1 - further)).sum(axis=1, keepdims=True))
    log_odds = np.full((len(profile), ROW_WIDTH), -30, np.float32)
    log_odds[:, : len(LETTERS)] = np.log(odds)
    log_gaps = np.log(np.stack([first, further], axis=2).reshape(-1, 4)).astype(np.float32)
    return OddsModel(log_odds, log_gaps)


def _row_means(odds: Floats) -> Floats:
    return (odds[:, : len(AMINO_ACIDS)] * BACKGROUND).sum(axis=1, keepdims=True)


def _window_means(odds: Floats, reach: int) -> Floats:
    """Each position's mean over its neighbours within `reach`; past the ends, the odds are 1."""
    padded = np.ones((len(odds) + 2 * reach + 1, odds.shape[1]))
    padded[reach + 1 : -reach] = odds
    sums = padded.cumsum(axis=0)
    return (sums[2 * reach + 1 :] - sums[: -2 * reach - 1] - odds) / (2 * reach)
