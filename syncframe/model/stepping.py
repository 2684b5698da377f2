"""All that a stepper is made from, but for the equations and their parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from .history import Past
from .methods import ADAPTIVE, IMPLICIT


@dataclass(frozen=True)
class Stepping:
    method: str
    origin: float
    dt: float
    """The size of the grid's step."""
    span: float
    """About how long the run is, to tell when it would take too long."""
    longest: float
    """The longest step of an adaptive method."""
    rtol: float
    atol: float
    seed: int
    history: tuple[Past, ...]
    fused: bool | None

    @property
    def adapts(self) -> bool:
        return self.method in ADAPTIVE + IMPLICIT

    def resolution(self, size: Any) -> Any:
        """Below which differences between states of that size may be the method's own."""
        return 300 * (self.rtol * size + self.atol) * self.adapts

    def finer(self, times: float) -> Stepping:
        """With the step divided by that, or else tolerances that would do as much."""
        if self.adapts:
            return replace(self, rtol=max(self.rtol / times**4, 1e-14), atol=self.atol / times**4)
        return replace(self, dt=self.dt / times)
