"""A network's run, cut down as it streams by to some of its nodes and times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import syncframe as sf

from .trace import LARGEST

_WATCHED = 32  # nodes, whose cycles are counted


@dataclass(frozen=True)
class History:
    run: sf.Run
    rows: Any
    t: Any
    first: Any  # (time, node): the first variable
    distance: Any  # (time, node): from the mean state of all the nodes
    error: Any
    coherence: Any  # the order parameter, if the first variable is an angle
    cyclic: bool  # whether it is, and ranges over more than half a turn
    cycles: float  # that it makes in the whole run, at the faster nodes

    @classmethod
    def of(cls, run: sf.Run, nodes: Any, rows: Any) -> History:
        """`rows` ascend, from 0."""
        watched = nodes[:: -(-len(nodes) // _WATCHED)]
        recent, peaks, path = np.empty((0, len(watched))), np.zeros(len(watched)), np.zeros(len(watched))
        parts, done = [], 0
        with np.errstate(all="ignore"):
            for block in run.blocks():
                recent = np.vstack([recent[-2:], block.states[:, watched, 0].clip(-LARGEST, LARGEST)])
                steps = np.diff(recent, axis=0)
                peaks += ((steps[:-1] > 1e-12 * abs(recent[1:-1])) & (steps[1:] <= 0)).sum(axis=0)
                path += abs(steps[-len(block.t) :]).sum(axis=0)
                here = rows[slice(*np.searchsorted(rows, [done, done + len(block.t)]))] - done
                done += len(block.t)
                if len(here):
                    parts.append(_reduced(replace(block, t=block.t[here], states=block.states[here]), nodes))
        t, first, distance, error, coherence = map(np.concatenate, zip(*parts, strict=True))
        cyclic = 0 in run.angles and np.ptp(first) > np.pi
        cycles = float(np.quantile(path / (2 * np.pi) if cyclic else peaks, 0.75))
        return cls(run, rows, t, first, distance, error, coherence, cyclic, cycles)

    def at(self, rows: Any) -> History:
        """Some of the rows that it has."""
        kept = np.searchsorted(self.rows, rows)
        series = (self.t, self.first, self.distance, self.error, self.coherence)
        t, first, distance, error, coherence = (each[kept] for each in series)
        return History(self.run, rows, t, first, distance, error, coherence, self.cyclic, self.cycles)

    def order_parameter(self) -> tuple[Any, Any] | None:
        """Times and values. Nodes that are more than a phase cost another integration."""
        if self.run.final_order_parameter is not None:
            return self.t, self.coherence
        return None if self.run.partial else self.run.order_parameter()


def _reduced(block: sf.Block, nodes: Any) -> tuple[Any, ...]:
    states = block.states.clip(-LARGEST, LARGEST)
    apart = states[:, nodes] - np.einsum("tnv->tv", states)[:, None] / states.shape[1]
    coherence = np.full(len(states), np.nan)
    for angle in block.angles:
        field = np.exp(1j * states[..., angle]).mean(axis=1, keepdims=True)
        apart[..., angle] = np.angle(np.exp(1j * states[:, nodes, angle]) * field.conj())
        coherence = abs(field[:, 0]) if angle == 0 else coherence
    distance = np.sqrt(np.einsum("tnv,tnv->tn", apart, apart))
    return block.t, states[:, nodes, 0], distance, block.error.clip(max=LARGEST), coherence
