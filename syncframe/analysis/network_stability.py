"""Whether a network synchronizes: by its least stable mode, or else by the exponents of the whole."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import DivergenceError
from ..model import tangent
from ..model.network import Network
from ..model.scenario import Scenario
from . import laplacian, linearisation, modes
from .benettin import estimate
from .master import MasterStability
from .proofs.proof import Proof
from .run import Run
from .smoothness import NotSmoothError
from .spectrum import Spectrum
from .stability import NO, UNDECIDED, Stability, completed, judgement

_MODES, _LARGEST_FEW = 96, 4


def _least_stable(scenario: Scenario, network: Network) -> tuple[Spectrum, str]:
    """Its exponents, and a sentence that says which it is."""
    taken = modes.Modes(scenario, network, _MODES)
    records = taken(network._parameter_array()[None], scenario._initial_state()[None])[0]
    worst = complex(taken.eigenvalues[np.nan_to_num(records["exponent"], nan=np.inf).argmax()])
    mode, spectrum = modes.of_mode(scenario, network, worst), laplacian.modes(network._graph)
    across = tangent.transverse(mode.model)
    linear = linearisation.of_flow(mode, across, 1 if network.delayed else min(len(across.directions), 12))
    which = (
        f" The exponents are those of the least stable mode, of eigenvalue {worst if worst.imag else worst.real:.4g}"
    )
    sampled = not spectrum.whole or len(spectrum.eigenvalues) > _MODES
    found = replace(estimate(mode, linear, "transverse"), scenario=scenario)
    return found, which + f", among {len(records)} that span the spectrum" * sampled + "."


def assess(scenario: Scenario, network: Network, run: Run, msf: MasterStability | None) -> Stability:
    obstacle = modes.obstacles(scenario, network, network._parameter_array()[None])[0]
    doubts, spectrum, which = [*filter(None, [run.failure]), *(msf.warnings if msf else ())], None, ""
    try:
        if obstacle:
            count = 1 if network.delayed else min(_LARGEST_FEW, network._free_size)
            spectrum = estimate(scenario, linearisation.of_network(scenario, network, count))
        else:
            spectrum, which = _least_stable(scenario, network)
    except NotSmoothError as error:
        doubts.append(str(error))
    except DivergenceError as error:
        raise DivergenceError(run.failure or str(error)) from None
    proof = Proof(scenario, (), "not found", "No Lyapunov function is sought for a network.")
    verdict, reason = judgement(True, spectrum, proof, run)
    apart = laplacian.structure(network._graph).obstacle
    if obstacle:
        verdict = UNDECIDED
        reason = f"No identical state is invariant, since {obstacle}. The exponents are the whole network's largest."
    if apart and (obstacle or verdict in (NO, UNDECIDED)):
        verdict, reason = NO, f"The nodes do not synchronize at any gain: {apart}."
    elif msf is not None:
        reason += f"{which} Gains that synchronize this graph: {msf._gains_in_words}."
    else:
        reason += which
    return completed(run, doubts, verdict, reason, not obstacle, spectrum, proof, msf)
