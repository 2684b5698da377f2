"""Reads XPPAUT's .ode files. The reader is imported when the first one is opened."""

from __future__ import annotations

import syncframe as sf


def load(text: str) -> sf.System:
    from .translation import translate

    return translate(text)


@sf.hookimpl
def syncframe_loaders() -> list[sf.Loader]:
    return [sf.Loader("xppaut", load, [".ode"], description="An XPPAUT model of differential equations.")]
