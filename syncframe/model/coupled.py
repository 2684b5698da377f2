"""Copies of systems joined by a scheme."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import sympy
from sympy import Expr, S, Symbol

from ..errors import ComputationError, InputError, SyncframeError, listing, located
from . import values
from .algebra import TIME, fresh, substitute
from .display import Displayed
from .flow import Flow, Model
from .functions import Equal, from_sympy
from .options import Lift, free_names, read_options
from .scheme import Equations, Matrix, Node, Scene, Scheme
from .signals import Delayed
from .system import System

MAX_NODES = 64  # every node and every link is written out in symbols


class Coupled(Displayed, Model):
    """A few nodes joined by a scheme, as `couple` makes them. Printed, it shows its equations.

    Attributes:
        nodes: As the scheme was given them.

    >>> import syncframe as sf
    >>> pair = sf.couple("lorenz", "two-way", gain=2)
    >>> pair.node_count, pair.scheme.name, pair.options
    (2, 'two-way', {'gain': 2})
    """

    _systems: tuple[System, ...]
    scheme: Scheme
    nodes: tuple[Node, ...]
    _matrices: Mapping[str, Matrix]
    _symbols: tuple[Mapping[str, Symbol], ...]
    """For each node, its variables and parameters under the names that its system gives them."""
    drawing: Scene | None
    _resizable: bool
    """Whether the number of nodes was left open, for `initial` to settle."""
    _inherited: frozenset[str]
    """The parameters that node 2 takes from node 1, and so would follow it in a sweep."""
    _options: Mapping[str, Any]

    def __init__(
        self,
        systems: Sequence[System],
        scheme: Scheme,
        options: Mapping[str, Any],
        resizable: bool = False,
        inherited: frozenset[str] = frozenset(),
    ) -> None:
        _check_systems(systems)
        scheme._check_size(len(systems))
        given = values.plain(options)
        constants = values.parameters(given.get("parameters", {}))
        unknowns = free_names(
            [given.get(name) for name in scheme.free],
            {*constants, *systems[0].variables, *systems[0].parameters},
        )
        nodes, exact, named, taken = _make_nodes(systems, constants, unknowns)

        def lift(name: str, value: Expr) -> Symbol:
            exact[symbol := fresh(name, taken)] = value
            return symbol

        ours = {"parameters", "delay"} - set(scheme.options)
        read = read_options(scheme, {k: v for k, v in given.items() if k not in ours}, nodes[0], lift)
        equations = _call(scheme, nodes, read)
        if "delay" in ours & set(given):
            with located("delay"):
                equations = _late(equations, nodes, nodes[0].expression(given["delay"]), lift)
        flow = _assemble(nodes, equations, {*exact, *named.values()}, scheme)
        used = set().union(*(part.free_symbols for part in flow.field + flow.inputs))
        if idle := [name for name, symbol in named.items() if symbol not in used]:
            with located("parameters"):
                raise InputError(f"nothing in the coupling uses {listing(idle)}. Check the spelling.")
        held = {symbol: equations.identities.get(symbol, symbol) for node in nodes for symbol in node.state}
        rates = dict(zip(flow.state, flow.derivatives, strict=True))
        uncoupled = [substitute(rate, equations.identities) for node in nodes for rate in node.field]
        signals = tuple(rates[symbol] - own for symbol, own in zip(held.values(), uncoupled, strict=True))
        noises = {
            s: term for i, node in enumerate(nodes, 1) for s, term in zip(node.state, node._noise(i), strict=True)
        }
        noisy = (
            rate + substitute(noises.get(s, S.Zero), equations.identities)
            for s, rate in zip(flow.state, flow.field, strict=True)
        )
        flow = replace(flow, field=tuple(noisy))
        with located(f"scheme '{scheme.name}', the start of a state"):
            extra = {state: values.number(nodes[0].value(S.Zero + start)) for state, start in equations.initial.items()}
        names = dict.fromkeys(system.name or "system" for system in systems)
        vars(self).update(
            name=f"{' and '.join(names)}, {scheme.name}",
            _systems=tuple(systems),
            variables=systems[0].variables,
            scheme=scheme,
            _resizable=resizable,
            _inherited=inherited,
            _signals=signals,
            _symbols=tuple(node.symbols for node in nodes),
            _options=given,
            _flow=flow,
            nodes=tuple(nodes),
            _values=MappingProxyType(exact),
            _nodes=tuple(tuple(held[symbol] for symbol in node.state) for node in nodes),
            _columns=MappingProxyType({k.name: v for k, v in (held | {s: s for s in equations.initial}).items()}),
            _extra=MappingProxyType(extra),
            _matrices=MappingProxyType({k: substitute(Matrix(m), exact) for k, m in equations.matrices.items()}),
            warnings=equations.warnings,
            notes=equations.notes + systems[0].notes,
            drawing=equations.drawing,
            _consulted=frozenset(nodes[0]._consulted),
        )

    @property
    def systems(self) -> tuple[System, ...]:
        """That of each node."""
        return self._systems

    @property
    def options(self) -> dict[str, Any]:
        """The options as they were given."""
        return copy.deepcopy(dict(self._options))

    def _resized(self, count: int) -> Coupled:
        return Coupled(
            line_up(self._systems[0], self._systems[1], count), self.scheme, self._options, False, self._inherited
        )

    def _detuned(self, share: float) -> Coupled:
        """A copy in which one of node 2's own parameters is off by that share, unknown to the scheme.

        Which one is the value of a further, last parameter. The copy does not pickle as such.
        """
        symbols, which, flow = self._symbols[1], Symbol("%detuned"), self._flow
        own = [symbols[name] for name in self._systems[1].parameters]
        off = {symbol: symbol * (1 + share * Equal(which, i)) for i, symbol in enumerate(own)}
        pairs = zip(flow.state, flow.field, strict=True)
        field = (substitute(f, off) if s in symbols.values() else f for s, f in pairs)
        flow = replace(flow, field=tuple(field), parameters=(*flow.parameters, which))
        return self._with(_flow=flow, _values={**self._values, which: S.Zero})

    def _restarted(self, extra: Mapping[Symbol, float]) -> Coupled:
        """A copy in which the scheme's own states start elsewhere. It does not pickle as such."""
        return self._with(_extra=MappingProxyType({state: extra[state] for state in self._extra}))

    def _with(self, **changes: Any) -> Coupled:
        vars(twin := object.__new__(Coupled)).update(vars(self), **changes)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return Coupled, (self._systems, self.scheme, self._options, self._resizable, self._inherited)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Coupled) and (self._flow, *self.__reduce__()[1][:3]) == (
            other._flow,
            *other.__reduce__()[1][:3],
        )

    def __hash__(self) -> int:
        return hash((self._systems, self._flow))

    def __repr__(self) -> str:
        return f"<Coupled {self.name}: {len(self._systems)} nodes>"


def line_up(system: System, response: System, count: int) -> tuple[System, ...]:
    """Node 2 is the response; any further node is another copy of the first."""
    _check_count(count)
    return (system, response, *[system] * (count - 2))


def _check_count(count: int) -> None:
    if not 2 <= count <= MAX_NODES:
        raise InputError(f"a coupled model has from 2 to {MAX_NODES} nodes, not {count}. For more, use a [network].")


def _check_systems(systems: Sequence[System]) -> None:
    _check_count(len(systems))
    first = systems[0].variables
    if len({(repr(dict(system.noise)), system.common) for system in systems}) > 1:
        raise InputError("the nodes need the same noise. Its amplitude may be a parameter that differs between them.")
    for other in (system.variables for system in systems):
        both = f"({listing(first)}) and ({listing(other)})"
        if len(other) != len(first):
            raise InputError(f"the nodes need equally many variables, but have {both}.")
        if any(name in first and name != partner for name, partner in zip(other, first, strict=True)):
            raise InputError(f"variables are paired by position, but the nodes have {both}. Reorder them.")


def _make_nodes(
    systems: Sequence[System], constants: Mapping[str, Expr], unknowns: Collection[str]
) -> tuple[list[Node], dict[Symbol, Expr], dict[str, Symbol], set[str]]:
    """Give every node its symbols. A parameter is shared unless its value differs between nodes."""
    taken = {"t"}
    states = [{name: fresh(f"{name}_{i}", taken) for name in s.variables} for i, s in enumerate(systems, 1)]
    exact: dict[Symbol, Expr] = {}
    shared: dict[Symbol, Symbol] = {}
    named: dict[str, Symbol] = {}
    nodes, consulted = [], set[Symbol]()
    for i, (system, state) in enumerate(zip(systems, states, strict=True), 1):
        own = {}
        for parameter, value in system._values.items():
            if any(other._values.get(parameter, value) != value for other in systems):
                symbol = fresh(f"{parameter}_{i}", taken)
            elif (symbol := shared.get(parameter)) is None:
                symbol = shared[parameter] = fresh(parameter.name, taken)
            own[parameter.name], exact[symbol] = symbol, value
        nodes.append(Node(system, Matrix(list(state.values())), state | own, MappingProxyType(exact), named, consulted))
    for name, value in constants.items():
        if name in systems[0].variables:
            raise InputError(f"the parameter '{name}' has the name of a variable. Rename it.")
        named[name] = fresh(name, taken)
        exact[named[name]] = value
    named |= {name: fresh(name, taken) for name in unknowns}
    return nodes, exact, named, taken


def _call(scheme: Scheme, nodes: Sequence[Node], options: Mapping[str, Any]) -> Equations:
    try:
        equations = scheme.function(*nodes, **options)
    except SyncframeError:
        raise
    except Exception as error:
        raise ComputationError(f"scheme '{scheme.name}' failed: {type(error).__name__}: {error}") from error
    if not isinstance(equations, Equations):
        raise ComputationError(f"scheme '{scheme.name}' must return Equations, not {type(equations).__name__}.")
    return equations


def _late(equations: Equations, nodes: Sequence[Node], delay: Expr, lift: Lift) -> Equations:
    """With what each node reads of the others taken that long ago."""
    states = {state for node in nodes for state in node.state}
    if delay.has(TIME, *states) or delay.is_negative:
        raise InputError("expected a constant, 0 or more.")
    if equations.identities or equations.initial:
        raise InputError("a scheme that shares variables or has states of its own cannot be delayed.")
    delay = lift("delay", delay) if delay.is_number else delay
    earlier = {
        s: {each: Delayed(each, delay) for each in states - set(node.state)} for node in nodes for s in node.state
    }
    inputs, derivatives = (
        {s: substitute(S.Zero + rate, earlier.get(s, {})) for s, rate in rates.items()}
        for rates in (equations.inputs, equations.derivatives)
    )
    return replace(equations, inputs=inputs, derivatives=derivatives)


def _assemble(nodes: Sequence[Node], equations: Equations, exact: Collection[Symbol], scheme: Scheme) -> Flow:
    own = {symbol: rate for node in nodes for symbol, rate in zip(node.state, node.field, strict=True)}
    field = {k: v for k, v in (own | dict(equations.derivatives)).items() if k not in equations.identities}

    def refuse(what: str, symbols: Any) -> None:
        if symbols:
            raise ComputationError(f"scheme '{scheme.name}' {what}: {listing(sorted(map(str, symbols)))}.")

    def clean(expression: Any) -> Expr:
        expression = from_sympy(expression if isinstance(expression, sympy.Basic) else values.constant(expression))
        refuse("uses unknown symbols", expression.free_symbols - {TIME, *own, *field, *exact})
        return substitute(expression, equations.identities)

    brought = set(equations.derivatives) - set(own)
    refuse("must give both an equation and a start to its own states", brought ^ set(equations.initial))
    refuse("names its own states like a parameter or the time", brought & {TIME, *exact})
    refuse(
        "refers to states that do not exist",
        {*equations.inputs, *equations.identities.values()} - {*own, *field},
    )
    refuse("equates variables to ones that have no equation", set(equations.identities.values()) - set(field))
    return Flow(
        tuple(field),
        tuple(map(clean, field.values())),
        tuple(clean(equations.inputs.get(symbol, S.Zero)) for symbol in field),
        tuple(sorted(exact, key=str)),
    )
