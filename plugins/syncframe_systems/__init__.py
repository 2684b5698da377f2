"""The built-in systems. docs/catalogue.md gives the source of each, and the fact that it is tested against."""

from __future__ import annotations

import syncframe as sf

from . import attractors, delayed, mechanics, neurons, oscillators


@sf.hookimpl
def syncframe_systems() -> list[sf.System]:
    return [*attractors.systems(), *oscillators.systems(), *neurons.systems(), *mechanics.systems(), *delayed.systems()]
