"""Lyapunov exponents, as a result."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.flow import Array
from ..model.methods import ADAPTIVE
from ..model.scenario import Scenario
from . import benettin
from .linearisation import Linearisation
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """Lyapunov exponents, largest first."""

    kind: str
    """Of which directions: "lyapunov" (all), "transverse" or "conditional"."""
    dimension: float
    """How many there are in all: with delays, infinitely many."""
    exponents: Array
    uncertainty: Array
    """Half the width of a 95% interval, which allows for scatter, drift and the step."""
    mean_divergence: float
    """The mean trace of the Jacobian, to which all the exponents add up. NaN for a network, or with delays."""
    t_total: float
    transient: float
    """The time that was dropped, the vectors' warm-up included."""
    dt: float
    history: Array
    """Rows of the time and the running estimate of each exponent."""

    @classmethod
    def of(cls, scenario: Scenario, kind: str, linear: Linearisation) -> Spectrum:
        *found, doubts = benettin.estimate(scenario, linear)
        values: Any = found
        dimension = math.inf if scenario.model.delayed else linear.dimension
        return cls(scenario, (*scenario.model.warnings, *doubts), kind, dimension, *values)

    def about(self, scenario: Scenario) -> Spectrum:
        """As a result of the scenario from which its own was derived."""
        return replace(self, scenario=scenario)

    @property
    def signs(self) -> Array:
        """1 or -1; or 0 where an exponent lies within its uncertainty of zero."""
        return np.where(abs(self.exponents) <= self.uncertainty, 0.0, np.sign(self.exponents))

    @property
    def kaplan_yorke(self) -> float | None:
        """Where the sum of the exponents reaches zero. None if too few were computed, or all are zero."""
        exponents = self.exponents * abs(self.signs)
        sums = np.append(0, np.cumsum(exponents))
        whole = int((sums[1:] >= 0).sum())
        if self.kind != "lyapunov" or not exponents.any() or len(exponents) == whole < self.dimension:
            return None
        return float(whole if whole == self.dimension else whole - sums[whole] / exponents[whole])

    def quoted(self, index: int) -> str:
        """An exponent with as many digits as its uncertainty allows."""
        return plus_minus(self.exponents[index], self.uncertainty[index])

    def table(self) -> dict[str, Any]:
        return {"exponent": self.exponents, "uncertainty": self.uncertainty}

    def _keys(self) -> dict[str, Any]:
        keys = ("exponents", "uncertainty", "kaplan_yorke", "mean_divergence", "t_total", "transient", "dt")
        return {key: getattr(self, key) for key in keys}

    def facts(self) -> list[tuple[str, str]]:
        label = "exponent" if self.kind == "lyapunov" else f"{self.kind} exponent"
        rows = [(f"{label} {i + 1}", self.quoted(i)) for i in range(len(self.exponents))]
        if len(rows) == self.dimension and not math.isnan(self.mean_divergence):
            rows.append(("sum", f"{self.exponents.sum():.6g} (the mean divergence is {self.mean_divergence:.6g})"))
        if self.kaplan_yorke is not None:
            rows.append(("Kaplan-Yorke dimension", f"{self.kaplan_yorke:.4g}"))
        how = f"by {method}" if (method := self.scenario.integrator) in ADAPTIVE else f"in steps of {self.dt:g}"
        how += " of stochastic Heun (Stratonovich)" * (method == "heun")
        return [
            *rows,
            ("averaged", f"from t = {self.transient:.6g} to {self.t_total:.6g}, {how}"),
        ]


def plus_minus(value: float, uncertainty: float) -> str:
    if not 0 < uncertainty < math.inf:
        return f"{value:.6g} ± {uncertainty:g}"
    digits = max(0, 1 - math.floor(math.log10(uncertainty)))
    return f"{value:z.{digits}f} ± {uncertainty:.{digits}f}"
