"""Where the largest exponent is negative, along one key: the search, and its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..model.flow import Array
from .result import Result, graph_facts
from .spectrum import plus_minus

_SCAN, _ZOOM, _ROUNDS = 97, 32, 3
_SCAN_STEPS, _ZOOM_STEPS = 200_000, 2_000_000

Pair = tuple[float, float]
Sampler = Callable[[Array, int, int], Array]
"""From values of the key, a number of steps and by how much to divide each, to rows (value, exponent, uncertainty)."""


@dataclass(frozen=True, eq=False, repr=False)
class Threshold(Result):
    """The intervals of one key in which the largest exponent is negative, from `threshold`.

    Attributes:
        uncertainty: Of each end; 0 where the range cuts the interval off.
        samples: Rows of the key's value, the largest exponent and its uncertainty.
        reason: For a graph that is stable nowhere, why.

    >>> import syncframe as sf
    >>> found = sf.threshold(sf.System("x' = (1 - a)*x", {"a": 0}), {"a": (0, 3)}, initial=[0], t_total=1000)
    >>> found.key, [(round(low, 1), high) for low, high in found.stable_intervals]
    ('system.parameters.a', [(1.0, 3.0)])
    """

    _KEYS: ClassVar[tuple[str, ...]] = ("key", "range", "stable_intervals", "uncertainty", "reason")

    key: str
    stable_intervals: tuple[Pair, ...]
    uncertainty: tuple[Pair, ...]
    samples: Array
    reason: str

    def table(self) -> dict[str, Any]:
        rows = np.hstack([np.reshape(part, (-1, 2)) for part in (self.stable_intervals, self.uncertainty)])
        return dict(zip(("low", "high", "low_uncertainty", "high_uncertainty"), rows.T, strict=True))

    @property
    def range(self) -> Pair:
        """The lowest and the highest value that was tried."""
        return float(self.samples[0, 0]), float(self.samples[-1, 0])

    def facts(self) -> list[tuple[str, str]]:
        rows = [("stable", span(*each)) for each in zip(self.stable_intervals, self.uncertainty, strict=True)]
        searched = (self.key, "from {:g} to {:g}".format(*self.range))
        nowhere = ("stable", f"nowhere: {self.reason or 'the largest exponent is never clearly negative'}")
        return [searched, *graph_facts(self.scenario), *(rows or [nowhere])]


def span(ends: Pair, doubts: Pair) -> str:
    def end(value: float, doubt: float) -> str:
        return plus_minus(value, doubt) if doubt else f"{value:g}" + " (the end of the range)" * (value != 0)

    if ends == (-math.inf, math.inf):
        return "any"
    if math.isinf(ends[0] + ends[1]):
        return f"from {end(ends[0], doubts[0])} up" if ends[1] == math.inf else f"up to {end(ends[1], doubts[1])}"
    return "from " + " to ".join(map(end, ends, doubts))


def _signs(rows: Array) -> Array:
    """-1 for clearly stable, 0 for undecided, and 1 for clearly unstable or diverged."""
    return np.where(rows[:, 1] < -rows[:, 2], -1, np.where(abs(rows[:, 1]) <= rows[:, 2], 0, 1))


def _unsure(signs: Array) -> Any:
    """The undecided samples that lie nearest to a stable one."""
    stable, undecided = np.flatnonzero(signs < 0), np.flatnonzero(signs == 0)
    distance = abs(undecided[:, None] - stable).min(axis=1, initial=len(signs))
    return undecided[np.argsort(distance, kind="stable")][: min(_ZOOM, (distance <= _ZOOM).sum())]


def _stretches(signs: Array) -> list[tuple[int, int]]:
    """The first and last sample of each stable stretch. One or two undecided samples do not break it."""
    stable = np.flatnonzero(signs < 0).tolist()
    breaks = [(a, b) for a, b in pairwise(stable) if b - a > 3 or signs[a:b].max() > 0]
    return list(zip([*stable[:1], *(b for _, b in breaks)], [*(a for a, _ in breaks), *stable[-1:]], strict=True))


def _slope(rows: Array) -> float:
    """At the first of some stable rows, over a stretch that is long enough for chance not to count."""
    fall = rows[0, 1] - rows[1:, 1]
    if not len(fall):
        return math.inf
    far = int(np.append(fall[:-1] > 6 * rows[0, 2], True).argmax())
    return float(abs(fall[far] / (rows[far + 1, 0] - rows[0, 0]))) if fall[far] > 2 * rows[0, 2] else math.inf


def _end(rows: Array, sample: Sampler, steepest: float) -> tuple[float, float]:
    """Where a stable stretch ends. The rows lead out of it, and the first is stable.

    The end lies between the last clearly stable value and the first clearly unstable one. Where the exponent stays
    at zero instead, it lies past the last stable value by about the uncertainty over the slope.
    """
    slope = 0.0
    for turn in range(_ROUNDS + 1):
        signs = _signs(rows)
        signs[0], signs[-1] = -1, max(signs[-1], 0)
        unstable = np.flatnonzero(signs[: (signs >= 0).argmax() + (8 if turn == 0 else len(rows))] > 0)
        outside = int(unstable[0] if len(unstable) else (signs >= 0).argmax())
        inside = int(np.flatnonzero(signs[:outside] < 0)[-1])
        slope = slope or min(steepest, abs((rows[outside, 1] - rows[inside, 1]) / (rows[outside, 0] - rows[inside, 0])))
        if turn == _ROUNDS or outside - inside > _ZOOM // 4:
            break
        ends = rows[max(inside - 1, 0), 0], rows[min(outside + 1, len(rows) - 1), 0]
        rows = sample(np.linspace(*ends, _ZOOM), _ZOOM_STEPS, 1)
    low, high = rows[inside, 0], rows[outside, 0]
    if not len(unstable) and slope > 0:
        high += np.sign(high - low) * 2 * rows[inside, 2] / slope
    # What half the step changes, past what chance would, is the step's own error.
    _, halved, chance = sample(np.array([low]), _ZOOM_STEPS, 2)[0]
    step_error = 2 * max(abs(halved - rows[inside, 1]) - chance / 2, 0) / slope if slope > 0 else 0
    width = max(abs(high - low) / 2, rows[inside, 2] / slope if slope > 0 else 0)
    return float(low + high) / 2, float(width + np.nan_to_num(step_error))


class Found(NamedTuple):
    intervals: tuple[Pair, ...]
    uncertainty: tuple[Pair, ...]
    samples: Array


def search(sampler: Sampler, low: float, high: float, least: float = math.inf) -> Found:
    """`least` is the smallest value that could matter, where that is under 10^-4 of the range."""
    taken = []

    def sample(points: Array, steps: int, finer: int) -> Array:
        rows = sampler(points, steps, finer)
        taken.extend([rows] * (finer == 1))
        return rows

    def merged() -> Array:
        rows = np.vstack(taken)
        return rows[rows[:, 0].argsort(kind="stable")]

    # Gains matter by their ratios, so the low end of a wide range gets samples of its own.
    points, first = np.linspace(low, high, _SCAN), min(1e-4, least / (high - low))
    if -high < low < high / 30 and (low >= 0 or least < math.inf):
        count = round(12.5 * math.log10(0.03 / first))
        points = np.union1d(points, max(low, 0) + (high - max(low, 0)) * np.geomspace(first, 0.03, count))
    rows = sample(points, _SCAN_STEPS, 1)
    best = int(np.nan_to_num(rows[:, 1], nan=np.inf).argmin())
    if _signs(rows).min() >= 0 and 0 < best < len(rows) - 1:  # a narrow interval would lie in the deepest dip
        sample(np.linspace(rows[best - 1, 0], rows[best + 1, 0], _ZOOM + 2)[1:-1], _SCAN_STEPS, 1)
        rows = merged()
    if (
        len(unsure := _unsure(_signs(rows))) > 3
    ):  # or chance would pass for a gap, or for an exponent that stays at zero
        rows = rows.copy()
        rows[unsure] = sample(rows[unsure, 0], _ZOOM_STEPS, 1)
    intervals, uncertainty = [], []
    for start, last in _stretches(_signs(rows)):
        left = _end(rows[min(start + 1, last) :: -1], sample, _slope(rows[start : last + 1])) if start else (low, 0.0)
        right = (
            _end(rows[max(last - 1, start) :], sample, _slope(rows[start : last + 1][::-1]))
            if last < len(rows) - 1
            else (high, 0.0)
        )
        intervals.append((float(max(left[0], low)), float(min(right[0], high))))
        uncertainty.append((left[1], right[1]))
    rows = merged()
    return Found(tuple(intervals), tuple(uncertainty), rows[np.diff(rows[:, 0], append=np.inf) > 0])  # the last of each
