"""The final stage: scores, aligns and judges targets, the same way whichever mode nominated them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pseqdb.align import _kernels
from pseqdb.align._kernels import Precision
from pseqdb.align.alphabet import Codes, Floats
from pseqdb.align.calibration import EULER, GUMBEL_DEVIATION, Lengths, Tail, gumbel_tail, normal_tail
from pseqdb.align.odds import odds_model
from pseqdb.align.profile import DELETE_EXTEND, DELETE_OPEN, Profile
from pseqdb.align.query import Query
from pseqdb.align.targets import Targets, decoys
from pseqdb.common.results import HitAlignment

# HitAlignment's fields as a plain tuple, which pickles several times faster.
Row = tuple[Any, ...]

NOT_CANCELLED: Codes = np.zeros(1, np.uint8)

_DECOY_LENGTHS = (40, 128, 400)
_Z_DECOY_LENGTHS = (8, 24, 64, 160, 400, 1000, 2500)
_LARGEST_GAIN = 5.0  # how far, in nats, the sum may lift a target above its best alignment's significance
_SUM_ONLY, _PATH_ONLY = 28.0, 40.0
_PATH_ALLOWANCE = 6.0
_LEAST_FURTHER = -math.log(0.01)
_LEAST_FURTHER_Z = 3.0
_NARROW_RANGE = 230


class Cutoff(NamedTuple):
    """What is worth reporting in a database of this many entries."""

    entries: int
    evalue: float = 10.0
    min_z: float = 4.0


class Found(NamedTuple):
    """`passed` numbers every target within the cutoff. `rows` has the alignments of those that were traced."""

    passed: NDArray[np.intp]
    rows: dict[int, list[Row]]


class _Traces(NamedTuple):
    numbers: NDArray[np.int32]
    stretches: Floats
    paths: list[str]
    letters: list[str]


class Scorer:
    """A profile with its calibration."""

    def __init__(self, profile: Profile, whole_profile: bool = False, cancel: Codes = NOT_CANCELLED) -> None:
        self.query = query = Query.of(profile)
        self.whole_profile = whole_profile
        self.notes: tuple[str, ...] = ()
        self.model = odds_model(profile, query.nats_per_score * query.factor)
        self._bits_per_score = (profile.bits_per_unit or 0) / query.factor or query.nats_per_score / math.log(2)
        self._narrow = query.nats_per_score > 0.1
        self.sum_tail: Tail | None = None
        if not whole_profile and query.nats_per_score:
            scores = self._scores(decoys(_DECOY_LENGTHS, 64), cancel).reshape(len(_DECOY_LENGTHS), -1)
            self.raw_tail = gumbel_tail(scores.astype(float), _DECOY_LENGTHS)
            if scores[-1].mean() - scores[-2].mean() < 3 * scores[-2].std():
                sums = self._sums(decoys(_DECOY_LENGTHS, 32), cancel).reshape(len(_DECOY_LENGTHS), -1)
                self.sum_tail = gumbel_tail(sums, _DECOY_LENGTHS, 1.0)
                return
        scores = self._scores(decoys(_Z_DECOY_LENGTHS, 128), cancel).reshape(len(_Z_DECOY_LENGTHS), -1)
        self.raw_tail = normal_tail(scores.astype(float), _Z_DECOY_LENGTHS)
        cause = "a whole-profile score has" if whole_profile else "these scores and gap costs have no local regime, so"
        self.notes = (f"{cause} no E-value: hits are ranked by Z-score and cut at --min-z",)

    @property
    def has_evalues(self) -> bool:
        return self.sum_tail is not None

    def raw_scores(self, targets: Sequence[Codes]) -> Floats:
        """Each target's optimal score, in the profile's units."""
        return self._scores(Targets.of(targets), NOT_CANCELLED) / self.query.factor

    def alignments(
        self, targets: Sequence[Codes], *, entries: int, evalue: float = 10, min_z: float = 4
    ) -> list[tuple[HitAlignment, ...]]:
        """Each target's alignments, best first, with E-values for a database of `entries`."""
        rows = self.find(Targets.of(targets), Cutoff(entries, evalue, min_z)).rows
        return [tuple(map(HitAlignment._make, rows.get(number, ()))) for number in range(len(targets))]

    def gate(self, cutoff: Cutoff, lengths: Lengths) -> Floats:
        """The raw score that a target of each length needs to have any chance."""
        return self._gate(self._least(cutoff), lengths)

    def lane_precision(self, gate: float) -> Precision:
        return Precision.EXACT_8 if self._narrow and gate < _NARROW_RANGE else Precision.EXACT_16

    def find(
        self, targets: Targets, cutoff: Cutoff, *, keep: int = 0, max_alignments: int = 0, cancel: Codes = NOT_CANCELLED
    ) -> Found:
        """Judge all targets and align the best `keep` (0: all), with any that tie with them.

        Further alignments come from the parts of a target on either side of those already found.
        """
        lengths, least = targets.lengths, self._least(cutoff)
        passed, owners, significance, traces = self._best_alignments(targets, lengths, least, keep, cancel)
        pieces = targets.spans[owners]
        ceiling = np.zeros(len(lengths))
        ceiling[owners] = significance
        first_rows = self._rows(traces, 0, significance, lengths[owners], cutoff)
        rows = {owner: [row] for owner, row in zip(owners.tolist(), first_rows, strict=True)}
        least = max(least, _LEAST_FURTHER if self.has_evalues else _LEAST_FURTHER_Z)
        while len(owners) and max_alignments != 1:
            pieces = np.insert(pieces, [1], pieces[:, :1] + traces.numbers[:, 3:5], axis=1).reshape(-1, 2)
            owners = owners.repeat(2)
            flanks = Targets(targets.residues, pieces)
            _, kept, significance, traces = self._best_alignments(flanks, lengths[owners], least, 0, cancel)
            pieces, owners = pieces[kept], owners[kept]
            significance = np.minimum(significance, ceiling[owners])
            further = self._rows(traces, pieces[:, 0] - targets.spans[owners, 0], significance, lengths[owners], cutoff)
            for owner, row in zip(owners.tolist(), further, strict=True):
                rows[owner].append(row)
        for alignments in rows.values():
            if len(alignments) > 1:
                alignments[1:] = sorted(alignments[1:], key=lambda row: (-row[7], row[2]))
                del alignments[max_alignments or len(alignments) :]
        return Found(passed, rows)

    def _least(self, cutoff: Cutoff) -> float:
        if cutoff.evalue == math.inf:
            return -math.inf
        if not self.has_evalues:
            return cutoff.min_z
        return math.log(max(cutoff.entries, 1)) - math.log(max(cutoff.evalue, 5e-324))

    def _gate(self, least: float, lengths: Lengths) -> Floats:
        needed = self.raw_tail.least_score(least - _LARGEST_GAIN * self.has_evalues, lengths)
        # An alignment must beat the empty one, which for a whole profile deletes every position.
        costs = self.query.gap_costs
        empty = -int(costs[0, DELETE_OPEN]) - int(costs[:, DELETE_EXTEND].sum()) if self.whole_profile else 0
        return np.maximum(needed, empty + 1)

    def _best_alignments(
        self, targets: Targets, lengths: Lengths, least: float, keep: int, cancel: Codes
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats, _Traces]:
        """The targets that pass, those of them that were traced, and the significance and trace of the latter."""
        gate = self._gate(least, lengths)
        possible = np.flatnonzero((targets.lengths > 0) & (targets.lengths * int(self.query.scores.max()) >= gate))
        raw = self._screen(targets.pick(possible), cancel)
        through = raw >= gate[possible]
        numbers, raw = possible[through], raw[through]
        targets, lengths = targets.pick(numbers), lengths[numbers]

        early = np.flatnonzero(self.raw_tail.significance(raw, lengths) > _SUM_ONLY if self.has_evalues else [])
        early_traces = self._trace(targets.pick(early), cancel)
        raw[early] = early_traces.numbers[:, 0]
        significance = self.raw_tail.significance(raw, lengths)
        if self.sum_tail:
            by_path = significance.copy()
            by_path[early] = self.sum_tail.significance(early_traces.stretches + _PATH_ALLOWANCE, lengths[early])
            share = np.clip((np.minimum(significance, by_path) - _SUM_ONLY) / (_PATH_ONLY - _SUM_ONLY), 0, 1)
            summed = np.flatnonzero(share < 1)
            by_sum = self.sum_tail.significance(self._sums(targets.pick(summed), cancel), lengths[summed])
            by_path[summed] = by_sum + share[summed] * (by_path[summed] - by_sum)
            significance = np.minimum(by_path, significance + _LARGEST_GAIN)
        significance = np.floor(significance * 1000) / 1000

        passed = wanted = np.flatnonzero(significance >= least)
        if 0 < keep < len(passed):
            wanted = passed[significance[passed] >= np.partition(significance[passed], -keep)[-keep]]
        place = np.full(len(numbers), -1)
        place[early] = np.arange(len(early))
        late = wanted[place[wanted] < 0]
        place[late] = len(early) + np.arange(len(late))
        late_traces = self._trace(targets.pick(late), cancel)
        paths, letters = early_traces.paths + late_traces.paths, early_traces.letters + late_traces.letters
        order = place[wanted].tolist()
        traces = _Traces(
            np.concatenate([early_traces.numbers, late_traces.numbers])[place[wanted]],
            np.empty(0),
            [paths[at] for at in order],
            [letters[at] for at in order],
        )
        return numbers[passed], numbers[wanted], significance[wanted], traces

    def _rows(
        self, traces: _Traces, offsets: Lengths | int, significance: Floats, lengths: Lengths, cutoff: Cutoff
    ) -> list[Row]:
        raw, query_start, query_end, target_start, target_end, *counts = traces.numbers.T
        evalues: Sequence[float | None] = [None] * len(raw)
        bits, z_scores = raw * self._bits_per_score, significance
        if self.has_evalues:
            evalues = [float(f"{e:.3e}") for e in np.exp(math.log(max(cutoff.entries, 1)) - significance).tolist()]
            bits = (significance + np.log(lengths * len(self.query.codes))) / math.log(2)
            z_scores = (significance - EULER) / GUMBEL_DEVIATION
        places = [query_start + 1, query_end, target_start + offsets + 1, target_end + offsets]
        scores = [bits.round(1), raw / self.query.factor, z_scores.round(4)]
        return list(
            zip(
                *(column.tolist() for column in places),
                evalues,
                *(column.tolist() for column in (*scores, *counts)),
                traces.paths,
                traces.letters,
                strict=True,
            )
        )

    def _screen(self, targets: Targets, cancel: Codes) -> NDArray[np.int32]:
        """Exact scores, but OVERFLOW for those past 8 bits when that already makes them strong enough to trace."""
        if self.has_evalues and self._narrow:
            scores = self._score(targets, [Precision.EXACT_8], False, cancel)
            return scores
        return self._scores(targets, cancel)

    def _scores(self, targets: Targets, cancel: Codes) -> NDArray[np.int32]:
        lanes = [Precision.EXACT_8, Precision.EXACT_16] if self._narrow else [Precision.EXACT_16]
        return self._score(targets, [] if self.whole_profile else lanes, True, cancel)

    def _score(self, targets: Targets, lanes: list[Precision], finish: bool, cancel: Codes) -> NDArray[np.int32]:
        query = self.query
        return _kernels.score_targets(
            query.scores, query.gap_costs, *targets, lanes, finish, self.whole_profile, cancel
        )

    def _sums(self, targets: Targets, cancel: Codes) -> Floats:
        return _kernels.sum_alignments(*self.model, *targets, cancel) if len(targets.spans) else np.empty(0)

    def _trace(self, targets: Targets, cancel: Codes) -> _Traces:
        if not len(targets.spans):
            return _Traces(np.empty((0, 9), np.int32), np.empty(0), [], [])
        query = self.query
        numbers, *rest = _kernels.trace_targets(
            query.scores, query.gap_costs, query.codes, *self.model, *targets, self.whole_profile, cancel
        )
        return _Traces(numbers.reshape(-1, 9), *rest)
