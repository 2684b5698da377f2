"""A wiring whose delayed values and noise have become data, which the core fills in before each stage."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from sympy import Expr, Symbol

from ..errors import InputError
from .algebra import substitute
from .signals import Delayed, White, found
from .wiring import EDGE_DELAY, Wiring


class Feeds(NamedTuple):
    wiring: Wiring
    """With a trait for each of the next two, and an edge's trait for each of the third."""
    whites: list[White]
    of_nodes: list[Delayed]
    """Of a node's own variables. Those that it drives share them."""
    of_edges: list[Delayed]


@lru_cache(maxsize=16)
def feeds(wiring: Wiring) -> Feeds:
    rates = wiring.field + wiring.edge
    whites, slots, of_nodes, of_edges = found(White, rates), dict[Expr, Symbol](), dict[Expr, int](), list[Delayed]()
    for each in found(Delayed, rates):
        state, delay = each.args
        if state not in wiring.state + wiring.driver:
            raise InputError(f"only a variable can be delayed, not {state}.")
        own = state in wiring.state
        if delay.has(EDGE_DELAY, *(wiring.driver_traits if own else wiring.traits)):
            slots[each] = Symbol(f"%late{len(of_edges)}")
            of_edges.append(each)
        else:
            place = of_nodes.setdefault(wiring.at_home(each), len(of_nodes)) + len(whites)
            slots[each] = Symbol(f"%fed{place}" + "_j" * (not own))
    slots |= {white: Symbol(f"%fed{place}") for place, white in enumerate(whites)}
    names = [f"%fed{place}" for place in range(len(whites) + len(of_nodes))]
    fed = replace(
        wiring,
        field=tuple(substitute(rate, slots) for rate in wiring.field),
        edge=tuple(substitute(rate, slots) for rate in wiring.edge),
        traits=(*wiring.traits, *map(Symbol, names)),
        driver_traits=(*wiring.driver_traits, *(Symbol(f"{name}_j") for name in names)),
        edge_traits=tuple(slots[each] for each in of_edges),
    )
    return Feeds(fed, whites, list(of_nodes), of_edges)
