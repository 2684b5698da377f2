"""The command `msf`, and the gains that synchronize a graph."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis import laplacian, master, modes
from ..analysis.master import MasterStability
from ..analysis.measure_names import OF_TANGENT
from ..analysis.result import announced
from ..analysis.threshold import Found, search
from ..errors import InputError, located
from ..model import probe, values
from ..model.coupled import Coupled
from ..model.flow import Array
from ..model.graphs import read_network
from ..model.network import Network
from ..model.scenario import Scenario
from ..model.starts import frozen
from .plan import Plan
from .sampling import Sampling
from .scenarios import Source, for_exponents
from .sweeps import carry_out
from .variation import Template

_PLANE, _PLANE_STEPS = (48, 32), 30_000


def applies(scenario: Scenario, network: Network) -> bool:
    """Whether a mode's exponent depends on the gain and the eigenvalue through their product alone."""
    parameters = network._parameter_array()[None]
    return (
        not modes.obstacles(scenario, network, parameters)[0] and modes.is_diffusive(scenario, network, parameters)[0]
    )


def _plan(scenario: Scenario, axes: Mapping[Any, Array]) -> Plan:
    """A sweep of a probe, with an axis for each of some parameters."""
    slots = {str(symbol): ([scenario.model._flow.parameters.index(symbol)], list[int]()) for symbol in axes}
    return Plan(scenario, dict(zip(slots, axes.values(), strict=True)), Template(scenario, slots), OF_TANGENT, "", None)


def _along(
    scenario: Scenario, network: Network, eigenvalues: Sequence[complex], low: float, high: float, sampling: Sampling
) -> Found:
    """The gains at which all these modes are stable."""
    probes = [modes.of_mode(scenario, network, mode) for mode in eigenvalues]
    gain, largest = network._gain or probe.FACTOR, max(map(abs, eigenvalues)) or 1
    cost = sum(1 + (mode.imag != 0) for mode in eigenvalues) / 2
    sampler = sampling.sampler(probes, lambda each, points: _plan(each, {gain: points}), cost)
    return search(sampler, low, high, 1e-4 / abs(scenario._step) / largest)


def _is_positive(spectrum: laplacian.Modes) -> bool:
    return spectrum.real and spectrum.eigenvalues.real.min() > 0


def _why_none(network: Network, function: Found) -> str:
    """Where there is a plain reason that no gain will do."""
    if obstacle := laplacian.structure(network._graph).obstacle:
        return obstacle
    spectrum, ends = laplacian.modes(network._graph), function.intervals
    if not (_is_positive(spectrum) and len(ends) == 1 and ends[0][0] > 0 and function.uncertainty[0][1]):
        return ""
    ratio, room = spectrum.eigenvalues.real.max() / spectrum.eigenvalues.real.min(), ends[0][1] / ends[0][0]
    words = f"the eigenvalues span a factor of {ratio:.4g}, and the stable interval of alpha only {room:.3g}"
    return words if ratio > room else ""


def gains_between(
    scenario: Scenario, network: Network, low: float, high: float, sampling: Sampling
) -> tuple[Found, str]:
    """Those that synchronize the graph; and a reason, for where there are none."""
    spectrum = laplacian.modes(network._graph)
    sampled = spectrum.sample(modes.SAMPLED)
    extremes = np.outer([low, high], sampled.real)
    if not _is_positive(spectrum):
        return _along(scenario, network, list(sampled), low, high, sampling), _why_none(
            network, Found((), (), extremes)
        )
    function = _along(scenario, network, [1], extremes.min(), extremes.max(), sampling)
    intervals, uncertainty = [], []
    for (a, b), (da, db) in zip(*master.gains(function, spectrum), strict=True):
        if a < high and b > low:
            intervals.append((a if da and a > low else low, b if db and b < high else high))
            uncertainty.append((da * (a > low), db * (b < high)))
    points = np.union1d(np.linspace(low, high, 200), np.ravel(intervals))
    alpha, *columns = function.samples.T
    curves = (np.interp(np.outer(points, spectrum.sample(256).real), alpha, column) for column in columns)
    samples = np.column_stack([points, *modes.largest(*curves)])
    return Found(tuple(intervals), tuple(uncertainty), samples), _why_none(network, function)


def _plane(scenario: Scenario, network: Network, real: Any, imaginary: Any, sampling: Sampling) -> Any:
    mode = modes.of_mode(scenario, network, 0j, rotating=True)
    mode = replace(mode, t_total=mode.t_total or (mode.transient or 0) + _PLANE_STEPS * abs(mode._step))
    axes = {probe.REAL: np.linspace(real[0], real[1], _PLANE[0])}
    axes[probe.IMAGINARY] = np.linspace(imaginary[0], imaginary[1], _PLANE[1])
    plan = _plan(mode, axes | {network._gain or probe.FACTOR: np.ones(1)})
    return *axes.values(), carry_out(plan, sampling.workers, sampling.scheduler)["exponent"][..., 0]


def _opened(found: Found, low: float, high: float) -> Found:
    """With an interval that the search cut off reaching to infinity."""
    ends = ((-math.inf if a == low < 0 else a, math.inf if b == high else b) for a, b in found.intervals)
    return found._replace(intervals=tuple(ends))


def function_of(
    scenario: Scenario,
    network: Network,
    sampling: Sampling,
    real: Any = None,
    imaginary: Any = None,
    graph: bool = True,
) -> MasterStability:
    """The `graph`'s gains are sought as far as RK4 can go with the scenario's step, or as its modes lie at its gain."""
    spectrum, gain = laplacian.modes(network._graph), float(network._values[network._gain]) if network._gain else 1.0
    alpha, largest = gain * spectrum.eigenvalues, float(abs(spectrum.eigenvalues).max()) or 1
    top = max(2 / abs(scenario._step), 1.2 * float(abs(alpha).max()))
    bottom = -top if gain < 0 or spectrum.eigenvalues.real.min() < 0 else 0.0
    ends = real or (min(0.0, 1.2 * float(alpha.real.min())), top)
    function = wide = _along(scenario, network, [1], ends[0], ends[1], sampling)
    gains: Any = (None, ())
    if graph and _is_positive(spectrum):
        wide = function if ends == (bottom, top) else _along(scenario, network, [1], bottom, top, sampling)
        gains = master.gains(_opened(wide, bottom, top), spectrum)
    elif (
        graph
        and laplacian.structure(network._graph).obstacle
        and ends[0] <= 0 < ends[1]
        and not any(a <= 0 <= b for a, b in function.intervals)
    ):
        gains = (), ()
    elif graph:
        reach = bottom / largest, top / largest
        gains = _opened(_along(scenario, network, list(spectrum.sample(modes.SAMPLED)), *reach, sampling), *reach)[:2]
    plane = None
    if imaginary or not spectrum.real:
        inner = [end for each in function.intervals for end in each if end not in ends]
        width = 1.3 * max([abs(alpha).max(), *inner[:2]]) or ends[1]
        height = max(1.3 * abs(alpha.imag).max(), width / 2)
        plane = _plane(scenario, network, real or (ends[0], width), imaginary or (0, height), sampling)
    reason, doubts = _why_none(network, wide) * (gains[0] == ()), (*network.warnings, *sampling.doubts)
    eigenvalues = spectrum.eigenvalues.astype(complex) if graph else None, not spectrum.whole
    return MasterStability(
        scenario, doubts, "alpha", *function, reason, plane, *eigenvalues, gain, gains[0], gains[1], top
    )


def msf(
    source: Source,
    /,
    range: Any = None,
    imaginary: Any = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    **settings: Any,
) -> MasterStability:
    """The master stability function of a coupled model, over a range of alpha = gain × Laplacian eigenvalue.

    With a range of `imaginary` parts, or on a graph with complex eigenvalues, it is taken over the plane too.
    The other arguments are those of `sweep`.

    >>> import syncframe as sf
    >>> round(sf.msf(sf.couple("lorenz", "diffusive", via="x"), (0, 20), t_total=2000).stable_intervals[0][0])
    8
    """
    scenario = for_exponents(source, settings)
    with located("range"):
        real = None if range is None else values.interval(range)
    with located("imaginary"):
        imaginary = None if imaginary is None else values.interval(imaginary)
    given, model = scenario, scenario.model
    if isinstance(model, Coupled):
        if model._systems[0] != model._systems[1]:
            raise InputError("the master stability function is for identical nodes. Leave [response] out.")
        with located("a master stability function is about graphs"):
            chain = read_network({"graph": "chain", "nodes": 2})
            model = Network(model._systems[0], model.scheme, model.options, chain)
        scenario = replace(scenario, model=model, initial=frozen(scenario.starts[:2]))
    if not isinstance(model, Network):
        raise InputError('msf needs a [coupling], such as scheme = "diffusive" with via = ["x"].')
    if not applies(scenario, model):
        why = (
            modes.obstacles(scenario, model, model._parameter_array()[None])[0]
            or "the coupling does not vanish between equal nodes"
        )
        raise InputError(f"there is no master stability function, since {why}. Use stability.")
    found = function_of(scenario, model, Sampling(workers, scheduler), real, imaginary, model is given.model)
    return announced(replace(found, scenario=given))
