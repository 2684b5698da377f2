"""Linearised equations, v' = A v, with the orbit along which A is taken."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Expr, S, Symbol

from .algebra import derivative, exact, substitute
from .flow import Flow, Model
from .signals import Delayed, lagged


@dataclass(frozen=True)
class Tangent:
    orbit: Flow
    directions: tuple[Symbol, ...]
    """The states whose small displacements v holds."""
    rates: tuple[Expr, ...]
    """What A is the Jacobian of, before `onto` is put in."""
    onto: tuple[tuple[Symbol, Symbol], ...] = ()
    """States that the orbit lacks, each with the one that it equals."""

    @cached_property
    def matrix(self) -> sympy.ImmutableMatrix:
        def entry(rate: Expr, direction: Symbol) -> Expr:
            return substitute(derivative(rate, direction), dict(self.onto))

        return sympy.ImmutableMatrix([[entry(rate, each) for each in self.directions] for rate in self.rates])

    @cached_property
    def lags(self) -> list[list[tuple[int, Expr, Expr]]]:
        """What delays add to each row of v': a factor times an entry of v, as (entry, delay, factor)."""
        rows = (lagged(rate, self.directions) for rate in self.rates)
        return [[(j, delay, substitute(a, dict(self.onto))) for j, delay, a in row] for row in rows]

    def needed(self) -> Flow:
        """The part of the orbit on which A depends. The rest may overflow without harm to the exponents."""
        rates = dict(zip(self.orbit.state, self.orbit.derivatives, strict=True))
        symbols = self.matrix.free_symbols.union(*(a.free_symbols for row in self.lags for *_, a in row))
        needed = set[Symbol]()
        while symbols := (symbols & set(rates)) - needed:
            needed |= symbols
            symbols = set().union(*(rates[symbol].free_symbols for symbol in symbols))
        return _part(self.orbit, [state for state in rates if state in needed], {})

    def flow(self, count: int) -> Flow:
        """That part and `count` vectors, with the trace of A as a tally unless there are delays."""
        matrix, orbit = self.matrix, self.needed()
        vectors = [[Symbol(f"%v{k}_{i}") for i in range(matrix.rows)] for k in range(count)]
        rows = [
            [(j, S.Zero, a) for j, a in enumerate(row)] + late
            for row, late in zip(matrix.tolist(), self.lags, strict=True)
        ]
        # An entry of A stays one factor, so that it is computed once for all the vectors.
        rates = [
            sympy.Add(*(sympy.Mul(a, Delayed(v[j], delay), evaluate=a.is_Number) for j, delay, a in row if a != 0))
            for v in vectors
            for row in rows
        ]
        trace = Symbol("%trace")
        return Flow(
            orbit.state + tuple(entry for vector in vectors for entry in vector),
            orbit.field + tuple(rates),
            orbit.inputs + (S.Zero,) * len(rates),
            orbit.parameters,
            () if any(self.lags) or matrix.has(Delayed) else ((trace, trace + matrix.trace()),),
        )


def _part(flow: Flow, states: Sequence[Symbol], onto: dict[Symbol, Symbol]) -> Flow:
    places = [flow.state.index(state) for state in states]
    field, inputs = (tuple(substitute(part[i], onto) for i in places) for part in (flow.field, flow.inputs))
    return Flow(tuple(states), field, inputs, flow.parameters)


def partners(model: Model) -> dict[Symbol, Symbol]:
    """Each state that a further node has to itself, with the state of node 1 that it should equal."""
    first, *others = model._nodes
    return {own: partner for node in others for own, partner in zip(node, first, strict=True) if own not in first}


def adapted(model: Model) -> dict[Symbol, Expr]:
    """A scheme's own states that move only while the nodes differ, as an adaptive gain does; and their starts."""
    rates, onto = dict(zip(model._flow.state, model._flow.derivatives, strict=True)), partners(model)
    return {state: exact(float(start)) for state, start in model._extra.items() if substitute(rates[state], onto) == 0}


def whole(model: Model) -> Tangent:
    """Every direction: for the Lyapunov spectrum."""
    return Tangent(model._flow, model._flow.state, model._flow.derivatives)


def transverse(model: Model) -> Tangent:
    """Away from the state in which all nodes are identical, which must be invariant.

    With e = x_i - x_1, e' = F_i - F_1. That vanishes all along the identical state, so only its derivatives
    by the further nodes count.
    """
    flow, onto = model._flow, partners(model)
    rates = dict(zip(flow.state, flow.derivatives, strict=True))
    return Tangent(
        _part(flow, [state for state in flow.state if state not in onto], onto),
        tuple(onto),
        tuple(rates[own] - rates[partner] for own, partner in onto.items()),
        tuple(onto.items()),
    )


def conditional(model: Model) -> Tangent:
    """The further nodes' own directions, with node 1 taken as a given signal."""
    rates, own = dict(zip(model._flow.state, model._flow.derivatives, strict=True)), tuple(partners(model))
    return Tangent(model._flow, own, tuple(rates[state] for state in own))
