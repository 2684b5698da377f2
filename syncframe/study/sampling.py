"""Sweeps of the largest exponent, as the search for thresholds asks for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..analysis.modes import largest
from ..analysis.threshold import Sampler
from ..model.flow import Array
from ..model.methods import ADAPTIVE
from ..model.scenario import Scenario
from .plan import Plan
from .sweeps import carry_out

_FEWEST_STEPS, _ONE_BY_ONE = 20_000, 3


@dataclass
class Sampling:
    """Who does the work, and the doubts of the first round of each search."""

    workers: Any = None
    scheduler: Any = None
    doubts: dict[str, None] = field(default_factory=dict)

    def sampler(
        self, scenarios: Sequence[Scenario], plan: Callable[[Scenario, Array], Plan], cost: float = 1
    ) -> Sampler:
        """Of the largest exponent among these scenarios. `cost` shortens their runs, unless `t_total` is set."""
        first = True

        def sample(points: Array, steps: int, finer: int) -> Array:
            nonlocal first
            found = []
            for each in scenarios:
                one_by_one = each.model._is_fed
                slower = max(cost, 1) * (_ONE_BY_ONE if one_by_one else 1 if each._integrator == "rk4" else 4)
                total = (each.transient or 0) + max(_FEWEST_STEPS, int(steps / slower)) * abs(each._step)
                each = replace(each, t_total=each.t_total or total)
                if each._integrator in ADAPTIVE:
                    each = replace(each, rtol=max(each._tolerances[0] / finer**4, 1e-14))
                else:
                    each = replace(each, dt=each._step / finer)
                found.append(carry_out(plan(each, points), self.workers, self.scheduler))
            if first:
                self.doubts.update(dict.fromkeys(doubt for each in found for doubt in each.warnings))
                if lost := int(np.any([each.status == "diverged" for each in found], axis=0).sum()):
                    self.doubts[f"the orbit diverged at {lost} of {len(points)} points, which count as not stable."] = (
                        None
                    )
            first = False
            parts = (np.column_stack([each[name] for each in found]) for name in ("exponent", "exponent_uncertainty"))
            return np.column_stack([points, *largest(*parts)])

        return sample
