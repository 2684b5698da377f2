"""Whether nodes that are identical stay so, and hence which exponents describe a coupled model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy
from numpy.typing import NDArray

from ..compiler.jit import evaluator
from ..model import tangent
from ..model.algebra import TIME, substitute
from ..model.flow import Array, Model
from ..model.functions import Abs
from ..model.signals import stood_in

_POINTS = 48


def invariance(model: Model) -> Callable[[Array, Array], NDArray[np.bool_]]:
    """A test, from a start and rows of parameters. Equations that differ in form are compared at states of any size."""
    flow, onto = model._flow, tangent.partners(model)
    there = tangent.identical(model)
    rates = dict(zip(flow.state, stood_in(substitute(rate, there) for rate in flow.derivatives), strict=True))
    pairs = [(rates[own], rates[partner]) for own, partner in onto.items() if rates[own] != rates[partner]]
    if not pairs:
        return lambda _, parameters: np.ones(len(parameters), bool)
    sizes = [sympy.Add(*(Abs(term) for rate in pair for term in sympy.Add.make_args(rate))) for pair in pairs]
    evaluate = evaluator([*(a - b for a, b in pairs), *sizes], (TIME, *flow.state, *flow.parameters))

    def test(start: Array, parameters: Array) -> NDArray[np.bool_]:
        random, same = np.random.default_rng(0), np.ones(len(parameters), bool)
        for scale in np.geomspace(1e-2, 1e4, _POINTS):
            point = np.append(random.uniform(0, 10 * scale), start + scale * random.normal(size=len(start)))
            found = evaluate(np.hstack([np.tile(point, (same.sum(), 1)), parameters[same]]))
            same[same] = ~(abs(found[:, : len(pairs)]) > 1e-14 * found[:, len(pairs) :]).any(axis=1)
        return same

    return test
