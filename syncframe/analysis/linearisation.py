"""A model with tangent vectors, compiled and ready to be walked."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiler import jit, networks
from ..core.stepper import Stepper
from ..errors import InputError
from ..model.flow import Array
from ..model.network import Network
from ..model.scenario import Scenario
from ..model.tangent import Tangent, whole
from . import smoothness

_MOST_ENTRIES, _MOST_IN_A_NODE, _MOST_IN_A_NETWORK = 20_000, 600, 3 * 10**7


class Linearisation(NamedTuple):
    stepper: Stepper
    """Of the orbit and the vectors. Its tally, if it has one, is the trace of the Jacobian."""
    orbit_stepper: Callable[[], Stepper]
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
    random, start = np.random.default_rng(scenario.seed), scenario.initial_state() if start is None else start
    return start * (1 + 1e-8 * random.normal(size=len(start))), np.linalg.qr(random.normal(size=(size, count)))[0].T


def _check_count(count: int, most: int, size: int) -> None:
    if count > most:
        raise InputError(f"{count:,} exponents of {size:,} variables are too many. Give a count of {most}.")


def of_flow(scenario: Scenario, tangent: Tangent, count: int) -> Linearisation:
    model, size, parameters = scenario.model, len(tangent.directions), scenario.model.parameter_array()
    _check_count(count, _MOST_ENTRIES // size, size)
    flow, (values, vectors) = tangent.flow(count), _drawn(scenario, None, size, count)
    start = dict(zip(model.flow.state, values, strict=True))
    orbit = [state for state in flow.state if state in start]

    def check(t: float, state: Array, dt: float) -> None:
        if smoothness.is_suspect(tangent):
            smoothness.check(tangent, parameters, start | dict(zip(orbit, state, strict=True)), t, dt)

    return Linearisation(
        jit.stepper(flow, parameters, fused=scenario.fused),
        lambda: jit.stepper(tangent.needed(), parameters),
        np.array([start[state] for state in orbit]),
        vectors,
        size,
        lambda index: str(orbit[index].name),
        jit.size_of(flow),
        check,
        bool(tangent.onto),
    )


def of_network(
    scenario: Scenario, network: Network, count: int, parameters: Array | None = None, start: Array | None = None
) -> Linearisation:
    """Every direction but a pinned node's reference, which is a given signal."""
    width, values = len(network.variables), network.parameter_array() if parameters is None else parameters
    size = network.size - width * network.graph.pinned
    _check_count(count, max(1, min(_MOST_IN_A_NODE // width, _MOST_IN_A_NETWORK // size)), size)
    smoothness.refuse_jumps(whole(network.pair))
    start, vectors = _drawn(scenario, start, size, count)
    return Linearisation(
        networks.stepper(network, values, count),
        lambda: networks.stepper(network, values),
        start,
        np.pad(vectors, [(0, 0), (0, network.size - size)]),
        size,
        network.state_name,
        networks.work(network) * (1 + count),
        lambda *_: None,
        False,
    )
