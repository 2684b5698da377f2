"""What is to be proved stable: exact equations for a deviation e that vanishes at the origin."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import sympy
from sympy import Expr, S, Symbol

from ...errors import InputError, listing, located
from ...model import values
from ...model.algebra import TIME, fresh, substitute
from ...model.flow import Model
from ...model.printing import as_text
from ...model.system import point
from ...model.tangent import partners

_MOST_TERMS = 5000


class GaveUpError(Exception):
    """No claim can be made, for the reason given."""


@dataclass(frozen=True)
class Problem:
    errors: tuple[Symbol, ...]
    general: tuple[Expr, ...]
    """The derivative of each error, with the parameters as symbols."""
    field: tuple[Expr, ...]
    """The same with their exact values, multiplied out."""
    free: tuple[Symbol, ...]
    """What else the field depends on, about which nothing is assumed: the driver's state, and the time."""
    values: Mapping[Symbol, Expr]
    names: Mapping[str, Expr]
    """What a candidate may use."""
    shown: Mapping[Symbol, Expr]
    """Each error as a reader should see it."""
    definitions: tuple[tuple[Expr, Expr], ...]
    digits: int = 3
    """To which an irrational number is enclosed. Few make a certificate easy to read."""

    def derivative(self, function: Expr, general: bool = False) -> Expr:
        rates = zip(self.errors, self.general if general else self.field, strict=True)
        return expanded(sympy.Add(*(function.diff(error) * rate for error, rate in rates)))

    def at_origin(self, expression: Expr) -> Expr:
        return expression.xreplace(dict.fromkeys(self.errors, S.Zero))

    def linearised(self) -> Problem:
        matrix = self.at_origin(sympy.Matrix(self.field).jacobian(self.errors))
        return replace(self, field=tuple(map(expanded, matrix * sympy.Matrix(self.errors))))


def exactly(expression: Expr, numbers: Mapping[Symbol, Expr]) -> Expr:
    """With numbers put in, and any float as the decimal that it prints as."""
    expression = expression.xreplace(numbers)
    return expression.xreplace({x: sympy.Rational(repr(float(x))) for x in expression.atoms(sympy.Float)})


def expanded(expression: Expr) -> Expr:
    """Products multiplied out, unless that would take long."""

    @cache
    def terms(part: Expr) -> float:
        counts = [terms(arg) for arg in part.args]
        if part.is_Pow and part.exp.is_Number:
            power = int(abs(part.exp)) + 1
            count = _MOST_TERMS + 1 if power > 64 else float(sympy.binomial(int(counts[0]) + power - 2, power - 1))
        else:
            count = sum(counts) if part.is_Add else sympy.prod(counts) if part.is_Mul else 1
        if count > _MOST_TERMS:
            raise GaveUpError("the equations are too large to multiply out")
        return max(count, 1)

    terms(expression)
    return sympy.expand(expression, power_exp=False, power_base=False, log=False)


def _make(model: Model, rates: Mapping[Symbol, Expr], free: Any, names: Any, shown: Any, definitions: Any) -> Problem:
    numbers = {symbol: exactly(value, {}) for symbol, value in model._values.items()}
    field = tuple(expanded(exactly(rate, numbers)) for rate in rates.values())
    used = set().union(*(rate.free_symbols for rate in field))
    return Problem(
        tuple(rates),
        tuple(exactly(rate, {}) for rate in rates.values()),
        field,
        tuple(symbol for symbol in (*free, TIME) if symbol in used),
        numbers,
        {symbol.name: symbol for symbol in numbers} | names,
        shown,
        tuple(definitions),
    )


def _residue(problem: Problem) -> list[tuple[Symbol, Expr]]:
    """The rates that do not vanish at the origin."""
    rates = (expanded(problem.at_origin(rate)) for rate in problem.field)
    return [(e, rate) for e, rate in zip(problem.errors, rates, strict=True) if sympy.cancel(rate) != 0]


def around(model: Model, at: Any) -> Problem:
    """One system's deviation from an equilibrium. The variables keep their names, shifted."""
    state = model._flow.state
    parameters = {symbol.name: value for symbol, value in model._values.items()}
    with located("at"):
        given = [0] * len(state) if at is None else at
        centre = point(given, [s.name for s in state], lambda entry: exactly(values.expression(entry, parameters), {}))
    moved = {s: s + c for s, c in zip(state, centre, strict=True)}
    back = {s: s - c for s, c in zip(state, centre, strict=True)}
    rates = {s: rate.xreplace(moved) for s, rate in zip(state, model._flow.derivatives, strict=True)}
    problem = _make(model, rates, (), {s.name: moved[s] for s in state}, back, ())
    if residue := _residue(problem):
        state, rate = residue[0]
        value = "has no value" if rate.has(S.NaN, S.ComplexInfinity) else f"is {as_text(rate.evalf(3))}"
        raise InputError(
            f"({listing(map(as_text, centre))}) is not an equilibrium: {state}' {value} there. Give an exact one "
            "with 'at', as in pi,0 or sqrt(2),1/3. 'portrait' finds them."
        )
    return problem


def between(model: Model) -> Problem:
    """The error of each further node against node 1, whose state is free."""
    flow, onto = model._flow, partners(model)
    taken = {symbol.name for symbol in (*flow.state, *flow.parameters, TIME)}
    errors, names = dict[Symbol, Symbol](), dict[str, Expr]()
    for own in onto:
        node = next(i for i, states in enumerate(model._nodes) if own in states)
        place, tail = model._nodes[node].index(own), f"_{node + 1}" * (len(model._nodes) > 2)
        error = errors[own] = fresh(f"e_{model.variables[place]}{tail}", taken)
        aliases = (f"e{model.variables[place]}", f"e{place + 1}", f"e_{place + 1}")
        names |= {alias + tail: error for alias in aliases if alias + tail not in taken} | {error.name: error}
    moved = {own: partner + errors[own] for own, partner in onto.items()}
    names |= {state.name: moved.get(state, state) for state in flow.state}
    own_rates = dict(zip(flow.state, flow.derivatives, strict=True))
    rates = {errors[own]: substitute(own_rates[own] - own_rates[partner], moved) for own, partner in onto.items()}
    definitions = [(errors[own], own - partner) for own, partner in onto.items()]
    problem = _make(model, rates, [state for state in flow.state if state not in onto], names, {}, definitions)
    if _residue(problem):
        raise GaveUpError("nodes that are identical do not stay so, hence an error of zero is no equilibrium")
    return problem
