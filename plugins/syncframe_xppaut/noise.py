"""Rewrites Itô equations, which XPPAUT's Euler solves, for an integrator that follows Stratonovich."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Add, Function, Symbol

import syncframe as sf

from .declarations import Declaration


def stratonovich(system: sf.System, wiener: Sequence[str], names: Mapping[str, Declaration]) -> dict[str, sf.Expr]:
    """The rates that change: x_i' = f_i + Σ_k g_ik w_k gains the drift -1/2 Σ_jk g_jk ∂g_ik/∂x_j."""
    whites = {f"ξ{k}": Symbol(name) for k, name in enumerate(wiener, 1)}
    g = {
        Symbol(name): {whites[s.name]: term.diff(s) for s in term.free_symbols if s.name in whites}
        for name, term in zip(system.variables, system.noise_terms, strict=True)
    }
    rates = {}
    for (x_i, g_i), f_i in zip(g.items(), system.field, strict=True):
        terms = []
        for w, g_ik in g_i.items():
            for x_j in (x for x in g_ik.free_symbols if w in g.get(x, ())):
                if _jumps(g_ik, x_j):  # the correction would be a delta function
                    raise names[x_i.name.lower()].line.unsupported(f"Itô noise with a factor that jumps (in {x_j})")
                terms.append(g[x_j][w] * g_ik.diff(x_j))
        if (correction := Add(*terms)) != 0:
            rates[x_i.name.lower()] = f_i - correction / 2 + Add(*(g_ik * w for w, g_ik in g_i.items()))
    return rates


def _jumps(factor: sf.Expr, x: Symbol) -> bool:
    calls = (call for call in factor.atoms(Function) if getattr(call, "jumps", False))
    return any(arg.diff(x) != 0 for call in calls for arg in call.args)
