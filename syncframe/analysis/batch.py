"""A batch of runs of one flow, each with its own parameters and start, stepped across SIMD lanes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler import steppers
from ..core.adaptive import TRIES_ROW
from ..core.lanes import RESCALE_STEPS, Lanes
from ..core.pace import paced
from ..model.flow import Array, Flow, Model
from ..model.stepping import Stepping
from . import step_check
from .stepping import is_stiff, trial_seeds


class Batch:
    """Arrays go in and come out with a row for each run."""

    def __init__(
        self,
        model: Model,
        flow: Flow,
        parameters: Array,
        starts: Array,
        stepping: Stepping,
        trials: Any,
        orbit: int | None = None,
    ) -> None:
        """With delays, it takes one run alone. The states past the `orbit` are a tangent vector."""
        self.count, self.width, self.adapts = len(starts), steppers.lanes_for(flow), stepping.adapts
        self.state, self.tallies = self.packed(starts), self.packed(np.zeros((self.count, len(flow.tallies))))
        packed, self.limit = self.packed(parameters), step_check.limit_for(model)
        self.stepper = steppers.of_flow(model, flow, packed[0].ravel(), stepping, self.width, orbit)
        if flow.whites:  # the seed is the first of the stepper's own parameters
            packed = self.packed(np.column_stack([parameters, trial_seeds(stepping.seed, trials)]))
        self.lanes = Lanes(self.stepper, self.state, packed, self.tallies)

    def packed(self, rows: Array) -> Array:
        """As (group, column, lane). The lanes left over repeat the last run."""
        groups = -(-self.count // self.width)
        filled = rows[np.minimum(np.arange(groups * self.width), self.count - 1)]
        return np.ascontiguousarray(filled.reshape(groups, self.width, rows.shape[1]).transpose(0, 2, 1))

    def rows(self, packed: Array) -> Array:
        groups, columns, _ = packed.shape
        return packed.transpose(0, 2, 1).reshape(groups * self.width, columns)[: self.count].copy()

    def go(self, t0: float, dt: float, first: int, last: int, walk: Callable[..., None] | None = None) -> None:
        """In pieces of whole blocks of steps, so that where a vector is rescaled does not depend on the pace."""
        done = first
        for goal in paced("runs", -((first - last) // RESCALE_STEPS), first=max(1, 2**17 // self.state.size)):
            (walk or self.lanes.advance)(t0, dt, done, done := min(first + goal * RESCALE_STEPS, last))

    @property
    def tries(self) -> Array:
        """The steps that an adaptive method tried in each run."""
        return self.lanes.memories[:, TRIES_ROW].ravel()[: self.count]

    @property
    def stalled_by_stiffness(self) -> NDArray[np.bool_]:
        """Of an adaptive method."""
        return np.asarray(is_stiff(self.lanes.memories).ravel()[: self.count])

    def is_coarse(self, t: float, dt: float) -> NDArray[np.bool_]:
        """By one step against two of half the length, beside the largest variable. Changes nothing."""
        if self.adapts:
            return np.zeros(self.count, bool)
        state, tallies, ends = self.state.copy(), self.tallies.copy(), []
        self.stepper.trying = self.stepper.frozen = True
        for count in (1, 2):
            self.lanes.advance(t, dt / count, 0, count)
            ends.append(self.rows(self.state))
            self.state[:], self.tallies[:] = state, tallies
        self.stepper.trying = self.stepper.frozen = False
        size = np.maximum(abs(ends[1]), abs(self.rows(state))).max(axis=1, initial=1e-300)
        return np.asarray(abs(ends[0] - ends[1]).max(axis=1, initial=0) > self.limit * size)
