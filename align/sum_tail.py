"""How often an unrelated target reaches a given sum over alignments.

Under a normalised model, P(log Z > x) is about exp(−x) times the number of ways that a true relative scores x. For a
query of m positions and a target of n residues, alignments of length l have (m − l + 1)(n − l + 1) placings, and
their scores are near normal, with a mean and a variance in proportion to l. Summing over l gives the effect of both
lengths, which is large for short sequences. It holds in the tail, from about one target in twenty.
"""

import numpy as np

from pseqdb.align.alphabet import AMINO_ACIDS, Floats
from pseqdb.align.calibration import Lengths
from pseqdb.align.odds import OddsModel, background_mean, match_reward

# Fitted to random sequences: what the sum gains from an alignment's many possible ends, and a gap's many places.
_END_GAIN, _END_VARIANCE, _GAP_PLACES = 3.5, 2.0, 20.0

_LENGTHS = np.unique(np.rint(2 ** np.arange(0, 20.5, 0.5)))
_SUM_STEP = 2.0
_SUMS = np.arange(0, 61, _SUM_STEP)


class SumTail:
    def __init__(self, model: OddsModel) -> None:
        query_length = len(model.log_odds)
        reward = match_reward(query_length)
        gain, variance = _per_match(model, reward)
        edges = np.unique(np.rint(np.geomspace(1, min(query_length, 4000) + 1, 40)))
        spans = (edges[1:] + edges[:-1] - 1) / 2
        placings = np.diff(edges) * (query_length - spans + 1) * np.maximum(_LENGTHS[:, None] - spans + 1, 0)
        spread = variance * spans + _END_VARIANCE
        density = np.exp(reward * spans - (_SUMS[:, None] - _END_GAIN - gain * spans) ** 2 / (2 * spread))
        ways = np.einsum("nl,xl->nx", placings, density / np.sqrt(2 * np.pi * spread))
        self._log_ways = np.log(ways + 1e-9).round(4)

    def significance(self, sums: Floats, lengths: Lengths) -> Floats:
        """−log of the hits expected by chance in one target."""
        down = np.interp(np.log(np.maximum(lengths, 1)), np.log(_LENGTHS), np.arange(len(_LENGTHS)) * 0.999999)
        across = np.clip(sums / _SUM_STEP, 0, len(_SUMS) - 1.000001)
        row, column, ways = down.astype(np.intp), across.astype(np.intp), self._log_ways
        down, across = down - row, across - column
        upper = ways[row, column] * (1 - across) + ways[row, column + 1] * across
        lower = ways[row + 1, column] * (1 - across) + ways[row + 1, column + 1] * across
        significance: Floats = sums - upper * (1 - down) - lower * down
        return significance


def _per_match(model: OddsModel, reward: float) -> tuple[float, float]:
    """The mean and the variance of what each match adds to a true relative's log sum."""
    log_first, log_further = model.log_gaps[:, ::2].astype(float), model.log_gaps[:, 1::2].astype(float)
    ending = -np.expm1(log_further)
    gap_odds = np.exp(log_first) / ending
    log_ways_on = np.log1p(gap_odds.sum(axis=1, keepdims=True))
    log_odds = model.log_odds[:, : len(AMINO_ACIDS)] + log_ways_on - reward
    weighted = np.exp(log_odds) * log_odds
    information = max(float(background_mean(weighted).mean()), 1e-3)
    variance = max(float(background_mean(weighted * log_odds).mean()) - information**2, 0)

    gap_rates = gap_odds / np.exp(log_ways_on)
    gap_costs = -log_first - log_further * (1 - ending) / ending
    losses = np.maximum(gap_costs - np.log1p(_GAP_PLACES / information), 0)
    gain = information - float(log_ways_on.mean()) - float((gap_rates * losses).sum(axis=1).mean())
    return max(gain, 0.15 * information) + reward, variance + float((gap_rates * losses**2).sum(axis=1).mean())
