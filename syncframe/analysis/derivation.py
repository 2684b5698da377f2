"""The derived equations, as a result."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..model.coupled import Coupled
from ..model.display import Formula, equations_latex, equations_text, formulas
from ..model.network import Network
from ..model.printing import as_text
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Result):
    """The equations that are integrated, with the matrices that the scheme derived."""

    @property
    def text(self) -> str:
        """In the equation language."""
        return equations_text(self.scenario.model)

    @property
    def latex(self) -> str:
        """An `aligned` environment, to go inside display mathematics."""
        return equations_latex(self.scenario.model)

    @property
    def formulas(self) -> list[Formula]:
        return [formula for block in formulas(self.scenario.model) for formula in block]

    def _matrices(self) -> Any:
        return self.scenario.model.matrices if isinstance(self.scenario.model, Coupled) else {}

    def facts(self) -> list[tuple[str, str]]:
        return [("equations", self.text)]

    def _keys(self) -> dict[str, Any]:
        model = self.scenario.model
        if isinstance(model, Network):
            equations = {formula.left[:-1]: formula.right for formula in formulas(model)[0]}
        else:
            equations = {
                s.name: as_text(rate) for s, rate in zip(model.flow.state, model.flow.derivatives, strict=True)
            }
        return {
            "equations": equations,
            "parameters": {symbol.name: float(value) for symbol, value in model.values.items()},
            "matrices": {k: [list(map(as_text, row)) for row in m.tolist()] for k, m in self._matrices().items()},
            "notes": model.notes,
            "text": self.text,
            "latex": self.latex,
        }

    def __str__(self) -> str:
        return self.text

    __repr__ = __str__

    def _repr_html_(self) -> None:  # type: ignore[override]
        return None

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"
