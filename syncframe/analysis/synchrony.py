"""What one simulated run says about synchronization: whether, when and how fast.

The error is the largest Euclidean distance of any node from node 1, with angles wrapped. It is watched at every
step, whatever rows are kept, and its peak is stored per bin of steps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ..core.grid import Grid
from ..model.angles import squared_distance
from ..model.flow import Above, Array, Flow, Model

_BINS_PER_OCTAVE = 2**12
_ROUNDING = 1e-13  # of the size of the state: an error below this is noise
_TAIL = 0.05  # of the run: for how long the error must have stayed small


class Synchrony(NamedTuple):
    synchronized: bool
    time: float | None
    rate: float | None
    threshold: float


def wrapped(apart: Array, angles: Sequence[int]) -> Array:
    """Differences of shape (..., variable), with those of angles brought within half a turn, in place."""
    for angle in angles:
        apart[..., angle] -= math.tau * np.rint(apart[..., angle] / math.tau)
    return apart


def error(states: Array, angles: Sequence[int]) -> Array:
    """From states of shape (..., node, variable)."""
    with np.errstate(all="ignore"):
        apart = wrapped(states[..., 1:, :] - states[..., :1, :], angles)
        distance = np.sqrt(sum(part * part for part in np.moveaxis(apart, -1, 0)))  # in one order, for any layout
        extreme = (distance < 1e-150) | (distance > 1e150)  # where the squares leave the range of a float
        if extreme.any() and apart[extreme].any():
            distance[extreme] = np.hypot.reduce(abs(apart[extreme]), axis=-1)
    return np.asarray(distance.max(axis=-1))


def _larger(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    return Above(a, b, a, b)


def squared_error(model: Model) -> sympy.Expr:
    first, *others = model._nodes
    return reduce(_larger, [squared_distance(first, node, model._angles) for node in others])


def watched(model: Model) -> Flow:
    """The flow with one tally: the peak of the squared error."""
    peak = sympy.Symbol("%peak")
    return replace(model._flow, tallies=((peak, _larger(squared_error(model), peak)),))


def bin_edges(steps: int, finest: int = 1) -> NDArray[np.int64]:
    """A bin for each of the first 8,192 steps, or groups of `finest`; then bins double in width as the count does."""
    if finest > 1:
        return np.minimum(finest * bin_edges(-(-steps // finest)), steps)
    edges = [np.arange(1, min(steps, _BINS_PER_OCTAVE))]
    width = 1
    while (low := width * _BINS_PER_OCTAVE) < steps:
        edges.append(np.arange(low, min(2 * low, steps), width))
        width *= 2
    return np.concatenate([*edges, [steps] * (steps > 0)]).astype(np.int64)


def threshold(initial_error: Any, size: Any, tolerance: float) -> Array:
    """Below which the error counts as synchronized. `size` is the initial state's."""
    return np.asarray(np.maximum(tolerance * initial_error, _ROUNDING * size))


def settling_times(grid: Grid, edges: NDArray[np.int64], late: Array) -> Array:
    """From the last time at which the error was above the threshold (NaN for never). NaN if that was too late."""
    t = grid.at(np.append(0, edges))
    elapsed = abs(t - t[0])
    last = np.searchsorted(elapsed, abs(np.nan_to_num(late - t[0])) * (1 - 1e-15)).clip(max=len(t) - 1)
    settled = np.where(elapsed[last] < (1 - _TAIL) * elapsed[-1], t[np.minimum(last + 1, len(t) - 1)], np.nan)
    return np.where(np.isnan(late), t[0], settled)


def measure(
    grid: Grid, edges: NDArray[np.int64], peaks: Array, size: float, tolerance: float, resolution: float
) -> Synchrony:
    """Judge the peaks of the error, of which the first is the initial error."""
    t, limit = grid.at(np.append(0, edges)), float(threshold(peaks[0], size, tolerance))
    time = float(settling_times(grid, edges, np.append(np.nan, t[peaks > limit])[-1]))
    elapsed = abs(t - t[0])
    floor = max(_ROUNDING * size, resolution, 2 * peaks[elapsed >= (1 - _TAIL) * elapsed[-1]].max())
    return Synchrony(not np.isnan(time), None if np.isnan(time) else time, _rate(elapsed, peaks, floor), limit)


def _rate(elapsed: Array, peaks: Array, floor: float) -> float | None:
    """The least-squares slope of -log(error), over its last descent, if that spans a factor of ten."""
    high = peaks.max()
    if not 10 * floor < high < np.inf:
        return None
    descent = slice(np.flatnonzero(peaks >= high / 2)[-1], np.flatnonzero(peaks > floor)[-1] + 1)
    t, y = elapsed[descent], peaks[descent]
    t, y = t[y > 0], np.log(y[y > 0])
    if len(t) < 3:
        return None
    slope = float(np.polyfit(t - t[0], y, 1, w=np.sqrt(np.gradient(t)))[0])
    return -slope if slope < 0 else None
