"""A model with tangent vectors, compiled and ready to be walked."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiler import jit, networks, steppers
from ..core.stepper import Stepper
from ..errors import InputError
from ..model.flow import Array
from ..model.network import Network
from ..model.scenario import Scenario
from ..model.starts import generic
from ..model.stepping import Stepping
from ..model.tangent import Tangent, whole
from . import smoothness
from .stepping import stepping_of

_MOST_ENTRIES, _MOST_IN_A_NODE, _MOST_IN_A_NETWORK = 20_000, 600, 3 * 10**7


class Linearisation(NamedTuple):
    stepping: Stepping
    stepper: Callable[[Stepping], Stepper]
    """Of the orbit and the vectors. Its tally, if it has one, is the trace of the Jacobian."""
    orbit_stepper: Callable[[Stepping], Stepper]
    start: Array
    """Of the orbit."""
    vectors: Array
    dimension: int
    name: Callable[[int], str]
    work: int
    """The operations of a right-hand side."""
    check: Callable[[float, Array, float], None]
    """Raises if there is no Jacobian on the way from that time and state, with that step."""
    transverse: bool


def _drawn(scenario: Scenario, start: Array | None, size: int, count: int) -> tuple[Array, Array]:
    """The start, moved so that in chaos each seed has an orbit of its own; and orthonormal vectors."""
    random, start = np.random.default_rng(scenario.seed), scenario._initial_state() if start is None else start
    return start * (1 + 1e-8 * random.normal(size=len(start))), np.linalg.qr(random.normal(size=(size, count)))[0].T


def _stepping(scenario: Scenario, count: int, most: int, size: int) -> Stepping:
    if count > 1 and scenario.model.delayed:
        raise InputError("with delays there are infinitely many exponents, and only the largest is computed.")
    if count > most:
        raise InputError(f"{count:,} exponents of {size:,} variables are too many. Give a count of {most}.")
    return stepping_of(scenario, scenario.t_total or 2**18 * abs(scenario._step))


def of_flow(
    scenario: Scenario, tangent: Tangent, count: int, parameters: Array | None = None, start: Array | None = None
) -> Linearisation:
    model, size = scenario.model, len(tangent.directions)
    values = model._parameter_array() if parameters is None else parameters
    stepping, (start, vectors) = (
        _stepping(scenario, count, _MOST_ENTRIES // size, size),
        _drawn(scenario, start, size, count),
    )
    start = generic(start) if tangent.onto else start
    flow, by_state = tangent.flow(count), dict(zip(model._flow.state, start, strict=True))
    orbit = [state for state in flow.state if state in by_state]

    def check(t: float, state: Array, dt: float) -> None:
        if model._is_fed:
            smoothness.refuse_jumps(tangent)
        elif smoothness.is_suspect(tangent):
            smoothness.check(tangent, values, by_state | dict(zip(orbit, state, strict=True)), t, dt)

    return Linearisation(
        stepping,
        lambda how: steppers.of_flow(model, flow, values, how, orbit=len(orbit)),
        lambda how: steppers.of_flow(model, tangent.needed(), values, how),
        np.array([by_state[state] for state in orbit]),
        vectors,
        size,
        lambda index: str(orbit[index].name),
        jit.size_of(flow) * (1 if stepping.method == "rk4" and not model.delayed else 3),
        check,
        bool(tangent.onto),
    )


def of_network(
    scenario: Scenario, network: Network, count: int, parameters: Array | None = None, start: Array | None = None
) -> Linearisation:
    """Every direction but a pinned node's reference, which is a given signal."""
    width, values = len(network.variables), network._parameter_array() if parameters is None else parameters
    size = network._free_size
    stepping = _stepping(scenario, count, max(1, min(_MOST_IN_A_NODE // width, _MOST_IN_A_NETWORK // size)), size)
    smoothness.refuse_jumps(whole(network._pair))
    start, vectors = _drawn(scenario, start, size, count)
    return Linearisation(
        stepping,
        lambda how: steppers.of_network(network, values, how, count),
        lambda how: steppers.of_network(network, values, how),
        start,
        np.pad(vectors, [(0, 0), (0, network._size - size)]),
        size,
        network._state_name,
        networks.work(network) * (1 + count) * (1 if stepping.method == "rk4" and not network.delayed else 3),
        lambda *_: None,
        False,
    )
