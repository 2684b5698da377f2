"""A phase portrait: equilibria, orbits through given points, and the separatrices of saddles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiler.jit import stepper
from ..core.march import March
from ..core.pace import paced
from ..errors import InputError
from ..model.algebra import TIME, substitute
from ..model.flow import Array
from ..model.scenario import Scenario
from . import equilibria, step_check
from .equilibria import Equilibrium, Field
from .result import Result, numbers

_MOST_STEPS, _MOST_SADDLES = 200_000, 40


@dataclass(frozen=True, eq=False, repr=False)
class Portrait(Result):
    """Equilibria, orbits and separatrices, from `portrait`.

    Attributes:
        box: The range of each variable.
        axes: The variables onto which a picture projects.
        exhaustive: Whether algebra shows that the box holds no other equilibrium.
        orbits: Rows of states, in the order of time; `through` gives the point that each passes.
        separatrices: Each branch of a "stable" or "unstable" manifold of one dimension, in the order of time.

    >>> import syncframe as sf
    >>> found = sf.portrait("pendulum", box={"x": (-1, 4)})
    >>> found.box["x"], [each.kind for each in found.equilibria]
    ((-1.0, 4.0), ['centre', 'saddle'])
    """

    _KEYS = ("variables", "box", "equilibria", "exhaustive")

    variables: tuple[str, ...]
    box: Mapping[str, tuple[float, float]]
    axes: tuple[str, ...]
    equilibria: tuple[Equilibrium, ...]
    exhaustive: bool
    orbits: tuple[Array, ...]
    through: tuple[tuple[float, ...], ...]
    separatrices: tuple[tuple[str, Array], ...]

    def field_at(self, points: Array) -> Array:
        """The right-hand sides at each row of points.

        >>> import syncframe as sf
        >>> sf.portrait(sf.System("x' = 1 - x^2")).field_at([[0], [2]]).tolist()
        [[1.0], [-3.0]]
        """
        return field_of(self.scenario).at(points)

    def table(self) -> dict[str, Any]:
        points = {name: [each.point[i] for each in self.equilibria] for i, name in enumerate(self.variables)}
        return points | {"equilibrium kind": [each.kind for each in self.equilibria]}

    def facts(self) -> list[tuple[str, str]]:
        ranges = [f"{name} from {low:.6g} to {high:.6g}" for name, (low, high) in self.box.items()]
        rows = [("box", ", ".join(ranges[:8]))]
        for each in self.equilibria[:50]:
            values = ", ".join(_complex(z) for z in each.eigenvalues[:12] if not z.imag < 0)
            exact = f"({', '.join(each.exact or ())})"
            remark = f"; exactly {exact}" if each.exact and exact != numbers(each.point) else ""
            rows.append((numbers(each.point), f"{each.kind}; eigenvalues {values}{remark}"))
        count = len(self.equilibria) or "none"
        how = "in the box, by algebra" if self.exhaustive else "found in the box, by a search that may miss some"
        return [*rows, ("equilibria", f"{count} {how}")]


def _complex(z: complex) -> str:
    if z.imag > 0:
        return f"{z.real:.6g} ± {z.imag:.6g}i" if z.real else f"±{z.imag:.6g}i"
    return f"{z.real:.6g}"


def field_of(scenario: Scenario) -> Field:
    model = scenario.model
    model._parameter_array()
    rates = [substitute(rate, model._values) for rate in model._flow.derivatives]
    if any(rate.has(TIME) for rate in rates):
        advice = "Use 'run'." if isinstance(model._systems[0].equations, str) else "If not, say autonomous=True."
        raise InputError(f"these equations depend on the time, so they have no phase portrait. {advice}")
    return Field(rates, model._flow.state)


class _Tracer:
    def __init__(self, scenario: Scenario) -> None:
        self.model, self.stepper = scenario.model, stepper(scenario.model._flow, scenario.model._parameter_array())
        self.dt, self.span = abs(scenario._step), abs(scenario._end - scenario.t_start)

    def path(self, start: Any, span: float, box: Array | None = None, dt: float | None = None) -> Array:
        """Forward, or backward for a negative span, until it leaves the box; with a step that is fine enough."""
        dt = np.copysign(dt or self.dt, span)
        for _ in range(3):
            rows = np.empty((min(int(np.ceil(span / dt)), _MOST_STEPS) + 1, len(start)))
            march, rows[0], kept = March(self.stepper, start, 0, dt, 1, []), start, 1
            for goal in paced("orbits", len(rows) - 1):
                kept += 0 if march.failed else march.to(goal, rows[kept:])
            rows = rows[:kept]
            if box is not None:
                outside = (abs(rows - box.mean(axis=1)) > 0.75 * np.ptp(box, axis=1)).any(axis=1)
                rows = rows[: outside.argmax() + 1] if outside.any() else rows
            steps = step_check.probe_steps(max(len(rows) - 1, 1), len(start))[:: 1 + len(rows) // 2000]
            probes = [(0.0, rows[i]) for i in steps]
            if box is None or not (error := step_check.check(self.stepper, probes, dt, self.model)):
                break
            dt = np.copysign(max(error.dt, abs(dt) / 20), dt)
        return rows


def around(points: Array, least: Any = 0.0) -> Array:
    """A box with room around the points."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.maximum(0.15 * (high - low), np.where(high - low > 1e-9, least, np.maximum(least, 1)))
    return np.column_stack([low - margin, high + margin])


def _default_box(scenario: Scenario, field: Field, tracer: _Tracer) -> Array:
    """The start, its orbit unless that runs away, the points to pass through, and the nearest equilibria."""
    start = scenario._initial_state()
    orbit = tracer.path(start, tracer.span)
    tame = abs(orbit).max() < 1e3 * (1 + abs(start).max())
    seen = np.vstack([orbit if tame else start, *scenario.through])
    found, _ = equilibria.find(field, around(seen, 3 * np.ptp(seen, axis=0).max() + 5 + abs(start) / 2), scenario.seed)
    points = (point for each in found for point in (each.point, *each.points[:4]))
    nearest = sorted(points, key=lambda point: float(np.linalg.norm(point - seen.mean(axis=0))))
    mirrored = 2 * np.array(nearest[0]) - seen if nearest and len(start) < 3 else seen
    box = around(np.vstack([seen, mirrored, *nearest[:5]]))
    if (
        len(box) == 2 and np.ptp(box, axis=1).max() < 30 * np.ptp(box, axis=1).min()
    ):  # or a saddle's separatrices would leave at once
        half = np.maximum(np.ptp(box, axis=1), np.ptp(box, axis=1).max() / 1.5 if len(found) > 1 else 0) / 2
        box = box.mean(axis=1)[:, None] + np.outer(half, [-1, 1])
    return box


def _separatrices(field: Field, found: list[Equilibrium], box: Array, tracer: _Tracer) -> list[tuple[str, Array]]:
    width, branches = np.ptp(box, axis=1), []
    saddles = [each for each in found if each.kind.startswith("saddle")][:_MOST_SADDLES]
    for saddle in saddles:
        values, vectors = np.linalg.eig(field.jacobian(np.array(saddle.point))[0])
        for name, chosen in (("unstable", values.real > 0), ("stable", values.real < 0)):
            if chosen.sum() != 1:
                continue
            rate, vector = values[chosen][0].real, vectors[:, chosen][:, 0].real
            for sign in (1, -1):
                start = saddle.point + sign * 1e-6 * vector / np.linalg.norm(vector / width)
                span = np.copysign(14 / abs(rate) + max(tracer.span * (len(box) == 2), 40 / abs(rate)), rate)
                rows = tracer.path(start, span, box, min(tracer.dt, 0.05 / abs(values).max()))
                for other in saddles:  # end on reaching a saddle, past which rounding would pick the way
                    near = np.linalg.norm((rows - other.point) / width, axis=1) < 2e-3
                    arrivals = np.flatnonzero(near[1:] & ~near[:-1])
                    rows = rows[: arrivals[0] + 2] if len(arrivals) else rows
                branches.append((name, rows if rate > 0 else rows[::-1]))
    return branches


def portray(scenario: Scenario) -> Portrait:
    field, tracer = field_of(scenario), _Tracer(scenario)
    names, given = tuple(state.name for state in field.state), dict(scenario.box)
    box = np.zeros((len(names), 2)) if len(given) == len(names) else _default_box(scenario, field, tracer)
    box = np.array([given.get(name, row) for name, row in zip(names, box, strict=True)])
    found, exhaustive = equilibria.find(field, box, scenario.seed)

    through = scenario.through
    if not through and len(names) == 2:
        spots = np.array(
            [(0.5, 0.6), (0.5, 0.3), (0.5, 0.9), (0.5, 0.1), (0.2, 0.45), (0.8, 0.55), (0.1, 0.8), (0.9, 0.2)]
        )
        through = tuple(map(tuple, (box[:, 0] + spots * np.ptp(box, axis=1)).tolist()))
    through = through or (tuple(scenario._initial_state().tolist()),)
    orbits = []
    for point in through:  # in the plane, the past too; in more dimensions it would only run away
        past = tracer.path(point, -tracer.span, box)[:0:-1] if len(names) < 3 else np.empty((0, len(names)))
        orbits.append(np.vstack([past, tracer.path(point, tracer.span, box)]))
    outside = [point for point in scenario.through if ((point < box[:, 0]) | (point > box[:, 1])).any()]
    doubts = [f"the point {numbers(point)} lies outside the box." for point in outside]
    axes = scenario.axes or tuple(dict.fromkeys([names[0], names[-1]]))
    branches = tuple(_separatrices(field, found, box, tracer))
    for rows in (*orbits, *(rows for _, rows in branches)):
        rows.flags.writeable = False
    warnings = (*scenario.model.warnings, *doubts)
    ranges = {name: (low, high) for name, (low, high) in zip(names, box.tolist(), strict=True)}
    return Portrait(scenario, warnings, names, ranges, axes, tuple(found), exhaustive, tuple(orbits), through, branches)
