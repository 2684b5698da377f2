"""Oscillators in the plane and on the circle."""

from __future__ import annotations

import syncframe as sf


def systems() -> list[sf.System]:
    return [
        sf.System(
            "x' = y; y' = F*cos(omega*t) - delta*y - alpha*x - beta*x^3",
            {"delta": 0.1, "alpha": 0, "beta": 1, "F": 12, "omega": 1},
            name="duffing",
            description="The forced Duffing oscillator, with Ueda's values; chaotic.",
            initial=[3, 0],
            dt=0.01,
            t_end=150,
        ),
        sf.System(
            "x' = y; y' = mu*(1 - x^2)*y - x",
            {"mu": 1},
            name="van-der-pol",
            description="Van der Pol's oscillator; a limit cycle.",
            initial=[0.5, 0],
            dt=0.02,
            t_end=50,
        ),
        sf.System(
            """
            x' = growth*x - frequency*y; y' = growth*y + frequency*x
            growth = mu - (x^2 + y^2); frequency = omega + b*(x^2 + y^2)
            """,
            {"mu": 1, "omega": 1, "b": 1},
            name="stuart-landau",
            description="The normal form of the Hopf bifurcation; a circular limit cycle.",
            initial=[0.1, 0],
            dt=0.02,
            t_end=20,
        ),
        sf.System(
            "theta' = omega",
            {"omega": 1},
            name="kuramoto",
            description="A phase alone; couple it by the sine of the differences.",
            initial=[0],
            dt=0.02,
            t_end=50,
        ),
    ]
