"""The equilibria of a flow in a box: exactly for small polynomial systems, else by Newton from many starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr, Symbol

from ..compiler.jit import evaluator
from ..model import algebra
from ..model.flow import Array
from ..model.functions import Abs, RealFunction
from ..model.printing import as_text

_BEZOUT, _ITERATIONS = 27, 150


@dataclass(frozen=True)
class Equilibrium:
    """One entry of a `Portrait`.

    Attributes:
        eigenvalues: Of the Jacobian, the largest real part first. NaN where there is no Jacobian.
        exact: The point in the equation language, where that was found and checked.
        points: For a line or surface of equilibria: more points of it.

    >>> import syncframe as sf
    >>> [(each.point, each.kind) for each in sf.portrait(sf.System("x' = 1 - x^2")).equilibria]
    [((-1.0,), 'unstable node'), ((1.0,), 'stable node')]
    """

    point: tuple[float, ...]
    eigenvalues: tuple[complex, ...]
    kind: str
    exact: tuple[str, ...] | None
    points: tuple[tuple[float, ...], ...] = ()


class Field:
    """An autonomous vector field with exact coefficients, and its machine code."""

    def __init__(self, rates: Sequence[Expr], state: Sequence[Symbol]) -> None:
        self.rates, self.state = list(rates), list(state)
        self.at: Callable[[Array], Array] = evaluator(rates, state)
        self.slopes = algebra.jacobian(rates, state)
        self._jacobian = evaluator(self.slopes, state)
        self._terms = evaluator([sympy.Add(*map(Abs, sympy.Add.make_args(rate))) for rate in rates], state)

    def jacobian(self, points: Array) -> Array:
        return self._jacobian(points).reshape(-1, len(self.state), len(self.state))

    def reach(self, points: Array) -> Array:
        """For each point, a column for each equation: how far its rounding and its residue could move the root."""
        slopes = np.nan_to_num(self.jacobian(points), posinf=0, neginf=0)
        doubt = 4e-16 * (self._terms(points) + (abs(slopes) @ abs(points).reshape(len(slopes), -1, 1))[..., 0])
        sizes = abs(slopes).max(axis=2, keepdims=True, initial=1e-300)
        return np.asarray(
            np.linalg.pinv(slopes / sizes, 1e-30) * ((doubt + abs(self.at(points))) / sizes[..., 0])[:, None]
        )

    def exactly_at(self, point: Sequence[Expr]) -> list[Expr]:
        return [rate.xreplace(dict(zip(self.state, point, strict=True))) for rate in self.rates]


def _algebraic(field: Field) -> list[tuple[Expr, ...]] | None:
    """All the real equilibria of a small polynomial system that has finitely many complex ones."""
    state = field.state
    if len(state) > 4 or not all(rate.is_polynomial(*state) and sympy.count_ops(rate) < 60 for rate in field.rates):
        return None
    if any(power.exp > _BEZOUT for rate in field.rates for power in rate.atoms(sympy.Pow)):
        return None
    polynomials = [sympy.Poly(rate, *state) for rate in field.rates]
    rational = all(p.domain.is_ZZ or p.domain.is_QQ for p in polynomials)
    if not rational or math.prod(max(p.total_degree(), 1) for p in polynomials) > _BEZOUT:
        return None
    choices = []
    for last in state:  # eliminate the others, which leaves one polynomial in this variable
        basis = sympy.groebner(field.rates, *(s for s in state if s != last), last, order="grevlex", domain="QQ")
        if basis.exprs == [1]:
            return []
        if not basis.is_zero_dimensional:
            return None
        roots = sympy.Poly(basis.fglm("lex").exprs[-1], last).sqf_part().real_roots()
        choices.append([(root, root.evalf(60)) for root in roots])
    if math.prod(map(len, choices)) > 5000:
        return None
    combos = (tuple(zip(*combo, strict=True)) for combo in product(*choices))
    return [exact for exact, close in combos if all(abs(rate) < 1e-40 for rate in field.exactly_at(close))]


def _newton(field: Field, points: Array, box: Array, scale: Array) -> Array:
    """Where each start ends, or NaN. The steps are the shortest ones, so a line of equilibria draws them too."""
    width, points = box[:, 1] - box[:, 0], points.copy()
    moved = np.full(len(points), np.inf)
    for _ in range(_ITERATIONS):
        active = np.flatnonzero(np.isfinite(points).all(axis=1) & (moved > 1e-40))
        rates, slopes = (
            field.at(points[active]) / scale,
            field.jacobian(points[active]) * width / scale[:, None],
        )
        good = np.isfinite(slopes).all(axis=(1, 2))
        sizes = abs(slopes[good]).max(axis=2, keepdims=True, initial=1e-300)  # each equation counts alike
        step = np.where(rates == 0, 0.0, np.nan)
        step[good] = (np.linalg.pinv(slopes[good] / sizes, 1e-13) @ (rates[good, :, None] / sizes))[..., 0]
        length = np.linalg.norm(step, axis=1, keepdims=True)
        points[active] -= step * width / np.maximum(1, 4 * length)
        moved[active] = np.where((abs(step * width) <= 4e-16 * abs(points[active])).all(axis=1), 0, length[:, 0])
    points[abs(points) < 1e-13 * width] = 0
    settled = (moved < 1e-6) & (abs(field.at(points)) <= 1e-10 * scale).all(axis=1)
    return np.where(settled[:, None], points, np.nan)


def _inside(points: Array, box: Array) -> NDArray[np.bool_]:
    slack = 1e-9 * (box[:, 1] - box[:, 0])
    return np.asarray(((points >= box[:, 0] - slack) & (points <= box[:, 1] + slack)).all(axis=1))


def _clusters(points: Array, reach: float) -> list[NDArray[np.intp]]:
    """The indices of each group that steps shorter than `reach` connect."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    tree = KDTree(points)
    count, labels = connected_components(tree.sparse_distance_matrix(tree, reach).astype(bool), directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _numeric(field: Field, box: Array, seed: int) -> tuple[list[Array], list[Array]]:
    """Isolated equilibria, and samples of each connected set of others."""
    size, width = len(box), box[:, 1] - box[:, 0]
    starts = np.random.default_rng(seed).uniform(box[:, 0], box[:, 1], (max(30, min(1500, 20_000 // size**2)), size))
    starts[0] = np.clip(0, *box.T)
    rates = np.nan_to_num(abs(field.at(starts)), posinf=0)
    scale = np.maximum(np.median(rates, axis=0), 1e-6 * np.quantile(rates, 0.9, axis=0)) + 1e-300
    points = _newton(field, starts, box, scale)
    points = points[_inside(points, box)]
    points = points[np.sort(np.unique((points / width).round(10), axis=0, return_index=True)[1])]
    flat = ((abs(field.jacobian(points)) < 1e-300).all(axis=2) & (abs(field.at(points)) < 1e-300)).any(axis=1)
    for row in np.flatnonzero(flat)[:1]:  # a tail such as exp(-x^2) is zero only by underflow
        there = [abs(rate.evalf()) for rate in field.exactly_at([*map(sympy.Rational, points[row])])]
        points = points[~flat] if any(rate.is_Number and 0 < rate < 1e-300 for rate in there) else points
    if not len(points):
        return [], []
    # A step along the direction that the Jacobian feels least comes back, unless that point is not alone.
    weakest = np.linalg.svd(np.nan_to_num(field.jacobian(points) * width / scale[:, None], posinf=0, neginf=0))[2][
        :, -1
    ]
    moved = np.array([_newton(field, points + sign * 1e-3 * width * weakest, box, scale) for sign in (1, -1)])
    along = ((moved - points) / width * weakest).sum(axis=2) * [[1], [-1]]
    alone = ~(abs(along - 1e-3) < 1e-5).any(axis=0)
    isolated, spread = points[alone], points[~alone]
    lines = [spread[group] for group in _clusters(spread / width, 0.08)] if len(spread) else []
    if lines:  # where two lines cross, no one direction is the weakest
        isolated = isolated[[np.linalg.norm((spread - p) / width, axis=1).min() > 2e-3 for p in isolated]]
    distinct = []
    isolated = isolated[abs(isolated).sum(axis=1).argsort()]
    while len(isolated):  # a multiple root comes as a cloud of points
        distinct.append(isolated[0])
        regular = np.linalg.det(np.nan_to_num(field.jacobian(isolated[0])[0])) != 0
        cloud = 30 * abs(field.reach(isolated[:1])[0]).sum(axis=1) if regular else np.inf
        isolated = isolated[(abs(isolated - isolated[0]) > np.clip(cloud, 1e-10 * width, 1e-4 * width)).any(axis=1)]
    return distinct, lines


def _recognised(field: Field, point: Array) -> tuple[Expr, ...] | None:
    """The point as fractions, multiples of pi and square roots, if that is exactly an equilibrium."""
    guess = []
    for value in point:
        for part, root, unit in ((value, 1, 1), (value / math.pi, 1, sympy.pi), (value**2, 2, 1)):
            if abs((fraction := Fraction(part).limit_denominator(1000)) - part) <= 1e-7 * abs(part):
                guess.append(int(np.sign(value)) * sympy.root(abs(sympy.Rational(fraction)), root) * unit)
                break
    exact = len(guess) == len(point) and all(rate.expand() == 0 for rate in field.exactly_at(guess))
    return tuple(guess) if exact else None


def _conservative(field: Field, point: Array) -> bool:
    """Whether a linear centre of a plane field is a true one: the field keeps area, or is reversible about it."""
    (f, g), (x, y) = field.rates, field.state
    mirrors = [mirror for mirror, at in zip(((x, g, f), (y, f, g)), point, strict=True) if at == 0]
    reversible = any((a + a.xreplace({s: -s}), b - b.xreplace({s: -s})) == (0, 0) for s, a, b in mirrors)
    return reversible or (f.diff(x) + g.diff(y)).expand() == 0


def eigenvalues(matrix: Array, neighbours: Iterable[Array] = ()) -> Array:
    """The largest real part first. What cannot be told from zero is zero: by rounding, or beside these matrices."""
    from scipy.linalg import matrix_balance

    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan, complex)
    balanced = matrix_balance(matrix)[0]  # which takes the units of the variables out
    values, vectors = np.linalg.eig(balanced)
    rounding = abs(balanced).max() * min(1e-14 * np.linalg.cond(vectors), 1e-7)
    noise = np.full(len(values), rounding if np.tril(balanced, -1).any() else 0)  # a triangle shows them exactly
    for other in (other for other in neighbours if np.isfinite(other).all()):
        noise = np.maximum(noise, abs(np.linalg.eigvals(other) - values[:, None]).min(axis=1))
    real, imaginary = (np.where(abs(part) <= noise, 0, part) for part in (values.real, values.imag))
    return np.asarray(np.sort(real + 1j * imaginary)[::-1])


def _kinked(field: Field, point: Array, matrix: Array, box: Array) -> bool:
    """Whether a piecewise function breaks just here, so that the Jacobian is that of one side at best."""
    if not any(rate.has(RealFunction) for rate in field.rates):
        return False
    steps = 1e-8 * np.vstack([np.diag(np.ptp(box, axis=1)), -np.diag(np.ptp(box, axis=1))])
    miss = abs(field.at(point + steps) - field.at(point) - steps @ matrix.T)
    return bool((miss > 1e-11 * abs(field.at(point + 1e7 * steps)).max() + 1e-3 * abs(steps @ matrix.T).max()).any())


def _kind(field: Field, point: Array, values: Array) -> str:
    real, turning = values.real, bool(values.imag.any())
    if np.isnan(real).any():
        return "not differentiable"
    if len(values) == 2 and turning and not real.any():
        return "centre" if _conservative(field, point) else "linear centre"
    if not real.all():
        return "non-hyperbolic"
    if real.min() < 0 < real.max():
        return "saddle-focus" if turning else "saddle"
    return ("stable " if real[0] < 0 else "unstable ") + ("focus" if turning else "node")


def find(field: Field, box: Array, seed: int = 0) -> tuple[list[Equilibrium], bool]:
    """Those in a box of rows (low, high), in order; and whether there are certainly no more."""

    def described(point: Array, exact: Sequence[Expr] | None, others: Array | None = None) -> Equilibrium:
        point = point if exact is None else np.array([float(entry) for entry in exact])
        matrix = field.jacobian(point)[0]
        doubt = 10 * field.reach(point[None])[0].T.clip(-1e-5 * np.ptp(box), 1e-5 * np.ptp(box))
        neighbours = field.jacobian(point + np.vstack([doubt, -doubt]))
        if exact is not None and not any(entry.has(sympy.CRootOf) for entry in exact):
            slopes = field.slopes.xreplace(dict(zip(field.state, exact, strict=True))).expand().evalf(30)
            matrix = np.reshape([float(entry) if entry.is_real else np.nan for entry in slopes], matrix.shape)
            neighbours = neighbours[:0]
        values = eigenvalues(matrix * (np.nan if _kinked(field, point, matrix, box) else 1), neighbours)
        plain = exact is not None and not any(entry.has(sympy.CRootOf) for entry in exact)
        return Equilibrium(
            tuple(point.tolist()),
            tuple(values.tolist()),
            _kind(field, point, values) if others is None else "line of equilibria",
            tuple(map(as_text, exact or ())) if plain else None,
            () if others is None else tuple(map(tuple, others.tolist())),
        )

    with np.errstate(all="ignore"):
        if (roots := _algebraic(field)) is not None:
            found = [described(np.empty(0), root) for root in roots]
            found = [each for each in found if _inside(np.array([each.point]), box)[0]]
        else:
            points, lines = _numeric(field, box, seed)
            found = [described(point, _recognised(field, point) if len(points) < 200 else None) for point in points]
            found += [described(line[abs(line).sum(axis=1).argmin()], None, line) for line in lines]
    return sorted(found, key=lambda each: each.point), roots is not None
