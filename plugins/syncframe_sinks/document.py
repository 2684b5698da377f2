"""What a report says, apart from how it is marked up: the verdict, the evidence, and how to repeat it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import syncframe as sf

_LONGEST_SCENARIO = 50_000  # characters

_EXPONENTS = {  # by whether it is a network, and whether an identical state is invariant
    (False, True): "Transverse exponents are the rates at which small differences between the nodes grow. If all are "
    "negative, nodes that start close together synchronize, along typical orbits.",
    (False, False): "No identical state is invariant. Conditional exponents are the rates at which small changes to "
    "the response grow, with node 1 taken as a given signal.",
    (True, True): "Small differences between the nodes split into modes, one for each eigenvalue of the graph's "
    "Laplacian. These are the rates at which the least stable mode grows. If all are negative, nodes that start close "
    "together synchronize, along typical orbits.",
    (True, False): "No identical state is invariant, so there are no transverse exponents. These are the largest "
    "Lyapunov exponents of the whole network: a positive one means chaos. They do not measure synchrony.",
}
_MASTER = (
    "The largest exponent of a mode depends only on alpha, the gain times the mode's eigenvalue. The graph "
    "synchronizes at the gains that put every mode where this function is negative."
)
_KINDS = {
    "lag": "Node 2 repeats node 1 after a delay.",
    "phase": "The phases are locked, though the states need not be equal.",
    "generalized": "What drives the response determines its state, though the two need not be equal.",
    "none": "No weaker kind was found to hold for all the nodes.",
}


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    facts: Sequence[tuple[str, str]] = ()
    formulas: Sequence[sf.Formula] = ()
    figure: sf.Result | None = None
    code: str = ""
    rows: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Document:
    title: str
    lead: str
    verdict: str
    warnings: Sequence[str]
    sections: Sequence[Section]


def _proof(title: str, proof: sf.Proof) -> Section:
    lead = f"{proof.facts()[0][1].capitalize()}. Checked in exact rational arithmetic. " if proof.scope else ""
    return Section(title, lead + proof.reason, formulas=proof.certificate)


def _linear(report: sf.Stability) -> Section:
    title, network = "Evidence 2: linear stability", isinstance(report.scenario.model, sf.Network)
    if report.spectrum is None:
        return Section(title, "These equations have no exponents: see the warning.")
    meaning = _EXPONENTS[network, report.invariant]
    figure = report.spectrum if network else report  # its whole figure would repeat two others
    return Section(title, f"{meaning} Each has a 95% interval.", report.spectrum.facts(), figure=figure)


def _grades(report: sf.Stability) -> list[Section]:
    run, function, kinds = report.run, report.msf, report.kinds
    one_run = "One run from one start, which says nothing of others."
    sections = [Section("Evidence 1: simulated", one_run, run.facts(), figure=run), _linear(report)]
    if function:
        facts = [fact for fact in function.facts() if fact not in run.facts()]
        sections.append(Section("Master stability function", _MASTER, facts, figure=function))
    if not isinstance(report.scenario.model, sf.Network):
        sections.append(_proof("Evidence 3: proof", report.proof))
    if kinds and report.kind != "complete":
        text = f"{_KINDS[report.kind]} This is measured on one run of {kinds.t_total:g} units of time."
        sections.append(Section("Kind of synchronization", text, [("kind", report.kind), *kinds.facts()]))
    return sections


def _to_repeat(scenario: sf.Scenario) -> Section:
    text, code = f"With syncframe {sf.__version__}, this scenario file repeats the result.", scenario.toml()
    if isinstance(scenario.model, sf.Network) and len(code) > _LONGEST_SCENARIO:
        text = f"With syncframe {sf.__version__}, the scenario repeats the result. It is too long to print here: "
        text, code = text + "a JSON output holds it, and in Python so does result.scenario.toml().", ""
    return Section("To repeat this", text, code=code)


def document(result: Any) -> Document:
    """A finished run of coupled nodes gets the whole stability report."""
    lead = verdict = ""
    warnings = list(result.warnings)
    if isinstance(result, sf.Run) and result.failure:
        lead = result.failure[0].upper() + result.failure[1:]
    elif isinstance(result, sf.Run) and result.coupled:
        try:
            result = sf.stability(result)
            warnings = list(result.warnings)
        except sf.SyncframeError as error:  # the run is still worth its report
            lead, verdict = f"It is undecided whether the nodes synchronize: {error}", "undecided"
    if isinstance(result, sf.Stability):
        lead, verdict, sections = result.reason, result.verdict, _grades(result)
    elif isinstance(result, sf.Proof):
        sections = [_proof("Result", result)]
    else:
        figure = None if isinstance(result, sf.Sweep) and len(result.vary) not in (1, 2) else result
        sections = (
            []
            if isinstance(result, sf.Derivation)
            else [Section("Result", "", result.facts(), figure=figure, rows=result.rows())]
        )
    scenario = result.scenario
    sections += [
        Section("Equations", " ".join(scenario.model.notes), formulas=sf.show(scenario).formulas),
        _to_repeat(scenario),
    ]
    return Document(scenario.name, lead, verdict, warnings, sections)
