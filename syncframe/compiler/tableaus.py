"""Explicit Runge-Kutta pairs, whose step adapts. To add one, declare it here and name it in model/methods.py."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from ..model.flow import Array


@dataclass(frozen=True, eq=False)
class Tableau:
    order: int
    a: Array
    """A row for each stage. That of stage `last` gives the new state, whose rate is the next step's first."""
    last: int
    """Any later stages serve the dense output alone."""
    errors: Array
    """The weights of the error's estimate, and of a cruder one by which it is sharpened (zeros for none)."""
    dense: Array
    """y(t + s h) = y + h Σ_j s^(j+1) Σ_i dense[j, i] k_i"""
    dense_order: int
    stable_to: float
    """About how far h·λ may reach along the negative axis."""

    @property
    def c(self) -> Array:
        return np.asarray(self.a.sum(axis=1).round(15))


def _padded(rows: Sequence[Sequence[float]], width: int) -> Array:
    return np.array([[*row, *[0] * (width - len(row))] for row in rows], float)


def tsit5() -> Tableau:
    """Tsitouras's pair of orders 5 and 4 (2011)."""
    # fmt: off
    a = [
        [],
        [0.161],
        [-0.008480655492356989, 0.335480655492357],
        [2.8971530571054935, -6.359448489975075, 4.3622954328695815],
        [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
        [5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
        [0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774],
    ]
    error = [-0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
             0.5823571654525552, -0.45808210592918697, 1 / 66]
    dense: list[list[float]] = [
        [1],
        [-2.763706197274826, 0.1317, 3.9302962368947516, -12.411077166933676, 37.50931341651104,
         -27.896526289197286, 1.5],
        [2.9132554618219126, -0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664, 65.09189467479366, -4],
        [-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
         -34.87065786149661, 2.5],
    ]
    # fmt: on
    return Tableau(5, _padded(a, 7), 6, _padded([error, []], 7), _padded(dense, 7), 4, 3.5)


def dop853() -> Tableau:
    """Dormand and Prince's method of order 8, with Hairer's estimates and dense output. The numbers are SciPy's."""
    from scipy.integrate import DOP853

    a = _padded([*DOP853.A, DOP853.B, *DOP853.A_EXTRA], 16)
    first, b, last, s = np.eye(16)[0], a[12], np.eye(16)[12], Polynomial([0, 1])
    basis = [(s ** (j // 2 + 1) * (1 - s) ** ((j + 1) // 2)).coef[1:].tolist() for j in range(7)]
    dense = _padded(basis, 7).T @ np.vstack([b, first - b, 2 * b - first - last, DOP853.D])
    return Tableau(8, a, 12, _padded([DOP853.E5, DOP853.E3], 16), dense, 7, 6.3)


@cache
def tableau(method: str) -> Tableau:
    return {"tsit5": tsit5, "dop853": dop853}[method]()
