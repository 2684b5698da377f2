from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, permutations

import syncframe as sf


def custom(*nodes: sf.Node, terms: Mapping[str, str], one_way: bool = False) -> sf.Equations:
    """Node i adds your terms, in x_i and x_j, for each other node j; if `one_way`, for each earlier one."""
    if not terms:
        raise sf.InputError("""'terms' is empty. Give one, as in terms = { x = "x_j - x_i" }.""")
    equations = sf.Equations()
    for driver, node in (combinations if one_way else permutations)(nodes, 2):
        for variable, text in terms.items():
            try:
                added = {node.state[node.index(variable)]: node.expression(text, driver)}
            except sf.InputError as error:
                raise sf.InputError(f"the term for {variable}: {error}") from None
            equations += sf.Equations(inputs=added)
    return equations
