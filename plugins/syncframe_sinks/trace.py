"""A run cut down to what a picture can show, and the axes that stills and animations share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

import syncframe as sf

from . import style

_LARGEST = 1e100  # a diverging run is drawn up to here: matplotlib overflows near the end of the floats


@dataclass(frozen=True)
class Trace:
    run: sf.Run
    t: Any
    states: Any  # (time, node, variable)
    error: Any  # None for one system
    values: Any  # (time, column)

    @classmethod
    def of(cls, run: sf.Run, points: int) -> Trace:
        """At most about so many points. They are picked unevenly, so that no period can alias."""
        rows = len(run)
        count = min(rows, max(500, points // len(run.final)))
        edges = np.linspace(0, rows, count + 1).astype(np.int64)
        picks = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        picks[0], picks[-1] = 0, rows - 1
        parts, done = [], 0
        for block in run.blocks():
            here = picks[slice(*np.searchsorted(picks, [done, done + len(block.t)]))] - done
            parts.append(block._replace(t=block.t[here], values=block.values[here], states=block.states[here]))
            done += len(block.t)
        t, values, states = map(np.concatenate, zip(*(part[:3] for part in parts), strict=True))
        error = np.concatenate([part.error for part in parts]) if run.coupled else None
        end = max(1, int(np.cumprod(abs(values).max(axis=1) < _LARGEST).sum()))
        states, values = (each[:end].clip(-_LARGEST, _LARGEST) for each in (states, values))
        return cls(run, t[:end], states, None if error is None else error[:end], values)

    @property
    def title(self) -> str:
        return self.run.scenario.name + (" (diverged)" if self.run.partial else "")

    @property
    def names(self) -> list[str]:
        return [style.label(name) for name in self.run.scenario.model.variables]

    @property
    def nodes(self) -> range:
        return range(self.states.shape[1])

    def curve(self, node: int) -> Any:
        """Rows of coordinates: the first three variables, or time and the only one."""
        states = self.states[:, node, :3]
        return np.vstack([self.t, states.T]) if states.shape[1] == 1 else states.T

    def stroke(self, node: int, width: float) -> dict[str, Any]:
        """Lines, with node 1 wider so that it shows under the others; or dots, if lines would be chords."""
        curve = self.curve(node)
        strides = abs(np.diff(curve)) / (np.ptp(curve, axis=1, keepdims=True) + 1e-300)
        if len(self.t) > 200 and np.median(strides.max(axis=0)) > 0.08:
            return {"color": style.colour(node), "linestyle": "", "marker": ".", "markersize": 1.5, "mew": 0}
        under = node == 0 and self.run.coupled and self.run.sync_rate is not None
        return {"color": style.colour(node), "linewidth": width * (2.4 if under else 1)}

    def phase_axes(self, figure: Any, place: Any) -> Any:
        """Empty axes that hold every curve."""
        curves = np.hstack([self.curve(node) for node in self.nodes])
        names = self.names if len(self.names) > 1 else ["$t$", *self.names]
        if len(curves) == 2:
            axes = style.tidy(figure.add_subplot(place), *names)
            axes.set(xlim=style.limits(curves[0]), ylim=style.limits(curves[1]))
            return axes
        axes = figure.add_subplot(place, projection="3d", computed_zorder=False)
        axes.view_init(elev=20, azim=-55)
        axes.set_box_aspect((1, 1, 0.9), zoom=0.93)
        axes.set(**{f"{letter}lim": style.limits(row, 0.02) for letter, row in zip("xyz", curves, strict=True)})
        for axis, name in zip((axes.xaxis, axes.yaxis, axes.zaxis), names, strict=False):
            axis.set_label_text(name, fontsize=11)
            axis.set_pane_color((0.97, 0.97, 0.97))
            axis.get_major_locator().set_params(nbins=4)
            axis.set_tick_params(labelsize=8, pad=0, grid_color="#dddddd")
        return axes

    def error_axes(self, figure: Any, place: Any) -> tuple[Any, Any]:
        """Empty log axes for the error, and the error with exact zeros put on their floor."""
        axes = style.tidy(figure.add_subplot(place), "$t$", "sync error")
        positive = self.error[self.error > 1e-300]
        low, high = (positive.min() / 2, min(positive.max(), _LARGEST) * 2) if len(positive) else (1e-17, 1)
        axes.set(yscale="log", ylim=(low, max(high, 10 * low)), xlim=self.span)
        axes.yaxis.get_major_locator().set_params(numticks=6)
        axes.minorticks_off()
        if self.error[-1] == 0:
            axes.text(1, 0.04, "exactly 0 at the end", transform=axes.transAxes, ha="right", fontsize=8)
        return axes, self.error.clip(low, high)

    @property
    def span(self) -> tuple[float, float]:
        return style.limits(self.t, 0)

    def legend(self, axes: Any, **placement: Any) -> None:
        if 1 < len(self.nodes) <= len(style.COLOURS):
            keys = [Line2D([], [], color=style.colour(i), linewidth=2, label=f"node {i + 1}") for i in self.nodes]
            axes.legend(handles=keys, frameon=False, fontsize=9, ncols=min(len(keys), 4), **placement)
