"""A proof, as a result that a reader can check by hand."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from ...errors import InputError, listing, located
from ...model import values
from ...model.algebra import TIME, substitute
from ...model.display import Formula, formula_of
from ...model.printing import as_latex, as_text, latex_name
from ...model.scenario import Scenario
from ..result import Result
from . import problem as problems
from . import regularity, search
from .claims import Claim, Square
from .problem import GaveUpError, Problem, exactly, expanded
from .refutation import Counterexample, refute


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Result):
    """What a Lyapunov function shows: of an equilibrium, or of the error between coupled nodes. From `prove`.

    Attributes:
        conclusion: "asymptotically stable", "stable", "refuted" (of a candidate) or "not found".
        reason: The argument in words.
        scope: "global" or "local".
        certificate: The errors and their equations, V, and -dV/dt as a sum of squares.
        variables: What the counterexample's entries are: the errors, then any free variables.

    >>> import syncframe as sf
    >>> proof = sf.prove("lyapunov-function")
    >>> proof.conclusion, proof.scope, proof.V
    ('asymptotically stable', 'global', x**2 + 2*y**2)
    """

    _KEYS = ("conclusion", "scope", "reason", "V", "dVdt", "certificate", "counterexample", "variables")

    conclusion: str
    reason: str
    scope: str | None = None
    V: Expr | None = None
    dVdt: Expr | None = None
    certificate: tuple[Formula, ...] = ()
    counterexample: tuple[float, ...] | None = None
    variables: tuple[str, ...] = ()
    _squares: tuple[Square, ...] = ()
    """(weight, root, factor): -dV/dt, or its leading part, is the sum of weight * root^2 * factor."""

    def facts(self) -> list[tuple[str, str]]:
        scope = f", {self.scope}ly" if self.scope else ""
        formulas = [(formula.left, f"= {formula.right}") for formula in self.certificate]
        return [("conclusion", self.conclusion + scope), *formulas, ("because", self.reason)]


def _terms(expression: Expr) -> list[Expr]:
    terms = expression.as_ordered_terms()
    return sorted(terms, key=lambda term: term is not next((t for t in terms if t.as_coeff_Mul()[0] > 0), None))


def _written(squares: Sequence[Square]) -> list[Expr]:
    parts = ([sympy.factor(w), *sympy.Mul.make_args(root**2), factor] for w, root, factor in squares)
    return [sympy.Mul(*(each for each in part if each != 1), evaluate=False) for part in parts]


def _setting(problem: Problem, general: bool) -> list[Formula]:
    if not problem.definitions:
        return []
    formulas = [formula_of(str(error), as_latex(error), _terms(meaning)) for error, meaning in problem.definitions]
    for error, rate in zip(problem.errors, problem.general if general else problem.field, strict=True):
        formulas.append(formula_of(f"{error}'", latex_name(error.name, dots=1), _terms(expanded(rate))))
    return formulas


def _argument(problem: Problem, claim: Claim) -> str:
    subject = "zero error" if problem.definitions else "the equilibrium"
    first = "V is positive definite" + (f" near {subject}" if claim.local else " and grows without bound")
    if claim.linear:
        second = "so is -dV/dt, since it has a definite second order and a remainder of third order"
    elif claim.asymptotic and not claim.lasalle:
        second = f"-dV/dt is positive except at {subject}"
    else:
        second = "-dV/dt is never negative"
    if claim.radius is not None:
        second += f", within the distance {as_text(claim.radius)}"
    elif claim.local and not claim.linear:
        second += " nearby" * (claim.asymptotic and not claim.lasalle)
    sentences = [f"{first}, and {second}."]
    if any(factor != 1 for _, _, factor in claim.decay):
        sentences.append("Each factor beside a square is nonnegative, by a bound on a slope, a value or the distance.")
    if claim.lasalle:
        lines = (", then ".join(f"{as_text(substitute(z, problem.shown))} = 0" for z in line) for line in claim.lasalle)
        sentences.append(f"By LaSalle's principle: a solution that stays where dV/dt = 0 has {'; or '.join(lines)}.")
    if problem.free:
        sentences.append(f"This holds whatever {listing(map(str, problem.free))} may be, while the solution exists.")
    if claim.signs is not None:
        signs = " and ".join(f"{-s} < 0" if s.is_Mul else f"{s} > 0" for s in claim.signs)
        sentences.append("It holds for all values of the parameters" + f" with {signs}" * bool(signs) + ".")
    return " ".join(sentences)


def _function(problem: Problem, V: Expr, general: bool = False) -> tuple[dict[str, Any], list[Formula]]:
    rate = problem.derivative(V, general)
    shown = [substitute(each, problem.shown) for each in (V, rate if sympy.cancel(rate) != 0 else sympy.S.Zero)]
    formulas = [formula_of("V", "V", _terms(shown[0])), formula_of("dV/dt", r"\dot V", _terms(shown[1]))]
    names = tuple(symbol.name for symbol in (*problem.errors, *problem.free))
    return {"V": shown[0], "dVdt": shown[1], "variables": names}, _setting(problem, general) + formulas


def _proved(problem: Problem, claim: Claim) -> dict[str, Any]:
    keys, formulas = _function(problem, claim.V, claim.signs is not None)
    V_squares, decay = (
        [(weight, substitute(root, problem.shown), substitute(factor, problem.shown)) for weight, root, factor in each]
        for each in (claim.V_squares, claim.decay)
    )
    for name, latex, squares, leading in (
        ("V", "V", V_squares, claim.V_leading),
        ("-dV/dt", r"-\dot V", decay, claim.linear),
    ):
        if name != "V" or leading or expanded(claim.V) != sympy.Add(*(w * r**2 * f for w, r, f in claim.V_squares)):
            note = ", to second order" * leading
            formulas.append(formula_of(name + note, latex + rf"\text{{{note}}}" * leading, _written(squares)))
    return keys | {
        "conclusion": "asymptotically stable" if claim.asymptotic else "stable",
        "scope": "local" if claim.local else "global",
        "reason": _argument(problem, claim),
        "certificate": tuple(formulas),
        "_squares": tuple(decay),
    }


def _refuted(problem: Problem, V: Expr, found: Counterexample) -> dict[str, Any]:
    keys, formulas = _function(problem, V)
    point = {s: 2 * s.xreplace(found.point) - problem.shown.get(s, s).xreplace(found.point) for s in found.point}
    place = ", ".join(f"{symbol} = {as_text(value)}" for symbol, value in point.items())
    fault = "positive" if found.what == "dV/dt" else "not positive"
    return keys | {
        "conclusion": "refuted",
        "reason": f"At {place}, {found.what} is {float(found.value):.3g}, which is {fault}. Another V may still serve.",
        "certificate": tuple(formulas),
        "counterexample": tuple(map(float, point.values())),
    }


def _hopeless(problem: Problem) -> str:
    """Why no search can succeed, if the linearisation shows that."""
    if not regularity.linearises(problem):
        return ""
    matrix = problem.at_origin(sympy.Matrix(problem.field).jacobian(problem.errors))
    numbers = np.array(matrix.xreplace(dict.fromkeys(problem.free, sympy.S.Zero)).evalf(30), complex)
    if matrix.free_symbols or not np.isfinite(numbers).all():
        return ""
    worst = np.linalg.eigvals(numbers).real.max()
    # A multiple eigenvalue on the axis moves by a root of the rounding error.
    clear = worst > 1e-13 ** (1 / len(numbers)) * abs(numbers).max()
    return f"the linearisation has an eigenvalue with the real part {worst:.4g}" if clear else ""


def _candidate(problem: Problem, text: Any) -> Expr:
    with located("candidate"):
        V = values.expression(
            text.partition("=")[2] if str(text).replace(" ", "").startswith("V=") else text,
            {"t": TIME, **problem.names},
        )
        if not (V := expanded(exactly(V, {}))).free_symbols <= {*problem.errors, *problem.values}:
            raise InputError(f"V may depend only on {listing(map(str, problem.errors))} and the parameters.")
        if not problem.at_origin(exactly(V, problem.values)).is_real:
            raise InputError("V has no value at the equilibrium.")
    return V - problem.at_origin(V)


NEEDS_FORMULAS = "a proof needs formulas, and this system is code. Write it as equations"


def is_opaque(scenario: Scenario) -> bool:
    return not all(isinstance(system.equations, str) for system in scenario.model._systems)


def _attempt(scenario: Scenario, candidate: Any, at: Any, deadline: float) -> dict[str, Any]:
    model = scenario.model
    if is_opaque(scenario):
        raise GaveUpError(NEEDS_FORMULAS)
    if model._is_fed:
        raise GaveUpError("none is sought where there are delays or noise")
    problem = problems.between(model) if len(model._nodes) > 1 else problems.around(model, at)
    if candidate is None:
        if not all(regularity.near_origin(rate, problem, kinks=True) for rate in problem.field):
            raise GaveUpError("the equations may jump, or have no bounded slope, at the equilibrium")
        if reason := _hopeless(problem):
            raise GaveUpError(reason)
        claim, reason = search.search(problem, deadline)
    else:
        claim, reason = search.check(problem, V := _candidate(problem, candidate), deadline)
        V = exactly(V, problem.values)
    if claim:
        return _proved(problem, claim)
    if candidate is None:
        raise GaveUpError("none of the families that were tried holds one" + f", and then {reason}" * bool(reason))
    if found := refute(problem, V):
        return _refuted(problem, V, found)
    keys, formulas = _function(problem, V)
    reason = "The candidate could be neither proved nor refuted" + f": {reason}" * bool(reason) + "."
    return keys | {"conclusion": "not found", "reason": reason, "certificate": tuple(formulas)}


def prove(scenario: Scenario, candidate: Any = None, at: Any = None, seconds: float = 10) -> Proof:
    model = scenario.model
    model._parameter_array()
    if at is not None and len(model._nodes) > 1:
        raise InputError("'at' is for one system. For coupled nodes the proof is about an error of zero.")
    try:
        found = _attempt(scenario, candidate, at, time.thread_time() + seconds)
    except GaveUpError as error:
        found = {"conclusion": "not found", "reason": f"No Lyapunov function was found: {error}."}
    rounded = any(part.has(sympy.Float) for part in (*model._flow.derivatives, *model._values.values()))
    doubts = ("the equations hold a constant that was rounded to a float; the proof is for the rounded value.",)
    return Proof(scenario, model.warnings + doubts * (rounded and "scope" in found), **found)
