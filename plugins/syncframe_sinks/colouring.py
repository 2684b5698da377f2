"""What the colour of a node stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from . import style
from .history import History

_LEVELS = 128  # they must fit in a GIF's palette
_TOO_FAST = "#59a14f"  # a green, which the cyclic map lacks


@dataclass(frozen=True)
class Colouring:
    values: Any  # (time, node)
    norm: Any
    map: str
    label: str

    @property
    def scale(self) -> Any:
        return ScalarMappable(self.norm, colormaps[self.map].resampled(_LEVELS).with_extremes(bad=_TOO_FAST))

    def bar(self, figure: Any, **placement: Any) -> None:
        low, high = self.norm.vmin, self.norm.vmax
        clipped = self.map == "viridis" and np.ptp(self.values) > 1.1 * (high - low)
        bar = figure.colorbar(self.scale, extend="both" if clipped else "neither", **placement)
        bar.set_label(self.label, fontsize=10)
        bar.ax.tick_params(labelsize=9)
        bar.minorticks_off()
        if self.map == "twilight":
            bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])


def _name(history: History) -> str:
    return style.label(history.run.scenario.model.variables[0])


def _of_angles(angles: Any, label: str) -> Colouring:
    return Colouring((angles + np.pi) % (2 * np.pi) - np.pi, Normalize(-np.pi, np.pi), "twilight", label)


def by_state(history: History) -> Colouring:
    """The first variable, for times that are close enough to follow its cycles."""
    if history.cyclic:
        return _of_angles(history.first, _name(history))
    spare = 0.03 if history.run.partial else 0.002  # a transient or a divergence must not take all the colours
    ends = np.quantile(history.first, [spare, 1 - spare])
    return Colouring(history.first, Normalize(*style.limits(ends, 0)), "viridis", _name(history))


def by_difference(history: History) -> Colouring:
    """Without the common oscillation, which would alias."""
    if not history.cyclic:
        high = float(history.distance.max()) or 1.0
        low = float(np.clip(np.quantile(history.distance, 0.01), 1e-16 * high, high / 10))
        return Colouring(history.distance.clip(low), LogNorm(low, high), "magma", "distance from the mean state")
    # The median advance, since the mean phase of scattered nodes is noise, and a few fast ones would drag it.
    steps = np.diff(history.first, axis=0, prepend=history.first[:1])
    common = np.median(steps, axis=1, keepdims=True)
    turned = history.first - common.cumsum(axis=0)
    turned -= np.angle(np.exp(1j * turned[-1]).mean())
    too_fast = abs(steps - common) > np.pi
    label = f"{_name(history)} in the co-rotating frame" + "\n(green: too fast to follow)" * bool(too_fast.any())
    return _of_angles(np.where(too_fast, np.nan, turned), label)
