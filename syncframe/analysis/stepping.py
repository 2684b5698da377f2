"""How a scenario is to be stepped, and what to say when a method gives up."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core import adaptive
from ..errors import InputError
from ..model.methods import ADAPTIVE, IMPLICIT
from ..model.scenario import Scenario
from ..model.stepping import Stepping
from . import forcing

STIFF_METHODS = 'method = "lsoda" or "radau"'

_PULSE = 32  # the steps of the grid that one step may span, where the equations depend on the time


def refuse_implicit(scenario: Scenario) -> None:
    if (method := scenario.integrator) in IMPLICIT:
        raise InputError(f"{method} is for single runs. For this, set run.method to rk4, {' or '.join(ADAPTIVE)}.")


def stepping_of(scenario: Scenario, span: float | None = None) -> Stepping:
    """For the scenario's run; or for an analysis that runs forward for about that long."""
    method, dt, model = scenario.integrator, abs(scenario.step), scenario.model
    if span is not None:
        refuse_implicit(scenario)
    signed = scenario.end - scenario.t_start if span is None else span
    if signed < 0 and (model.delayed or model.noisy):
        raise InputError("equations with delays or noise cannot be run backwards.")
    rtol, atol = scenario.tolerances
    longest = math.inf
    if method in ADAPTIVE + IMPLICIT and forcing.is_forced(scenario):
        longest = forcing.resolving_step(scenario, math.copysign(min(_PULSE * dt, abs(signed)), signed), signed)
    seed, history = scenario.seed % 2**53, scenario.past if model.delayed else ()
    return Stepping(method, scenario.t_start, dt, abs(signed), longest, rtol, atol, seed, history, scenario.fused)


def trial_seeds(seed: int, trials: Any) -> Any:
    """Each trial has noise of its own, and the first that of the single run."""
    return (seed % 2**53 + np.asarray(trials, np.int64) * 2**32) % 2**53


def is_stiff(memory: Any) -> Any:
    """Of an adaptive stepper's (..., row, lane): whether each lane was given up for stiffness."""
    return memory[..., adaptive.STATUS_ROW, :] == adaptive.IS_STIFF


def stiffness(method: str, memory: Any) -> str:
    t, step = memory[[adaptive.TIME_ROW, adaptive.STEP_ROW], 0]
    return (
        f"the equations are stiff near t = {t:.6g}: {method} would crawl on in steps of {abs(step):.2g}. "
        f"Use {STIFF_METHODS}; or if the orbit slides along a jump in them, smooth that."
    )
