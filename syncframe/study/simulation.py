"""The commands `run` and `show`."""

from __future__ import annotations

from typing import Any

from ..analysis.derivation import Derivation
from ..analysis.result import announced
from ..analysis.run import Run, integrate
from ..errors import DivergenceError
from .scenarios import Subject, resolve


def simulate(
    subject: Subject,
    /,
    initial: Any = None,
    t_end: float | None = None,
    dt: float | None = None,
    *,
    t_start: float | None = None,
    every: int | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    fused: bool | None = None,
    method: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    history: Any = None,
    keep: bool = True,
) -> Run:
    """Integrate, by default with RK4. The settings are those of the [run] table, and override a scenario's.

    With `keep=False` a long run's rows are not stored, and `save` streams them in flat memory.
    A run that diverges raises DivergenceError, whose `partial` is the run up to there.

    >>> simulate("lorenz-replacement").synchronized
    True
    """
    scenario = resolve(
        subject,
        initial=initial,
        t_start=t_start,
        t_end=t_end,
        dt=dt,
        every=every,
        seed=seed,
        tolerance=tolerance,
        fused=fused,
        method=method,
        rtol=rtol,
        atol=atol,
        history=history,
    )
    run = integrate(scenario, keep)
    if run.divergence:
        raise DivergenceError(run.divergence, run)
    return announced(run)


def show(subject: Subject, /) -> Derivation:
    """The derived equations: print the result, or take its `latex`.

    >>> print(show("pendulum").text.splitlines()[1])
    y' = -g*sin(x)/l
    """
    scenario = resolve(subject)
    return Derivation(scenario, scenario.model.warnings)
