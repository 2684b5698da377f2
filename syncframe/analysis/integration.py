"""Drives the core along a grid, a block of rows at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ..compiler import networks
from ..compiler.jit import stepper
from ..core.grid import Grid
from ..core.march import March
from ..core.pace import paced
from ..core.stepper import Stepper
from ..model.flow import Array, Model
from ..model.network import Network
from ..model.scenario import Scenario
from . import step_check, synchrony

BLOCK_VALUES = 2**16


def by_node(model: Model, rows: Array) -> Array:
    """Rows of states as (row, node, variable)."""
    shape = model.node_count, len(model.variables)
    return model.laid_out(rows)[:, : shape[0] * shape[1]].reshape(len(rows), *shape)


class Integration:
    """One pass over a scenario's grid. It is deterministic, so rows need not be stored to be had again."""

    def __init__(self, scenario: Scenario, grid: Grid, parameters: Array | None = None, start: Array | None = None):
        """`parameters` and `start` take the place of the scenario's."""
        self.model, self.grid = (model := scenario.model), grid
        coupled = model.node_count > 1
        parameters = model.parameter_array() if parameters is None else parameters
        if isinstance(model, Network):
            self.stepper: Stepper = networks.stepper(model, parameters, watched=True)
        else:
            self.stepper = stepper(
                synchrony.watched(model) if coupled else model.flow, parameters, fused=scenario.fused
            )
        self.start = scenario.initial_state() if start is None else start
        finest = min(16, grid.steps // 64) if model.size > 1000 else 1  # a large state is slow to hand over
        self.edges = synchrony.bin_edges(grid.steps if coupled else 0, finest)
        self.march = March(self.stepper, self.start, grid.start, grid.dt, grid.every, self.edges)
        self.state = self.march.state
        self.probes: list[tuple[float, Array]] = []
        self.failed_dt = 0.0
        """The length of the step that failed, if one did. `grid` then ends before it."""

    def rows(self, into: Array | None = None) -> Iterator[Array]:
        """The kept rows, in blocks. Given an array for them all, the blocks are views of it."""
        grid, march, size = self.grid, self.march, self.stepper.size
        block_rows, done = max(1, BLOCK_VALUES // size), 0

        def room(count: int) -> Array:
            return np.empty((count, size)) if into is None else into[done : done + count]

        def current() -> Array:
            (block := room(1))[0] = self.state
            return block

        yield current()
        done += 1
        probes = deque(step_check.probe_steps(grid.steps, size))
        for goal in paced("integrating", grid.full, block_rows * grid.every, min(32, block_rows)):
            block, kept = room(goal // grid.every - march.n // grid.every), 0
            while probes and probes[0] <= goal and not march.failed:
                kept += march.to(probes.popleft(), block[kept:])
                self.probes.append((grid.start + march.n * grid.dt, self.state.copy()))
            kept += march.to(goal, block[kept:])
            yield block[:kept]
            done += kept
            if march.failed:
                self.failed_dt = grid.dt
                break
        if grid.steps > grid.full and not march.failed:
            self._short_step()
        if self.failed_dt:
            self.grid = grid.cut(march.n)
        if done < self.grid.rows:
            yield current()

    def _short_step(self) -> None:
        t = self.grid.start + self.grid.full * self.grid.dt
        self.probes = self.probes or [(t, self.state.copy())]
        state = self.stepper.step(self.state, t, self.grid.end - t)
        if not np.isfinite(state).all():
            self.failed_dt = self.grid.end - t
            return
        self.state = state
        self.march.bins[-1:] = self.stepper.tallies

    def step_error(self, probes: int | None = None) -> step_check.StepError | None:
        dt = self.grid.dt if self.grid.full or self.failed_dt else self.grid.end - self.grid.start
        return step_check.check(self.stepper, self.probes[:probes], dt, self.model)

    def judged(self, tolerance: float) -> synchrony.Synchrony:
        """Of a finished run of coupled nodes."""
        first = by_node(self.model, self.start[None])[0]
        peaks = np.append(synchrony.error(first, self.model.angles), np.sqrt(self.march.bins))
        return synchrony.measure(self.grid, self.edges, peaks, abs(first).max(), tolerance)

    def divergence(self) -> str:
        """What stopped being finite, when, and what to do about it."""
        # NaN spreads from stage to stage. The shortest step that fails shows where it began.
        good, bad = 0.0, self.failed_dt
        for _ in range(40 if self.stepper.size < 10**5 else 8):
            middle = (good + bad) / 2
            finite = np.isfinite(self.stepper.step(self.state, self.grid.end, middle)).all()
            good, bad = (middle, bad) if finite else (good, middle)
        reach = bad if good else self.failed_dt * 1e-300
        broken = ~np.isfinite(self.stepper.step(self.state, self.grid.end, reach))
        index = int(np.argmax(np.where(broken, abs(self.state), -1)))
        dt = abs(self.grid.dt)
        early = self.step_error(probes=1) if self.grid.steps else None
        finer = early.dt if early else dt / 10
        if abs(self.state).max() > 1e3 * (1 + abs(self.probes[0][1]).max()) or early:
            cause = f"Try dt = {finer:g}; if it ends at the same time again, the solution itself blows up."
        else:
            cause = f"Look for a division by zero, or a root or log of a negative number; or try dt = {finer:g}."
        return (
            f"the run diverged at t = {self.grid.end + self.failed_dt:.6g}: {self.model.state_name(index)} is no "
            f"longer finite (it was {self.state[index]:.3g} a step before). {cause}"
        )
