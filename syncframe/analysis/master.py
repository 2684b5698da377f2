"""The master stability function as a result, and the gains that it allows on a graph."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.flow import Array
from .laplacian import Modes
from .result import numbers
from .threshold import Found, Pair, Threshold, span


@dataclass(frozen=True, eq=False, repr=False)
class MasterStability(Threshold):
    """The largest exponent of a mode, against alpha = gain × its eigenvalue. From `msf`.

    `samples` and `stable_intervals` are along the real axis.

    Attributes:
        plane: Real parts, imaginary parts, and the exponent at each (real, imaginary).
        eigenvalues: The graph's, without the zero of the common motion and with one of each conjugate pair; or None.
        outline: Whether those are only the outermost, as for a large graph.
        gain: The scenario's; 1 where the coupling has no one gain, and alpha is then a factor on all of it.
        stable_gains: Those that synchronize the graph. They reach infinity if the function is negative to the end of
            the search.

    >>> import syncframe as sf
    >>> drift = sf.System("x' = x", initial=[0])
    >>> function = sf.msf(sf.couple(drift, "diffusive", network={"graph": "complete", "nodes": 4}), t_total=500)
    >>> function.eigenvalues.real.round(6).tolist(), round(function.stable_gains[0][0], 2)
    ([4.0], 0.25)
    """

    _KEYS = (*Threshold._KEYS, "eigenvalues", "outline", "gain", "stable_gains", "gain_uncertainty")

    plane: tuple[Array, Array, Array] | None
    eigenvalues: Any
    outline: bool
    gain: float
    stable_gains: tuple[Pair, ...] | None
    gain_uncertainty: tuple[Pair, ...]
    _reach: float
    """The alpha up to which those were sought."""

    def table(self) -> dict[str, Any]:
        columns = [self.samples[:, 0], 0 * self.samples[:, 0], self.samples[:, 1]]
        if self.plane:
            parts = (*np.meshgrid(*self.plane[:2], indexing="ij"), self.plane[2])
            columns = [np.append(column, part) for column, part in zip(columns, parts, strict=True)]
        uncertainty = np.pad(self.samples[:, 2], (0, len(columns[0]) - len(self.samples)), constant_values=np.nan)
        return dict(
            zip(
                ("alpha_real", "alpha_imaginary", "exponent", "exponent_uncertainty"),
                (*columns, uncertainty),
                strict=True,
            )
        )

    @property
    def _gains_in_words(self) -> str:
        spans = [span(*each) for each in zip(self.stable_gains or (), self.gain_uncertainty, strict=False)]
        reach = f"{self._reach:g}"
        if not spans:
            return f"none: {self.reason or f'at each gain some mode is unstable, for alpha up to {reach}'}"
        beyond = f", if the function stays negative past alpha = {reach}"
        return ", and ".join(spans) + beyond * bool(np.isinf(self.stable_gains or ()).any())

    def _graph_facts(self) -> list[tuple[str, str]]:
        if self.eigenvalues is None:
            return []
        sizes, kind = abs(self.eigenvalues), "complex, of sizes " * bool(self.eigenvalues.imag.any())
        spectrum = kind + " to ".join(dict.fromkeys(f"{each:.4g}" for each in (sizes.min(), sizes.max())))
        if not kind and (len(sizes) <= 4 or self.eigenvalues.real.min() < 0):
            spectrum = numbers(np.sort(self.eigenvalues.real), 4)
        return [("Laplacian's eigenvalues", spectrum), ("gains that synchronize", self._gains_in_words)]

    def facts(self) -> list[tuple[str, str]]:
        *rows, last = super().facts()
        last = last if self.stable_intervals else ("stable", "nowhere: the function is never clearly negative")
        return [*rows, last, *self._graph_facts()]


def gains(function: Found, modes: Modes) -> tuple[tuple[Pair, ...], tuple[Pair, ...]]:
    """Those at which every one of some positive eigenvalues is stable, and the uncertainty of each end.

    Where only the extremes are known, the others are taken to fill the space between them.
    """
    values = modes.eigenvalues.real
    blocks = [(each, each) for each in values] if modes.whole else [(values.min(), values.max())]
    allowed = [((-math.inf, 0.0), (math.inf, 0.0))]
    for block in blocks:
        own = [
            (max((a / each, da / each) for each in block), min((b / each, db / each) for each in block))
            for (a, b), (da, db) in zip(function.intervals, function.uncertainty, strict=True)
        ]
        cuts = ((max(a, c), min(b, d)) for a, b in allowed for c, d in own)
        allowed = [(low, high) for low, high in cuts if low[0] < high[0]]
    return tuple((float(a[0]), float(b[0])) for a, b in allowed), tuple((float(a[1]), float(b[1])) for a, b in allowed)
