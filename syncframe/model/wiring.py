"""One node and one edge: the form that a network takes on its way to the compiler."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy
from sympy import Expr, S, Symbol

from .algebra import derivative, substitute
from .signals import Delayed, lagged

EDGE_DELAY = Symbol("delay_ji")


@dataclass(frozen=True)
class Wiring:
    """state' = field + the sum, over the node's drivers, of weight * edge. It holds neither values nor a graph.

    A network's state is a block of (node, variable) for each `width` entries of `state`.
    """

    state: tuple[Symbol, ...]
    driver: tuple[Symbol, ...]
    """The same variables at the other end of an edge."""
    field: tuple[Expr, ...]
    edge: tuple[Expr, ...]
    parameters: tuple[Symbol, ...]
    width: int
    angles: tuple[int, ...]
    traits: tuple[Symbol, ...] = ()
    """The parameters that differ from node to node."""
    driver_traits: tuple[Symbol, ...] = ()
    edge_traits: tuple[Symbol, ...] = ()

    def between(self, state: Sequence[Expr], driver: Sequence[Expr]) -> tuple[Expr, ...]:
        """The edge's terms at other states."""
        places = dict(zip((*self.state, *self.driver), (*state, *driver), strict=True))
        return tuple(substitute(term, places) for term in self.edge)

    def at_home(self, expression: Expr) -> Expr:
        """With the node itself in the place of its driver."""
        pairs = zip(self.driver + self.driver_traits, self.state + self.traits, strict=True)
        return substitute(expression, dict(pairs))


@lru_cache(maxsize=8)
def linearised(wiring: Wiring, count: int) -> Wiring:
    """With `count` tangent vectors, which make a network on the same graph."""
    here, there = (
        [[Symbol(f"%{letter}{k}_{i}") for i in range(wiring.width)] for k in range(count)] for letter in "vw"
    )

    def along(rates: Sequence[Expr], symbols: Sequence[Symbol], vectors: Sequence[Sequence[Symbol]]) -> list[Expr]:
        rows = [[(j, S.Zero, derivative(rate, s)) for j, s in enumerate(symbols) if rate.has(s)] for rate in rates]
        rows = [[*row, *lagged(rate, symbols)] for row, rate in zip(rows, rates, strict=True)]
        return [sympy.Add(*(a * Delayed(v[j], delay) for j, delay, a in row)) for v in vectors for row in rows]

    both = [v + w for v, w in zip(here, there, strict=True)]
    return replace(
        wiring,
        state=wiring.state + tuple(entry for v in here for entry in v),
        driver=wiring.driver + tuple(entry for w in there for entry in w),
        field=wiring.field + tuple(along(wiring.field, wiring.state, here)),
        edge=wiring.edge + tuple(along(wiring.edge, wiring.state + wiring.driver, both)),
    )
