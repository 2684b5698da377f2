"""The built-in coupling schemes."""

from __future__ import annotations

from typing import Any

import syncframe as sf

from .adaptive import adaptive
from .custom import custom
from .huygens import huygens, where_it_swings
from .linear import diffusive, one_way, two_way
from .master_slave import master_slave
from .replacement import replacement


def none(*nodes: sf.Node) -> sf.Equations:
    """Copies side by side."""
    return sf.Equations()


def _drives(system: sf.System, gain: float) -> list[dict[str, Any]]:
    kinds = ({}, {"complete": True}) if len(system.variables) > 1 else ()
    return [{"drive": [name]} | kind for kind in kinds for name in system.variables]


def _nothing(system: sf.System, gain: float) -> list[dict[str, Any]]:
    return []


@sf.hookimpl
def syncframe_couplings() -> list[sf.Scheme]:
    return [
        sf.Scheme("none", none),
        sf.Scheme("replacement", replacement, suggest=_drives),
        sf.Scheme("master-slave", master_slave, free=("hurwitz",)),
        sf.Scheme("one-way", one_way),
        sf.Scheme("two-way", two_way),
        sf.Scheme("diffusive", diffusive, suggest=_nothing),  # for a pair it is two-way
        sf.Scheme("custom", custom),
        sf.Scheme("adaptive", adaptive),
        sf.Scheme("huygens", huygens, suggest=where_it_swings),
    ]
