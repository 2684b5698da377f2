"""Whether coupled nodes synchronize, by three grades of evidence: simulated, linearly stable, proved."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..compiler.jit import evaluator
from ..errors import ComputationError, DivergenceError, listing
from ..model import tangent
from ..model.algebra import TIME, substitute
from ..model.coupled import Coupled
from ..model.flow import Array
from ..model.network import Network
from ..model.scenario import Scenario
from . import equilibria, portrait
from .benettin import estimate
from .invariance import invariance
from .kinds import Kinds, kinds_of
from .linearisation import of_flow
from .master import MasterStability
from .proofs.proof import Proof, prove
from .result import Result, graph_facts, numbers
from .run import Run
from .smoothness import NotSmoothError
from .spectrum import Spectrum

YES, NO, UNDECIDED = "synchronizes", "does not synchronize", "undecided"

_ALL_UP_TO, _LARGEST_FEW, _PROOF_SECONDS = 12, 4, 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """The stability report of a coupled model, from `stability`.

    Attributes:
        verdict: "synchronizes", "does not synchronize" or "undecided".
        reason: The verdict and its grounds, for a reader.
        invariant: Whether nodes that are identical stay so. If not, the exponents are conditional, not transverse.
        spectrum: None where the equations have no exponents; a warning says why.
        kind: The strongest that holds: "complete", "lag", "generalized", "phase" or "none".
        kinds: The measures behind that. None if their run diverged.
        msf: For a network of identical nodes that exert nothing on each other when equal.

    >>> import syncframe as sf
    >>> report = sf.stability("lorenz-master-slave", t_total=200)
    >>> report.verdict, report.evidence, report.exponents.round(1).tolist()
    ('synchronizes', 'proved', [-1.0, -2.7, -10.0])
    """

    _KEYS = (
        *("verdict", "reason", "evidence", "kind", "invariant", "exponents", "uncertainty"),
        *("stable_gains", "gain_uncertainty", "run", "spectrum", "proof", "kinds", "msf"),
    )

    verdict: str
    reason: str
    invariant: bool
    run: Run
    spectrum: Spectrum | None
    proof: Proof
    kind: str
    kinds: Kinds | None
    msf: MasterStability | None

    @property
    def exponents(self) -> Array:
        """Those of `spectrum`, largest first."""
        return self.spectrum.exponents if self.spectrum else np.empty(0)

    @property
    def uncertainty(self) -> Array:
        """Of each exponent."""
        return self.spectrum.uncertainty if self.spectrum else np.empty(0)

    @property
    def evidence(self) -> str | None:
        """The highest grade that speaks for synchronization: "proved", "linearly stable" or "simulated"."""
        if self.proof.conclusion == "asymptotically stable":
            return "proved"
        return "linearly stable" if self.verdict == YES else "simulated" if self.run.synchronized else None

    @property
    def stable_gains(self) -> tuple[tuple[float, float], ...] | None:
        """The intervals of the gain that synchronize the graph, if there is an `msf`."""
        return self.msf.stable_gains if self.msf else None

    @property
    def gain_uncertainty(self) -> tuple[tuple[float, float], ...] | None:
        """Of each end of those."""
        return self.msf.gain_uncertainty if self.msf else None

    def facts(self) -> list[tuple[str, str]]:
        run, spectrum, proof = self.run, self.spectrum, self.proof
        simulated = f"the error is {run.final_error:.3g} at t = {run._grid.end:g}"
        simulated += f", and stayed small from t = {run.sync_time:.4g}" if run.synchronized else ""
        shown = ", ".join(map(spectrum.quoted, range(len(spectrum.exponents)))) if spectrum else "none"
        proved = f"{proof.conclusion}, {proof.scope}ly, by V = {proof.summary()['V']}" if proof.scope else "no"
        return [
            ("verdict", self.verdict),
            ("kind", self.kind),
            *graph_facts(self.scenario),
            ("simulated", "the run diverged" if run.partial else simulated),
            (f"{spectrum.directions.replace('all', 'largest')} exponents" if spectrum else "exponents", shown),
            *(self.msf._graph_facts() if self.msf else ()),
            *(self.kinds.facts() if self.kinds and (self.kind != "complete" or self.kinds.cluster_count > 1) else ()),
            *([] if isinstance(self.scenario.model, Network) else [("proved", proved)]),
            ("in short", self.reason),
        ]


def judgement(invariant: bool, spectrum: Spectrum | None, proof: Proof, run: Run) -> tuple[str, str]:
    sign, largest = (spectrum._signs[0], spectrum.quoted(0)) if spectrum else (0, "")
    if proof.conclusion == "asymptotically stable":
        start = "from any start" if proof.scope == "global" else "if they start close enough"
        return YES, f"The nodes synchronize {start}, and this is proved."
    if spectrum is None:
        return (
            UNDECIDED,
            "It is undecided whether the nodes synchronize: there are no exponents, and no proof.",
        )
    if not invariant:
        lead = "Identical nodes do not stay so in general"
        lead += ", though they may for some values of the scheme's states" * bool(run.scenario.model._extra)
        lead += ". The largest conditional exponent"
        if sign > 0:
            return NO, f"{lead} is positive ({largest}): the response does not follow node 1."
        if sign < 0:
            return (
                UNDECIDED,
                f"{lead} is negative ({largest}): given node 1's motion, the response forgets its start.",
            )
        return UNDECIDED, f"{lead} ({largest}) cannot be told from zero."
    if sign > 0:
        return NO, f"The nodes do not synchronize: small differences grow, at the rate {largest}."
    if sign < 0:
        caveat = "" if run.synchronized or run.sync_rate else " The simulated run did not get there."
        return YES, (
            f"The nodes synchronize if they start close enough: small differences shrink, at the rate {largest[1:]}. "
            f"This is linear stability along a typical orbit, not a proof.{caveat}"
        )
    return UNDECIDED, (
        f"It is undecided whether the nodes synchronize: the largest transverse exponent, {largest}, "
        "cannot be told from zero."
    )


def _bursts(scenario: Scenario, across: tangent.Tangent, run: Run) -> list[str]:
    """An equilibrium of the synchronized motion that repels across it throws the nodes apart as they pass."""
    values, orbit = {**scenario.model._values, **tangent.adapted(scenario.model)}, across.orbit
    state = tuple(each for each in orbit.state if each not in values)
    rates = [substitute(orbit.derivatives[orbit.state.index(each)], values) for each in state]
    matrix = substitute(across.matrix, values)
    if len(state) > 20 or not matrix.free_symbols or matrix.has(TIME) or any(rate.has(TIME) for rate in rates):
        return []
    rows = next(iter(run.blocks())).values if len(run) > 20_000 else np.vstack([block.values for block in run.blocks()])
    seen = rows[:, [run.columns.index(symbol.name) for symbol in state]].clip(-1e6, 1e6)
    found, _ = equilibria.find(equilibria.Field(rates, state), portrait.around(seen, np.ptp(seen, axis=0).max() + 5))
    across_at = evaluator(matrix, state)
    for each in sorted(found, key=lambda each: float(np.linalg.norm(each.point - seen.mean(axis=0)))):
        rate = equilibria.eigenvalues(across_at(np.array(each.point)).reshape(matrix.shape))[0].real
        if rate > 1e-7 / abs(scenario._end - scenario.t_start):
            return [
                f"the equilibrium {numbers(each.point)} of the synchronized motion is transversally unstable (rate "
                f"{rate:.3g}). If the orbit passes near it, noise or mismatch can cause bursts out of synchrony."
            ]
    return []


def _after(scenario: Scenario, run: Run) -> tuple[Scenario, str]:
    """With a scheme's own states where the run left them, and a sentence that says so."""
    if not isinstance(model := scenario.model, Coupled) or not model._extra or run.partial:
        return scenario, ""
    last = deque(run.blocks(), maxlen=1)[0].values[-1]
    ends = {state: float(last[run.columns.index(state.name)]) for state in model._extra}
    shown = listing(f"{state} = {value:.4g}" for state, value in ends.items() if state not in tangent.resting(model))
    sentence = f" The exponents are taken from {shown}, as the run ended." * bool(shown)
    return replace(scenario, model=model._restarted(ends)), sentence


def across_nodes(scenario: Scenario) -> tuple[str, tangent.Tangent]:
    """For exponents without a run."""
    if adapted := [state.name for state in tangent.adapted(scenario.model)]:
        raise ComputationError(f"the exponent depends on the {listing(adapted)} that a run reaches: use stability.")
    return _across(scenario)


def _across(scenario: Scenario) -> tuple[str, tangent.Tangent]:
    model = scenario.model
    if invariance(model)(scenario._initial_state(), model._parameter_array()[None])[0]:
        return "transverse", tangent.transverse(model)
    return "conditional", tangent.conditional(model)


def assess(scenario: Scenario, run: Run) -> Stability:
    doubts = [*filter(None, [run.failure])]
    directions, across = _across(scenario)
    settled, taken = _after(scenario, run)
    invariant = directions == "transverse"
    size, spectrum = len(across.directions), None
    try:
        count = 1 if scenario.model.delayed else size if size <= _ALL_UP_TO else _LARGEST_FEW
        spectrum = estimate(settled, of_flow(settled, across, count), directions)
    except NotSmoothError as error:
        doubts.append(str(error))
    except DivergenceError as error:
        raise DivergenceError(run.failure or str(error)) from None
    growing = spectrum is not None and spectrum._signs[0] > 0
    if growing and invariant:
        proof = Proof(scenario, (), "not found", "No Lyapunov function was sought: small differences grow.")
    else:
        proof = prove(scenario, seconds=_PROOF_SECONDS)
    verdict, reason = judgement(invariant, spectrum, proof, run)
    if verdict == NO and tangent.adapted(scenario.model):
        verdict = UNDECIDED
        reason = "It is undecided whether the nodes synchronize: small differences still grow, but the coupling "
        reason += "adapts as long as they do. Try a later t_end."
    reason += taken if spectrum else ""
    if invariant and not growing and proof.scope != "global" and not scenario.model._is_fed:
        doubts += _bursts(settled, across, run)
    return completed(run, doubts, verdict, reason, invariant, spectrum, proof, None)


_IN_WORDS = {
    "lag": " One node repeats the other with a lag.",
    "phase": " Their phases are locked.",
    "generalized": " A copy of the response from another start converges to it: that is generalized synchronization.",
}


def completed(
    run: Run,
    doubts: list[str],
    verdict: str,
    reason: str,
    invariant: bool,
    spectrum: Spectrum | None,
    proof: Proof,
    msf: MasterStability | None,
) -> Stability:
    """With the kind of synchronization, and with all the warnings."""
    growing = spectrum is not None and spectrum._signs[0] > 0
    if growing and invariant and run.synchronized:
        merged = (run.final_error or 0) <= 1e-12 * abs(run.final).max()
        doubts.append(
            "rounding alone merged the trajectories: the identical state is unstable, and any noise would part them."
            if merged
            else "the simulated nodes came close, but the identical state is unstable, so they will part again."
        )
    kinds = None if run.partial else kinds_of(run.scenario)
    if kinds and kinds.generalized and growing and spectrum and spectrum.directions != "all":
        kinds = replace(kinds, generalized=None if invariant else False)  # rounding can merge the copies too
    # Nodes that merged although they do not attract each other would pass for any kind.
    kind = (
        "complete"
        if verdict == YES
        else "none"
        if not kinds or (invariant and kinds.cluster_count == 1)
        else kinds._strongest
    )
    reason += _IN_WORDS.get(kind, "") + " All motion dies away." * bool(kinds and kinds.resting)
    if kinds and verdict == YES and kinds.cluster_count > 1 and not (run.synchronized or run.sync_rate):
        reason += f" Nor did one to t = {kinds.t_total:g}: from this start the nodes may reach another state."
    if kinds and growing and invariant and kinds.cluster_count == 1 and not run.synchronized:
        doubts.append(
            f"in a run to t = {kinds.t_total:g} the nodes ended together: by rounding, or in another state than the "
            "one that node 1's start leads to. Try the exponents from there."
        )
    warnings = tuple(dict.fromkeys((*run.warnings, *(spectrum.warnings if spectrum else ()), *proof.warnings, *doubts)))
    return Stability(run.scenario, warnings, verdict, reason, invariant, run, spectrum, proof, kind, kinds, msf)
