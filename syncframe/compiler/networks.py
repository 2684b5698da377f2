"""Puts a network's machine code and its graph together as a stepper."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from ..core import pace
from ..core.network import NetworkStepper
from ..core.slices import Slices, sliced
from ..errors import InputError
from ..machine import cores, memory
from ..model.flow import Array, Model
from ..model.graphs.graph import Graph
from ..model.network import Network
from ..model.separation import separated
from ..model.wiring import Wiring, linearised
from . import jit

_WORK_OF_A_THREAD = 10**6  # operations: about half a millisecond

_laid_out: WeakKeyDictionary[Graph, dict[tuple[int, bool], Slices]] = WeakKeyDictionary()


def _is_linear(wiring: Wiring) -> bool:
    return all(each.linear for each in separated(wiring).sums)


def _costs(network: Network, wiring: Wiring) -> tuple[int, int, int]:
    """About how many operations a node takes and an edge takes, and how many edges are visited."""
    features, sums, inputs = separated(wiring)
    node = jit.operations((*wiring.field, *inputs, *features.values())) + 4 * (len(wiring.state) + len(features))
    edge = jit.operations(tuple(each.term for each in sums)) + 2 * len(features)
    return node, edge, network.graph.inflow.nnz if _is_linear(wiring) else network.graph.links


def work(model: Model) -> int:
    """About how many operations its right-hand side takes, where a network's run across lanes."""
    if not isinstance(model, Network):
        return jit.size_of(model.flow)
    node, edge, links = _costs(model, model.wiring)
    return (node * model.node_count + edge * links) // 3


def _slices(network: Network, lanes: int, means: bool) -> Slices:
    """Unless the `means` of a clique will do, its edges are written out."""
    graph = network.graph
    known, inflow = _laid_out.setdefault(graph, {}), graph.inflow
    if (lanes, means) not in known:
        if not means:
            if 60 * graph.links > memory():
                raise InputError(
                    f"the coupling does not separate into terms of each node, so it needs all {graph.links:,} edges, "
                    "which do not fit in memory."
                )
            inflow = graph.written_out()
        known[lanes, means] = sliced(inflow, lanes)
    return known[lanes, means]


def stepper(network: Network, parameters: Array, vectors: int = 0, watched: bool = False) -> NetworkStepper:
    """With so many tangent vectors after the state; and if `watched`, with a tally of the error."""
    (wiring, traits), graph = network.running, network.graph
    wiring = linearised(wiring, vectors) if vectors else wiring
    code, lanes = jit.passes(wiring)
    means = not graph.clique or _is_linear(wiring)
    slices = _slices(network, lanes, means)
    rows = (graph.scale, (np.arange(graph.size) < graph.clique).astype(float), *traits)

    node, edge, _ = _costs(network, wiring)
    done = lanes * (node * np.arange(len(slices.starts)) + edge * slices.starts)
    alone = lanes == 1 or pace.stop.get() is not None  # a user's code may not bear threads; a sweep has its own
    threads = 1 if alone else int(np.clip(done[-1] // _WORK_OF_A_THREAD, 1, min(cores(), 64)))
    return NetworkStepper(
        code,
        graph.size * len(wiring.state),
        parameters,
        watched,
        slices,
        np.stack([row[slices.nodes] for row in rows], axis=1),
        graph.clique * means,
        len(separated(wiring).features),
        wiring.width,
        [*np.searchsorted(done, done[-1] * np.arange(threads) / threads).tolist(), len(slices.nodes)],
    )
