"""Systems with a delay."""

from __future__ import annotations

import syncframe as sf


def systems() -> list[sf.System]:
    return [
        sf.System(
            "x' = beta*u/(1 + u^10) - gamma*x; u = x(t - tau)",
            {"beta": 0.2, "gamma": 0.1, "tau": 17},
            name="mackey-glass",
            description="Mackey and Glass's model of blood cells, with a delay; chaotic.",
            initial=[1.2],
            dt=0.2,
            t_end=1000,
        )
    ]
