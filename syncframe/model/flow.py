"""The form that every model takes on its way to the compiler."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr, Symbol

from ..errors import InputError
from .angles import angles
from .signals import Delayed, White, found

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Flow:
    """state' = field + inputs, with no parameter values: equal flows share their machine code.

    The inputs are the coupling terms. They are kept apart and added last, so that where they vanish,
    identical nodes do identical arithmetic. A tally is a running reduction: after each step, its symbol
    takes the value of its expression.
    """

    state: tuple[Symbol, ...]
    field: tuple[Expr, ...]
    inputs: tuple[Expr, ...]
    parameters: tuple[Symbol, ...]
    tallies: tuple[tuple[Symbol, Expr], ...] = ()

    @property
    def derivatives(self) -> tuple[Expr, ...]:
        return tuple(own + added for own, added in zip(self.field, self.inputs, strict=True))

    @cached_property
    def delayed(self) -> tuple[Delayed, ...]:
        return tuple(found(Delayed, (*self.field, *self.inputs, *(update for _, update in self.tallies))))

    @cached_property
    def whites(self) -> tuple[White, ...]:
        return tuple(found(White, self.field + self.inputs))


class Above(sympy.Function):  # type: ignore[misc]
    """Above(a, b, c, d) is c where a > b, else d. For tallies: unlike `if`, it spends nothing on passing NaN on."""


class Model:
    """What a system, a coupled model and a network have in common. Immutable."""

    name: str
    variables: tuple[str, ...]
    _flow: Flow
    _values: Mapping[Symbol, Expr]
    """The exact value of each parameter of the flow."""
    _nodes: tuple[tuple[Symbol, ...], ...]
    """For each node, the state that holds each of its variables."""
    _columns: Mapping[str, Symbol]
    """The state behind each column of a run: the nodes' variables, then a scheme's own states."""
    _extra: Mapping[Symbol, float] = MappingProxyType({})
    """The states that a scheme brought, and their starts."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _signals: tuple[Expr, ...] = ()
    """What the coupling adds to the rate of each variable of each node."""
    _consulted: frozenset[Symbol] = frozenset()
    """The parameters whose values shaped the equations."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def node_count(self) -> int:
        """1 for a system alone."""
        return len(self._nodes)

    @property
    def _size(self) -> int:
        """How many states are integrated."""
        return len(self._flow.state)

    @property
    def _labels(self) -> tuple[str, ...]:
        """Of a run's columns."""
        return tuple(self._columns)

    @property
    def _width(self) -> int:
        """How many of those there are."""
        return len(self._columns)

    @cached_property
    def _angles(self) -> tuple[int, ...]:
        """The places of the variables in which a whole turn makes no difference."""
        return angles(self._flow.field + self._flow.inputs, zip(*self._nodes, strict=True))

    @property
    def delayed(self) -> bool:
        """Whether the equations have delays."""
        return bool(self._flow.delayed)

    @property
    def noisy(self) -> bool:
        """Whether the equations have noise."""
        return bool(self._flow.whites)

    @property
    def _is_fed(self) -> bool:
        """Whether the rates need more than the time and the state: delayed values, or noise."""
        return self.delayed or self.noisy

    @property
    def _free_size(self) -> int:
        """How many states can be displaced."""
        return self._size

    @property
    def _in_symbols(self) -> Flow:
        """As much of the equations as is written out."""
        return self._flow

    @property
    def _form(self) -> object:
        """Equal for models that differ only in their parameters' values."""
        return self._flow

    def _state_name(self, index: int) -> str:
        return str(self._flow.state[index].name)

    def _laid_out(self, rows: Array) -> Array:
        """Rows of states as rows of columns."""
        state = self._flow.state
        return (
            rows if tuple(self._columns.values()) == state else rows[:, list(map(state.index, self._columns.values()))]
        )

    def _packed(self, starts: Array) -> Array:
        """From (..., node, variable) to (..., state), with a scheme's own states at their starts."""
        extra = np.broadcast_to(list(self._extra.values()), (*starts.shape[:-2], len(self._extra)))
        columns = np.concatenate([starts.reshape(*starts.shape[:-2], -1), extra], axis=-1)
        places = {label: place for place, label in enumerate(self._labels)}
        return columns[..., [places[symbol.name] for symbol in self._flow.state]]

    def _parameter_array(self) -> Array:
        """The values, in the order of the flow's parameters. Raises if one has none."""
        for symbol in (symbol for symbol in self._flow.parameters if symbol not in self._values):
            advice = f"Give it one in the coupling's parameters, as with --set coupling.parameters.{symbol}=1."
            raise InputError(" ".join([f"'{symbol}' has no value.", *self.notes, advice]))
        return np.array([float(self._values[symbol]) for symbol in self._flow.parameters])
