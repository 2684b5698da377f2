"""A plugin is a module in the entry-point group `syncframe` that marks any of the hooks with `hookimpl`.

They are syncframe_systems, syncframe_couplings, syncframe_sinks, syncframe_loaders and syncframe_examples.

>>> import syncframe as sf
>>> @sf.hookimpl
... def syncframe_systems():
...     return [sf.System("x' = y*z; y' = x - y; z' = 1 - x*y", name="sprott-b", initial=[0.05, 0.05, 0.05])]
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from ..model.scheme import Scheme
    from ..model.system import System
    from .offers import Example, Loader, Sink

hookspec = pluggy.HookspecMarker("syncframe")
hookimpl = pluggy.HookimplMarker("syncframe")


@hookspec
def syncframe_systems() -> Iterable[System]:  # type: ignore[empty-body]
    """Named systems."""


@hookspec
def syncframe_couplings() -> Iterable[Scheme]:  # type: ignore[empty-body]
    """Coupling schemes."""


@hookspec
def syncframe_sinks() -> Iterable[Sink]:  # type: ignore[empty-body]
    """Ways to write a result."""


@hookspec
def syncframe_loaders() -> Iterable[Loader]:  # type: ignore[empty-body]
    """Readers of model files."""


@hookspec
def syncframe_examples() -> Iterable[Example]:  # type: ignore[empty-body]
    """Scenarios that run by name."""
