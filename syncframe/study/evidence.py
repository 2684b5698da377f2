"""The commands `lyapunov`, `stability`, `portrait` and `prove`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..analysis import network_stability
from ..analysis.linearisation import of_flow, of_network
from ..analysis.portrait import Portrait, portray
from ..analysis.proofs import proof
from ..analysis.result import announced
from ..analysis.run import Run, integrate
from ..analysis.smoothness import NotSmoothError
from ..analysis.spectrum import Spectrum
from ..analysis.stability import Stability, assess
from ..analysis.stepping import refuse_implicit
from ..errors import InputError, located
from ..model import tangent, values
from ..model.network import Network
from ..model.scenario import Scenario
from . import master
from .sampling import Sampling
from .scenarios import Subject, resolve, without_graph

_ALL_UP_TO, _LARGEST_FEW = 60, 10


def lyapunov(
    subject: Subject,
    /,
    count: int | None = None,
    *,
    initial: Any = None,
    dt: float | None = None,
    t_total: float | None = None,
    transient: float | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Spectrum:
    """The Lyapunov spectrum, or its largest `count` exponents. Of a coupled model, that of all its states.

    A network of more than 60 states gets its largest 10 unless told; with delays there is the largest alone.

    >>> lyapunov("lorenz").exponents.round(1).tolist()[::2]
    [0.9, -14.6]
    """
    scenario = resolve(subject, initial=initial, dt=dt, t_total=t_total, transient=transient, seed=seed, **settings)
    model = scenario.model
    size = model.free_size
    with located("count"):
        if count is None:
            count = 1 if model.delayed else _LARGEST_FEW if isinstance(model, Network) and size > _ALL_UP_TO else size
        if (count := values.whole(count)) > size and not model.delayed:
            raise InputError(f"there are only {size} exponents, one for each variable.")
    if isinstance(model, Network):
        return announced(Spectrum.of(scenario, "lyapunov", of_network(scenario, model, count)))
    return announced(Spectrum.of(scenario, "lyapunov", of_flow(scenario, tangent.whole(model), count)))


def stability(
    subject: Subject | Run,
    /,
    *,
    initial: Any = None,
    t_end: float | None = None,
    dt: float | None = None,
    t_total: float | None = None,
    transient: float | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Stability:
    """Whether coupled nodes synchronize: a run, the transverse exponents, and a search for a proof.

    Given a run, that run is the simulated evidence.

    >>> stability("lorenz-replacement").verdict
    'synchronizes'
    """
    run = subject if isinstance(subject, Run) else None
    settings |= {
        "initial": initial,
        "t_end": t_end,
        "dt": dt,
        "t_total": t_total,
        "transient": transient,
        "seed": seed,
    }
    scenario = resolve(subject.scenario if isinstance(subject, Run) else subject, **settings)
    if scenario.model.node_count == 1:
        raise InputError("stability is about coupled nodes. Add a [coupling]; or for one system use lyapunov or prove.")
    refuse_implicit(scenario)
    said = run.warnings if run is not None and run.scenario == scenario else None
    run = integrate(scenario, keep=False) if run is None or said is None else run
    if not isinstance(model := scenario.model, Network):
        return announced(assess(scenario, run), said or ())
    function = None
    if master.applies(scenario, model):
        with suppress(NotSmoothError):  # which the report then says
            function = master.function_of(scenario, model, Sampling())
    return announced(network_stability.assess(scenario, model, run, function), said or ())


def _plain(command: str, scenario: Scenario) -> Scenario:
    if without_graph(command, scenario).model.is_fed:
        raise InputError(f"{command} is for equations without delays or noise. Use lyapunov or stability.")
    return scenario


def portrait(
    subject: Subject,
    /,
    box: Mapping[str, Any] | None = None,
    through: Sequence[Any] | None = None,
    axes: Sequence[str] | None = None,
) -> Portrait:
    """Equilibria in a box such as {"x": (-7, 7)}, orbits through points, and separatrices.

    >>> [each.kind for each in portrait("pendulum", {"x": (-1, 4)}).equilibria]
    ['centre', 'saddle']
    """
    return announced(portray(_plain("portrait", resolve(subject, box=box, through=through, axes=axes))))


def prove(subject: Subject, /, candidate: Any = None, *, at: Any = None, time_limit: float = 10) -> proof.Proof:
    """Find a Lyapunov function, or check a candidate: for the equilibrium `at`, or for the error of coupled nodes.

    >>> prove("lyapunov-function").V
    x**2 + 2*y**2
    """
    with located("time_limit"):
        seconds = values.positive(time_limit)
    if proof.is_opaque(scenario := _plain("prove", resolve(subject))):
        raise InputError(f"{proof.NEEDS_FORMULAS}.")
    return announced(proof.prove(scenario, candidate, at, seconds))
