"""Copies of a system on the nodes of a graph."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from sympy import S, Symbol

from ..errors import InputError, located, unknown
from . import values
from .coupled import Coupled
from .display import Displayed
from .flow import Array, Flow, Model
from .functions import If
from .graphs.graph import Graph
from .link import gain_of, wiring_of
from .scheme import Scheme
from .signals import Delayed
from .system import System, point
from .wiring import EDGE_DELAY, Wiring


class Network(Displayed, Model):
    """Copies of a system on the nodes of a graph, as `couple` makes them when it is given a `network`.

    >>> import syncframe as sf
    >>> ring = sf.couple("rossler", "diffusive", network={"edges": [["a", "b"], ["b", "c"], ["c", "a"]]})
    >>> ring.node_names, ring.link_count
    (('a', 'b', 'c'), 6)
    """

    # It has no flow: only one node and one edge are in symbols.

    system: System
    _systems: tuple[System, ...]
    """Those of `pair`."""
    scheme: Scheme
    _graph: Graph
    _pair: Coupled
    """One edge, between nodes with the lowest and the highest value of each parameter."""
    _wiring: Wiring
    _traits: tuple[Array, ...]
    """For each of the wiring's, its value at each node."""
    _reference: tuple[float, ...] | None
    """The state at which the last node is held."""
    _options: dict[str, Any]

    def __init__(self, system: System, scheme: Scheme, options: Mapping[str, Any], graph: Graph) -> None:
        with located("parameters"):
            for name in set(graph.parameters) - set(system.parameters):
                raise unknown("parameter", name, system.parameters)
        ends = [{name: float(end(each)) for name, each in graph.parameters.items()} for end in (np.min, np.max)]
        delays = np.unique(() if graph.delays is None else graph.delays)
        common = {"delay": f"({options.get('delay', 0)}) + {float(delays[0])!r}"} if len(delays) == 1 else {}
        pair = Coupled([system.with_parameters(end) for end in ends], scheme, {**options, **common})
        wiring = wiring_of(pair)
        if len(delays) > 1:
            wiring = replace(wiring, edge=wiring.between(wiring.state, [Delayed(s, EDGE_DELAY) for s in wiring.driver]))
        varying = [name for name in pair._symbols[0] if name in ends[0] and ends[0][name] != ends[1][name]]
        with located("reference"):
            held = point(graph.table["reference"], system.variables) if "reference" in graph.table else None
        vars(self).update(
            name=f"{system.name or 'system'}, {scheme.name}, {graph.label} of {graph.size - graph.pinned:,}",
            system=system,
            _systems=pair._systems,
            variables=system.variables,
            scheme=scheme,
            _graph=graph,
            _pair=pair,
            _wiring=wiring,
            _options=values.plain(options),
            _traits=tuple(graph.parameters[name] for name in varying),
            _reference=held,
            _angles=pair._angles,
            _values=pair._values,
            _consulted=pair._consulted,
            warnings=pair.warnings + graph.warnings,
            notes=(*pair.notes, "w_ji is the weight of the edge from node j to node i.", *graph.notes),
        )

    @property
    def options(self) -> dict[str, Any]:
        """The scheme's, as they were given."""
        return copy.deepcopy(self._options)

    @property
    def graph_options(self) -> Mapping[str, Any]:
        """The [network] table that gives this graph again."""
        return MappingProxyType(dict(self._graph.table))

    @property
    def node_count(self) -> int:
        """With a pinned node's reference, which comes last."""
        return self._graph.size

    @property
    def link_count(self) -> int:
        """Of directed links: an undirected edge makes two."""
        return self._graph.links

    @property
    def node_names(self) -> tuple[str, ...] | None:
        """In the order of a run's nodes. None if they are simply numbered from 1."""
        return self._graph.names

    @property
    def node_parameters(self) -> dict[str, Array]:
        """The parameters that have a value for each node."""
        return {name: values.copy() for name, values in self._graph.parameters.items()}

    @property
    def _size(self) -> int:
        return self.node_count * len(self.variables)

    @property
    def _width(self) -> int:
        return self._size

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(f"{name}_{node}" for node in range(1, self.node_count + 1) for name in self.variables)

    @cached_property
    def _gain(self) -> Symbol | None:
        return gain_of(self._pair, self._wiring)

    @property
    def delayed(self) -> bool:
        return self._pair.delayed or any(term.has(Delayed) for term in self._wiring.edge)

    @property
    def noisy(self) -> bool:
        return self._pair.noisy

    @property
    def _free_size(self) -> int:
        """A pinned node's reference is a given signal."""
        return self._size - len(self.variables) * self._graph.pinned

    @property
    def _in_symbols(self) -> Flow:
        return self._pair._flow

    @property
    def _form(self) -> tuple[Wiring, Mapping[str, Any]]:
        return self._wiring, self._graph.table

    @cached_property
    def _running(self) -> tuple[Wiring, tuple[Array, ...]]:
        """The wiring and the traits that are integrated: a reference that is held has no motion of its own."""
        if self._reference is None:
            return self._wiring, self._traits
        wiring, free = self._wiring, Symbol("%free")
        return replace(
            wiring,
            field=tuple(If(free, rate, S.Zero) for rate in wiring.field),
            traits=(*wiring.traits, free),
            driver_traits=(*wiring.driver_traits, Symbol("%free_j")),
        ), (*self._traits, np.append(np.ones(self.node_count - 1), 0))

    def _state_name(self, index: int) -> str:
        node, variable = divmod(index, len(self.variables))
        return f"{self.variables[variable]} of node {self._graph.name(node)}"

    def _parameter_array(self) -> Array:
        return self._pair._parameter_array()

    def _laid_out(self, rows: Array) -> Array:
        return rows

    def _packed(self, starts: Array) -> Array:
        return starts.reshape(*starts.shape[:-2], -1)

    def weights(self) -> Any:
        """A SciPy sparse array, whose entry (a, b) is the weight with which node a drives node b.

        >>> import syncframe as sf
        >>> sf.couple("lorenz", "diffusive", network={"edges": [[1, 2, 0.5]], "directed": True}).weights().toarray()
        array([[0. , 0.5],
               [0. , 0. ]])
        """
        if self._graph.clique > 10_000:
            raise InputError(f"the {self._graph.links:,} edges of this complete graph are too many to list.")
        return self._graph.written_out().multiply(self._graph.scale[:, None]).T.tocsr()

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.system, self.scheme, self.options, self._graph)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network) or self._pair != other._pair:
            return False
        return self._graph is other._graph or all(map(np.array_equal, self._graph.contents(), other._graph.contents()))

    def __hash__(self) -> int:
        return hash((self._pair, self.node_count))

    def __repr__(self) -> str:
        return f"<Network {self.name}>"
