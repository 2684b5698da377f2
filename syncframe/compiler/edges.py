"""The two passes over a network, with the signature in core/network.pyx.

`offer` stores each node's features. `gather` sums them over the edges and gives the rates. Both take a slice of nodes
at a time, one to a lane; core/slices.py lays those out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from sympy import Expr, Symbol

from ..model.algebra import TIME
from ..model.separation import separated
from ..model.wiring import Wiring
from .arithmetic import DOUBLE, INT32, INT64, Arithmetic, Value
from .expressions import Lowering
from .kernels import ARRAY, Kernel

_NUMBERS = INT32.as_pointer()
_SIGNATURE = {
    **{"t": DOUBLE, "y": ARRAY, "p": ARRAY, "out": ARRAY},
    **dict.fromkeys(("first", "last", "count", "clique"), INT64),
    **{"nodes": _NUMBERS, "traits": ARRAY, "features": ARRAY},
    **{"starts": INT64.as_pointer(), "drivers": _NUMBERS, "weights": ARRAY},
}
_SCALE, _MEMBER = Symbol("%scale"), Symbol("%member")


@contextmanager
def _counting(builder: Any, first: Value, last: Value, carried: list[Value]) -> Iterator[Value]:
    """A loop that may have no turn. `carried` holds values that the body replaces, and afterwards their last ones."""
    entry, head = builder.block, builder.append_basic_block()
    builder.branch(head)
    body, done = builder.append_basic_block(), builder.append_basic_block()
    builder.position_at_end(head)
    phis = [builder.phi(value.type) for value in (first, *carried)]
    for phi, value in zip(phis, (first, *carried), strict=True):
        phi.add_incoming(value, entry)
    builder.cbranch(builder.icmp_signed("<", phis[0], last), body, done)
    builder.position_at_end(body)
    carried[:] = phis[1:]
    yield phis[0]
    for phi, value in zip(phis, (builder.add(phis[0], INT64(1)), *carried), strict=True):
        phi.add_incoming(value, builder.block)
    builder.branch(head)
    builder.position_at_end(done)
    carried[:] = phis[1:]


def _rows(ops: Arithmetic, array: Value, numbers: Value, place: Value, width: int) -> list[Value]:
    """For each lane, the row of `array` whose number stands at that place."""
    builder = ops.builder
    entries = builder.gep(numbers, [builder.mul(place, INT64(ops.lanes))])
    found = (builder.zext(builder.load(builder.gep(entries, [INT64(lane)])), INT64) for lane in range(ops.lanes))
    return [builder.gep(array, [builder.mul(number, INT64(width))]) for number in found]


def _gathered(ops: Arithmetic, rows: Sequence[Value], offset: Value) -> Value:
    scalars, vector = [ops.builder.load(ops.builder.gep(row, [offset])) for row in rows], ops.value(0)
    for lane, scalar in enumerate(scalars):
        vector = scalar if ops.lanes == 1 else ops.builder.insert_element(vector, scalar, INT32(lane))
    return vector


def _scatter(ops: Arithmetic, rows: Sequence[Value], offset: Value, vector: Value) -> None:
    for lane, row in enumerate(rows):
        scalar = vector if ops.lanes == 1 else ops.builder.extract_element(vector, INT32(lane))
        ops.builder.store(scalar, ops.builder.gep(row, [offset]))


class _Pass(Kernel):
    def __init__(self, module: ir.Module, name: str, wiring: Wiring, lanes: int, fma: bool) -> None:
        super().__init__(module, name, list(_SIGNATURE.values()), wiring.parameters, lanes, fma)
        self.args, self.wiring = dict(zip(_SIGNATURE, self.function.args, strict=True)), wiring
        self.parts, self.builder = separated(wiring), self.ops.builder
        self.start(self.args["p"], shared=True)
        entry, width = self.before.builder, wiring.width
        block = entry.mul(self.args["count"], INT64(width))
        self.places = [
            entry.add(entry.mul(block, INT64(i // width)), INT64(i % width)) for i in range(len(wiring.state))
        ]

    @contextmanager
    def slices(self) -> Iterator[dict[Expr, Value]]:
        """Yields the values of a slice's symbols."""
        ops, args, traits = self.ops, self.args, (_SCALE, _MEMBER, *self.wiring.traits)
        with _counting(self.builder, args["first"], args["last"], []) as self.slice:
            data = self.builder.gep(args["traits"], [self.builder.mul(self.slice, INT64(ops.lanes * len(traits)))])
            rows = self.own_rows("y", self.wiring.width)
            known = self.constants.known | {TIME: self.before.splat(args["t"])}
            known |= {symbol: ops.load(data, i) for i, symbol in enumerate(traits)}
            yield known | {s: _gathered(ops, rows, i) for s, i in zip(self.wiring.state, self.places, strict=True)}
        self.finish()

    def own_rows(self, array: str, width: int) -> list[Value]:
        return _rows(self.ops, self.args[array], self.args["nodes"], self.slice, width)

    def features(self, rows: Sequence[Value]) -> list[Value]:
        return [_gathered(self.ops, rows, INT64(i)) for i in range(len(self.parts.features))]

    def terms(self, features: Sequence[Value], node: Lowering) -> list[Value]:
        lower = Lowering(self.ops, dict(zip(self.parts.features, features, strict=True)), node)
        return [lower(each.term) for each in self.parts.sums]

    def over_edges(self, node: Lowering) -> list[Value]:
        ops, args, builder = self.ops, self.args, self.builder
        first, last = (builder.load(builder.gep(args["starts"], [builder.add(self.slice, INT64(i))])) for i in (0, 1))
        with _counting(builder, first, last, totals := [ops.value(0)] * len(self.parts.sums)) as edge:
            drivers = _rows(ops, args["features"], args["drivers"], edge, len(self.parts.features))
            weight = ops.load(builder.gep(args["weights"], [builder.mul(edge, INT64(ops.lanes))]), 0)
            for i, term in enumerate(self.terms(self.features(drivers), node)):
                # A lane with fewer edges is filled up with loops of weight zero, on which a term may be NaN.
                term = term if self.parts.sums[i].linear else ops.select(ops.compare(weight, "!=", 0), term, 0)
                totals[i] = ops.fma(weight, term, totals[i])
        return totals

    def over_clique(self, node: Lowering, own: Sequence[Value], totals: list[Value]) -> None:
        """Over the others among n nodes, a linear term sums to n times that of the means, less the node's own."""
        ops, args, builder = self.ops, self.args, self.builder
        once = builder.zext(builder.icmp_signed(">", args["clique"], INT64(0)), INT64)
        with _counting(builder, INT64(0), once, totals):
            row = builder.gep(args["features"], [builder.mul(args["count"], INT64(len(own)))])
            size, means = ops.splat(builder.sitofp(args["clique"], DOUBLE)), self.features([row] * ops.lanes)
            for i, (mean, alone) in enumerate(zip(self.terms(means, node), self.terms(own, node), strict=True)):
                totals[i] = ops.fma(node(_MEMBER), ops.fma(size, mean, ops.neg(alone)), totals[i])


def emit_passes(module: ir.Module, wiring: Wiring, lanes: int, fma: bool) -> None:
    offer, gather = (_Pass(module, name, wiring, lanes, fma) for name in ("offer", "gather"))
    features, sums, inputs = separated(wiring)
    with offer.slices() as known:
        lower, rows = Lowering(offer.ops, known, offer.constants), offer.own_rows("features", len(features))
        for i, feature in enumerate(features.values()):
            _scatter(offer.ops, rows, INT64(i), lower(feature))

    with gather.slices() as known:
        ops, own = gather.ops, gather.features(gather.own_rows("features", len(features)))
        known = dict(zip(features.values(), own, strict=True)) | known
        # What needs only the node goes into the block before the loop over its edges, which is closed last.
        node = Lowering(Arithmetic(ir.IRBuilder(ops.builder.block), lanes, fma), known, gather.constants)
        ops.builder.position_at_end(edges := ops.builder.append_basic_block())
        gather.over_clique(node, own, totals := gather.over_edges(node))
        node.ops.builder.branch(edges)
        known |= {each.symbol: ops.mul(known[_SCALE], total) for each, total in zip(sums, totals, strict=True)}
        lower, rows = Lowering(ops, known, gather.constants), gather.own_rows("out", wiring.width)
        for place, field, added in zip(gather.places, wiring.field, inputs, strict=True):
            _scatter(ops, rows, place, lower.sum(added, lower(field)))
