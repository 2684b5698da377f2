"""Do coupled dynamical systems synchronize, how fast, at what gain, and can that be proved?

The names here and `syncframe.testing` are the whole public API; the rest is private. They are imported on first use,
so that `syncframe --help` does not wait for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from sympy import Expr as Expr

    from .analysis.derivation import Derivation as Derivation
    from .analysis.equilibria import Equilibrium as Equilibrium
    from .analysis.hurwitz import design_hurwitz as design_hurwitz
    from .analysis.hurwitz import hurwitz_conditions as hurwitz_conditions
    from .analysis.kinds import Kinds as Kinds
    from .analysis.master import MasterStability as MasterStability
    from .analysis.portrait import Portrait as Portrait
    from .analysis.proofs.proof import Proof as Proof
    from .analysis.result import Result as Result
    from .analysis.run import Run as Run
    from .analysis.spectrum import Spectrum as Spectrum
    from .analysis.stability import Stability as Stability
    from .analysis.sweep import Sweep as Sweep
    from .analysis.threshold import Threshold as Threshold
    from .errors import ComputationError as ComputationError
    from .errors import DivergenceError as DivergenceError
    from .errors import InputError as InputError
    from .errors import SyncframeError as SyncframeError
    from .errors import SyncframeWarning as SyncframeWarning
    from .extend.authoring import get_include as get_include
    from .extend.authoring import new_plugin as new_plugin
    from .extend.hookspecs import hookimpl as hookimpl
    from .extend.offers import Example as Example
    from .extend.offers import Loader as Loader
    from .extend.offers import Sink as Sink
    from .extend.registry import register as register
    from .model.coupled import Coupled as Coupled
    from .model.display import Formula as Formula
    from .model.network import Network as Network
    from .model.scenario import Scenario as Scenario
    from .model.scheme import Equations as Equations
    from .model.scheme import Matrix as Matrix
    from .model.scheme import Node as Node
    from .model.scheme import Scheme as Scheme
    from .model.system import System as System
    from .study.catalogue import list as list
    from .study.comparison import Comparison as Comparison
    from .study.comparison import Contender as Contender
    from .study.comparison import compare as compare
    from .study.evidence import lyapunov as lyapunov
    from .study.evidence import portrait as portrait
    from .study.evidence import prove as prove
    from .study.evidence import stability as stability
    from .study.master import msf as msf
    from .study.models import couple as couple
    from .study.models import system as system
    from .study.scenarios import load as load
    from .study.simulation import show as show
    from .study.simulation import simulate as simulate
    from .study.sweeps import sweep as sweep
    from .study.thresholds import threshold as threshold

_HOMES = {
    name: module
    for module, names in {
        "sympy": "Expr",
        ".analysis.derivation": "Derivation",
        ".analysis.equilibria": "Equilibrium",
        ".analysis.hurwitz": "design_hurwitz hurwitz_conditions",
        ".analysis.portrait": "Portrait",
        ".analysis.proofs.proof": "Proof",
        ".analysis.spectrum": "Spectrum",
        ".analysis.stability": "Stability",
        ".study.evidence": "lyapunov portrait prove stability",
        ".analysis.sweep": "Sweep",
        ".study.sweeps": "sweep",
        ".study.thresholds": "threshold",
        ".analysis.threshold": "Threshold",
        ".analysis.master": "MasterStability",
        ".analysis.kinds": "Kinds",
        ".model.network": "Network",
        ".study.master": "msf",
        ".study.comparison": "Comparison Contender compare",
        ".extend.authoring": "get_include new_plugin",
        ".extend.registry": "register",
        ".analysis.result": "Result",
        ".analysis.run": "Run",
        ".errors": "ComputationError DivergenceError InputError SyncframeError SyncframeWarning",
        ".extend.hookspecs": "hookimpl",
        ".extend.offers": "Example Loader Sink",
        ".model.coupled": "Coupled",
        ".model.display": "Formula",
        ".model.scenario": "Scenario",
        ".model.scheme": "Equations Matrix Node Scheme",
        ".model.system": "System",
        ".study.catalogue": "list",
        ".study.models": "couple system",
        ".study.scenarios": "load",
        ".study.simulation": "show simulate",
    }.items()
    for name in names.split()
}

if not TYPE_CHECKING:
    __all__ = sorted(set(_HOMES) - {"list"})  # a star import must not hide the built-in

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'syncframe' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> Any:
        return [*_HOMES, "__version__"]
