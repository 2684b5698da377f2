"""From a [network] table to a Graph."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, brief, located, unknown
from .. import values
from ..flow import Array
from ..tokens import canonical_name
from .conventions import node_number, own_names, remark_on_nodes
from .delays import delay_source, with_delays
from .formats import from_file
from .generators import generate
from .graph import Graph
from .objects import from_list, from_object, node_name
from .per_node import is_drawn, per_node
from .sketch import NOT_KEPT, Request, Sketch, check_magnitude, counted, entries_at, sparse

_INLINE_EDGES, _INLINE_NODES = 5_000, 10_000


def _choice(*choices: Any) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not isinstance(value, str | bool) or value not in choices:
            spelt = (f'"{choice}"' if isinstance(choice, str) else str(choice).lower() for choice in choices)
            raise InputError(f"expected {' or '.join(spelt)}, not {brief(value)}.")
        return value

    return check


def _probability(value: Any) -> float:
    if not 0 <= (result := values.number(value)) <= 1:
        raise InputError(f"expected a number from 0 to 1, not {brief(value)}.")
    return result


def _shape(value: Any) -> list[int]:
    if not values.is_list(value) or len(value) != 2:
        raise InputError(f"expected [rows, columns], not {brief(value)}.")
    return [values.whole(side) for side in value]


def _names(value: Any) -> list[str]:
    if not values.is_list(value):
        raise InputError(f'expected a list of names, such as ["a", "b"], not {brief(value)}.')
    return list(map(node_name, value))


def _specs(value: Any) -> dict[str, Any]:
    specs = {canonical_name(name): spec for name, spec in values.table(value).items()}
    if len(specs) < len(value):
        raise InputError("one parameter is given twice, in two spellings.")
    return specs


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "nodes": lambda value: values.whole(value, 2),
    "seed": lambda value: values.whole(value, 0),
    "neighbours": values.whole,
    "degree": values.not_negative,
    "probability": _probability,
    "shape": _shape,
    "periodic": values.flag,
    "names": _names,
    "format": _choice("edges", "matrix"),
    "header": values.flag,
    "weight": lambda value: value if value is False else values.text(value),
    "delay": delay_source,
    "delay_scale": values.not_negative,
    "directed": values.flag,
    "transpose": values.flag,
    "normalize": _choice(False, True, "degree", "nodes"),
    "parameters": _specs,
    "pin": node_name,
    "pin_weight": values.number,
}
_SOURCES = ("graph", "file", "edges")
KEYS = (*_SOURCES, *_CHECKS, "reference")


def read_network(given: Any, folder: Path = Path()) -> Graph:
    """The graph of a [network] table, a file, a networkx graph or a matrix. Paths are relative to `folder`."""
    if isinstance(given, Graph):
        return given
    if not isinstance(given, Mapping) or hasattr(given, "tocsr"):  # a DOK matrix is a dict
        given = {"file" if isinstance(given, str | os.PathLike) else "graph": given}
    given = {key: value for key, value in values.table(given, KEYS).items() if value is not None}
    request = Request(_checked(given), folder)
    sketch, label = _wiring(request)
    with located("delay"):
        sketch, saved_delays = with_delays(sketch, request)
    inflow = (sketch.adjacency if request.get("transpose") else sketch.adjacency.T).tocsr()
    inflow.sum_duplicates()
    inflow.indices, inflow.indptr = (part.astype(np.int32, copy=False) for part in (inflow.indices, inflow.indptr))
    parameters = {}
    for name, spec in request.get("parameters", {}).items():
        with located("parameters"), located(name):
            parameters[name] = per_node(name, spec, sketch, request)
            check_magnitude(parameters[name], "a value")
    graph = Graph(
        inflow,
        _scale(inflow, sketch.clique, request.get("normalize")),
        clique=sketch.clique,
        names=own_names(sketch),
        parameters=parameters,
        label=label,
        files=tuple(request.files),
        notes=tuple(dict.fromkeys(request.notes)),
        warnings=tuple(dict.fromkeys(request.warnings)),
        delays=_delays(inflow, sketch, request),
    )
    # The table holds the delays unscaled, so that delay_scale can still vary.
    graph = replace(graph, table=_table(given | ({"delay": saved_delays} if saved_delays else {}), request, graph))
    graph = _with_delays_scaled(graph, request.get("delay_scale"))
    with located("pin"):
        return _pinned(graph, request.get("pin"), request.get("pin_weight", 1.0)) if "pin" in given else graph


def _delays(inflow: Any, sketch: Sketch, request: Request) -> Array | None:
    if sketch.delays is None:
        return None
    edges = inflow.tocoo()
    return entries_at(sketch.delays if request.get("transpose") else sketch.delays.T, edges.row, edges.col)


def _with_delays_scaled(graph: Graph, factor: float | None) -> Graph:
    if factor is None:
        return graph
    if graph.delays is None:
        raise InputError("'delay_scale' multiplies the delays of the edges, but they have none. Set 'delay' too.")
    if not np.isfinite(factor * float(graph.delays.max(initial=0))):
        raise InputError("'delay_scale' makes a delay infinite. Take a smaller one.")
    return replace(graph, delays=factor * graph.delays)


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    if sum(key in given for key in _SOURCES) != 1:
        raise InputError("give exactly one of 'graph', 'file' and 'edges', such as graph = \"ring\".")
    keys = dict(given)
    for key in given:
        if key in _CHECKS:
            with located(key):
                keys[key] = _CHECKS[key](given[key])
        if key in ("pin_weight", "reference") and "pin" not in given:
            raise InputError(f"'{key}' needs 'pin', the node that the reference drives.")
    drawn = any(map(is_drawn, keys.get("parameters", {}).values()))
    if "seed" in keys and not drawn and not isinstance(keys.get("graph"), str):
        raise InputError("'seed' does not apply: nothing in this network is random. Remove it.")
    return keys


def _wiring(request: Request) -> tuple[Sketch, str]:
    graph = request.get("graph")
    if "file" in request.keys:
        path = request.path(request.get("file"))
        sketch, label = from_file(path, request), path.name
    elif "edges" in request.keys:
        sketch, label = from_list(request.get("edges"), request), "graph"
    elif not isinstance(graph, str):
        sketch, label = from_object(graph, request), "graph"
    elif graph == NOT_KEPT:
        raise InputError("this graph was given in Python, and was too large to write down. Pass it again.")
    else:
        sketch, label = generate(graph, request), graph
    if sketch.size < 2:
        raise InputError(f"a network needs 2 nodes or more, but this one has {sketch.size}.")
    if request.get("nodes", sketch.size) != sketch.size:
        raise InputError(f"nodes = {request.get('nodes')}, but the graph has {sketch.size}. Remove 'nodes'.")
    sketch.adjacency.eliminate_zeros()
    remark_on_nodes(sketch, request)
    return sketch, label


def _scale(inflow: Any, clique: int, normalize: bool | str | None) -> Array:
    size = inflow.shape[0]
    if not normalize or normalize == "nodes":
        return np.full(size, 1 / size if normalize else 1.0)
    total = abs(inflow).sum(axis=1) + max(clique - 1, 0)
    if ((total > 0) & (total < np.finfo(float).tiny)).any():
        raise InputError("the weights into a node add up to less than 1e-308, too little to normalize. Make them 0.")
    return np.asarray(1 / np.where(total > 0, total, 1))


def _pinned(graph: Graph, pin: str, weight: float) -> Graph:
    names = graph.names or counted(graph.size)
    if "reference" in names:
        raise InputError("a node is already named 'reference'. Rename it.")
    if pin not in names and (pin := str(node_number(pin) or pin)) not in names:
        if graph.names is None:
            raise InputError(f"there is no node {brief(pin)}. They are numbered from 1 to {graph.size}.")
        raise unknown("node", pin, names[:_INLINE_NODES])
    check_magnitude(weight, "a weight")
    node, size = names.index(pin), graph.size + 1
    graph.inflow.resize(size, size)
    inflow = graph.inflow + sparse(size, [node], [size - 1], [weight / graph.scale[node]])
    delays = None
    if graph.delays is not None:
        delays = np.zeros(inflow.nnz)
        delays[inflow.indices != size - 1] = graph.delays
    return replace(
        graph,
        inflow=inflow,
        delays=delays,
        scale=np.append(graph.scale, 1.0),
        names=(*names, "reference"),
        parameters={name: np.append(each, np.median(each)) for name, each in graph.parameters.items()},
        pinned=True,
    )


def _table(given: dict[str, Any], request: Request, graph: Graph) -> dict[str, Any]:
    """Plain values that give `graph` again from any folder, and without its files if it is small."""
    table = {key: value for key, value in given.items() if key != "parameters"}
    few_nodes = graph.size <= _INLINE_NODES
    inline: dict[str, Any] = {}
    as_given = 0 < len(given.get("edges", ())) <= _INLINE_EDGES and "delay" not in given
    if not isinstance(given.get("graph"), str) and not as_given:
        edges = graph.inflow.tocoo()
        delays = None if graph.delays is None else sparse(graph.size, edges.row, edges.col, graph.delays)
        directed = any((matrix != matrix.T).nnz for matrix in (graph.inflow, delays) if matrix is not None)
        if "edges" in given or (few_nodes and graph.inflow.nnz <= _INLINE_EDGES * (1 if directed else 2)):
            inline = _written_out(graph, delays, directed)
            kept = ("normalize", "seed", "pin", "pin_weight", "reference", *(["delay_scale"] if edges.nnz else []))
            table = {key: table[key] for key in kept if key in table}
        elif "file" in given:
            table["file"] = str(request.files[0])
        else:
            table["graph"] = NOT_KEPT
    specs = {}
    for name, spec in request.get("parameters", {}).items():
        if is_drawn(spec):
            specs[name] = values.plain(spec)
        elif few_nodes or not isinstance(spec, Mapping):
            specs[name] = graph.parameters[name].tolist()
        else:
            specs[name] = {**spec, "file": str(request.path(spec["file"]).resolve())} if "file" in spec else dict(spec)
    return inline | dict(values.plain(table)) | ({"parameters": specs} if specs else {})


def _written_out(graph: Graph, delays: Any, directed: bool) -> dict[str, Any]:
    entries = graph.inflow.T.tocsr().tocoo()
    names = graph.names or range(1, graph.size + 1)
    columns = [entries.row, entries.col, entries.data]
    if delays is not None:
        columns.append(entries_at(delays, entries.col, entries.row))
    edges = [
        [names[a], names[b]] if rest == [1] else [names[a], names[b], *rest]
        for a, b, *rest in zip(*(column.tolist() for column in columns), strict=True)
        if directed or a <= b
    ]
    return {"edges": edges, "directed": directed} | ({"names": list(names)} if graph.names else {"nodes": graph.size})
