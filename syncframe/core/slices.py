"""A CSR graph cut into slices of as many nodes as there are lanes.

Rows of uneven length cost branch misses, so nodes of like degree share a slice, and its shorter rows are filled up
with loops of weight zero. Nodes are sorted only within windows, which keeps their states close together in memory.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_WINDOW = 512


class Slices(NamedTuple):
    nodes: NDArray[np.int32]
    """(slice, lane). Spare lanes come first, and repeat a node whose own lane then overwrites what they wrote."""
    starts: NDArray[np.int64]
    """The first row of each slice's edges, and then their end."""
    drivers: NDArray[np.int32]
    """(row, lane), as the weights are."""
    weights: NDArray[np.float64]


def sliced(inflow: Any, lanes: int) -> Slices:
    count, degrees = inflow.shape[0], np.diff(inflow.indptr)
    order, spare = np.lexsort((degrees, np.arange(count) // _WINDOW)), -count % lanes
    nodes = np.append(np.full(spare, order[0]), order).astype(np.int32).reshape(-1, lanes)
    depths = degrees[nodes].max(axis=1)
    starts = np.append(0, np.cumsum(depths, dtype=np.int64))
    place = np.empty(count, np.int64)
    place[order] = np.arange(spare, spare + count)
    slots = np.repeat((starts[place // lanes] - inflow.indptr[:-1]) * lanes + place % lanes, degrees)
    slots += np.arange(0, len(slots) * lanes, lanes)
    drivers, weights = np.repeat(nodes, depths, axis=0), np.zeros((starts[-1], lanes))
    drivers.ravel()[slots], weights.ravel()[slots] = inflow.indices, inflow.data
    return Slices(nodes, starts, drivers, weights)
