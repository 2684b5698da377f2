"""A model together with the settings of its runs: all that is needed to repeat a result."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, brief, listing, located
from . import history as histories
from . import methods, starts, values
from .coupled import Coupled
from .flow import Array, Model
from .network import Network
from .system import System, point
from .tokens import canonical_name
from .toml import as_toml

_READERS: dict[str, Callable[[Any], Any]] = {
    "t_start": values.number,
    "t_end": values.number,
    "dt": values.number,
    "every": values.whole,
    "seed": lambda value: values.whole(value, 0),
    "sync_tolerance": values.fraction,
    "fused": values.flag,
    "method": methods.name,
    "rtol": methods.rtol,
    "atol": values.positive,
    "t_total": values.positive,
    "transient": values.not_negative,
}
_MOST_WRITTEN = 300
KEYS = {
    "run": (
        *("initial", "t_start", "t_end", "dt", "every", "seed", "sync_tolerance"),
        *("method", "rtol", "atol", "history", "fused"),
    ),
    "analysis": ("t_total", "transient", "region"),
    "compare": ("schemes",),
    "portrait": ("box", "through", "axes"),
}
"""The settings, by the table of the scenario file that holds them."""


@dataclass(frozen=True)
class Scenario:
    """A model with the settings of its runs, as `load` reads it and every result holds it.

    Every analysis takes one in place of a model. Its attributes are the keys of the tables [run], [analysis],
    [portrait] and [compare], where None stands for the default. To set them, use `with_settings`.

    >>> import syncframe as sf
    >>> scenario = sf.Scenario(sf.system("lorenz"), "A short run").with_settings(t_end=2)
    >>> sf.simulate(scenario).t_end
    2.0
    """

    model: System | Coupled | Network
    title: str = ""
    _: KW_ONLY
    initial: tuple[tuple[float, ...], ...] | None = None
    t_start: float = math.nan
    t_end: float | None = None
    dt: float | None = None
    every: int = 1
    seed: int = 0
    sync_tolerance: float = 1e-3
    fused: bool | None = None
    method: str | None = None
    rtol: float | None = None
    atol: float | None = None
    history: tuple[histories.Past, ...] | None = None
    t_total: float | None = None
    transient: float | None = None
    box: tuple[tuple[str, tuple[float, float]], ...] = ()
    through: tuple[tuple[float, ...], ...] = ()
    axes: tuple[str, ...] = ()
    region: tuple[tuple[str, tuple[float, float]], ...] = ()
    schemes: tuple[dict[str, Any], ...] = field(default=(), hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(f"expected a system or a coupled model, not {brief(self.model)}. For a name, use load.")
        with located("title"):
            values.text(self.title)
        if math.isnan(self.t_start):
            object.__setattr__(self, "t_start", self.model._systems[0].t_start)

    def with_settings(self, **settings: Any) -> Scenario:
        """A copy with other values for keys of the tables [run], [analysis], [portrait] and [compare].

        >>> import syncframe as sf
        >>> sf.load("lorenz").with_settings(dt="1/200").dt
        0.005
        """
        changes: dict[str, Any] = {}
        for key, value in values.table(settings, [key for keys in KEYS.values() for key in keys]).items():
            if value is not None:
                with located(key):
                    changes |= self._placed(value) if key == "initial" else {key: self._read(key, value)}
        return replace(self, **changes)

    def _read(self, key: str, value: Any) -> Any:
        names = (
            list(self.model.variables) if isinstance(self.model, Network) else [s.name for s in self.model._flow.state]
        )
        if key == "history":
            if not self.model.delayed:
                raise InputError("there is no delay, so the past would change nothing. Leave it out.")
            return histories.read(value, self.model.variables)
        if key == "schemes":
            if not values.is_list(value):
                raise InputError('expected a list, such as [{ scheme = "two-way", gain = 1 }, "master-slave"].')
            return tuple({"scheme": s} if isinstance(s, str) else values.plain(values.table(s)) for s in value)
        if key in ("box", "region"):
            names = names if key == "box" else list(self.model.variables)
            ranges = values.table({canonical_name(name): span for name, span in values.table(value).items()}, names)
            return tuple(
                (dict(getattr(self, key)) | {name: values.interval(span) for name, span in ranges.items()}).items()
            )
        if key == "through":
            if not values.is_list(value):
                raise InputError(f"expected a list of points, each with values for {listing(names)}.")
            return tuple(point(each, names) for each in value)
        if key == "axes":
            axes = tuple(values.table(dict.fromkeys(map(canonical_name, values.words(value))), names))
            if len(axes) != min(2, len(names)):
                raise InputError(f"expected two of {listing(names)}.")
            return axes
        return _READERS[key](value)

    def _placed(self, initial: Any) -> dict[str, Any]:
        """The starts, a row per node; and the model, with that many nodes if their number was open."""
        if isinstance(model := self.model, Network):
            return {"initial": starts.read(model, initial)}
        rows = values.plain(initial)
        nested = values.is_list(rows) and len(rows) > 0 and all(isinstance(row, list | dict) for row in rows)
        if isinstance(model, System):
            if nested and len(rows) > 1:
                raise InputError(f'there are {len(rows)} starts but one system. For copies use the scheme "none".')
            rows = rows if nested else [rows]
        else:
            if not nested and not (len(model.variables) == 1 and values.is_list(rows)):
                example = [list(model.variables)] * 2
                raise InputError(f"expected a list for each node, as in {example}.".replace("'", ""))
            if len(rows) != len(model._systems):
                if not model._resizable:
                    raise InputError(f"expected a start for each of the {len(model._systems)} nodes, not {len(rows)}.")
                model = model._resized(len(rows))
        points = []
        for i, (row, system) in enumerate(zip(rows, model._systems, strict=True), 1):
            with located(f"node {i}" if len(rows) > 1 else ""):
                points.append(point(row, system.variables))
        return {"model": model, "initial": tuple(points)}

    @property
    def name(self) -> str:
        """The title, or else the model's name."""
        return self.title or self.model.name or f"system in {listing(self.model.variables, 6)}"

    @property
    def _step(self) -> float:
        """`dt`, or else the finest that the systems ask for."""
        return min(system.dt or 0.01 for system in self.model._systems) if self.dt is None else self.dt

    @property
    def _end(self) -> float:
        if self.t_end is not None:
            return self.t_end
        span = max(10.0 if system.t_end is None else system.t_end - system.t_start for system in self.model._systems)
        return self.t_start + (span if self._step >= 0 else -span)

    @property
    def starts(self) -> Array:
        """(node, variable): `initial`; or where `history` ends; or else the systems' own, set apart by the seed."""
        if self.initial is not None:
            return np.array(self.initial)
        rows = starts.default(self.model, self.seed, self.t_start)
        if self.history:
            pairs = zip(itertools.cycle(self._past), rows, strict=False)
            rows = np.array([histories.at(past, self.t_start, row) for past, row in pairs])
        return starts.with_reference(self.model, rows) if isinstance(self.model, Network) else rows

    @property
    def _past(self) -> tuple[histories.Past, ...]:
        """`history`, or else the systems' own: for all the nodes, for each, or none."""
        systems = self.model._systems[:1] if isinstance(self.model, Network) else self.model._systems
        if not self.history:
            own = tuple(system.history or (None,) * len(system.variables) for system in systems)
            return own if any(system.history for system in systems) else ()
        if len(self.history) not in (1, self.model.node_count):
            raise InputError(f"history: expected one, or one for each of the {self.model.node_count} nodes.")
        return self.history

    @property
    def _integrator(self) -> str:
        """`method`; or else the systems' own, if that can take the model; or else the default."""
        delayed, noisy = self.model.delayed, self.model.noisy
        if self.method and (why := methods.refusal(self.method, delayed, noisy)):
            raise InputError(why)
        choices = (self.method, *(system.method for system in self.model._systems), "rk4", "heun")
        method = next(each for each in choices if each and not methods.refusal(each, delayed, noisy))
        if method in ("rk4", "heun") and (self.rtol or self.atol):
            raise InputError(f'{method} has a fixed step, so it takes no rtol or atol. Set method = "tsit5".')
        return method

    @property
    def _tolerances(self) -> tuple[float, float]:
        """`rtol` and `atol`, or else the system's own."""
        system = self.model._systems[0]
        return self.rtol or system.rtol or methods.RTOL, self.atol or system.atol or methods.ATOL

    def _initial_state(self) -> Array:
        """The starts, in the order of the states."""
        return self.model._packed(self.starts)

    def _of_one_edge(self) -> Scenario:
        """For what a network's equations show without its graph. Any other scenario is its own."""
        if not isinstance(self.model, Network):
            return self
        return replace(self, model=self.model._pair, initial=starts.frozen(self.starts[:2]), history=None)

    def tables(self) -> dict[str, Any]:
        """The scenario file, with its defaults written out.

        >>> import syncframe as sf
        >>> sf.load("lorenz-replacement").tables()["coupling"]
        {'scheme': 'replacement', 'drive': ['x']}
        """
        model = self.model
        tables: dict[str, Any] = {"title": self.name, "system": model._systems[0]._table()}
        if isinstance(model, Coupled):
            response = model._systems[1]._table()
            if model._systems[1].equations != model._systems[0].equations:
                tables["response"] = response
            elif own := {k: v for k, v in response["parameters"].items() if k not in model._inherited}:
                tables["response"] = {"parameters": own}
        if isinstance(model, Network):
            tables |= {"system": model.system._table(), "network": dict(model._graph.table)}
        if not isinstance(model, System):
            tables["coupling"] = {"scheme": model.scheme.name, **model.options}
        run = {key: getattr(self, key) for key in KEYS["run"]} | {"t_end": self._end, "dt": self._step}
        if (method := self._integrator) in methods.ADAPTIVE + methods.IMPLICIT:
            run |= dict(zip(("method", "rtol", "atol"), (method, *self._tolerances), strict=True))
        pasts = [histories.plain(past, model.variables) for past in self._past * model.delayed]
        run["history"] = pasts[0] if len(pasts) == 1 else pasts or None
        if (system := model._systems[0]).noisy:
            tables["noise"] = {"amplitude": dict(system.noise), "common": system.common}
        # Default starts stay defaults, so that another seed or number of nodes still changes them.
        alike = len({each.initial for each in model._systems}) == 1 and not any(each.history for each in model._systems)
        if self.initial is not None or (not alike and model._size <= _MOST_WRITTEN):
            run["initial"] = self.starts if model.node_count > 1 else self.starts[0]
        else:
            for table in (tables["system"], tables.get("response", {})):
                table |= values.plain({"initial": system.initial}) if {"equations", "name"} & set(table) else {}
            if isinstance(model, Coupled) and model.node_count > 2:
                tables["coupling"]["nodes"] = model.node_count
        tables["run"] = values.plain(run)
        for name in ("analysis", "portrait", "compare"):
            if given := {key: value for key in KEYS[name] if (value := getattr(self, key)) not in (None, ())}:
                tables[name] = values.plain({k: dict(v) if k in ("box", "region") else v for k, v in given.items()})
        return tables

    def toml(self) -> str:
        """`tables` as the text of a scenario file.

        >>> import syncframe as sf
        >>> "t_end = 10.0" in sf.load("lorenz-replacement").toml().splitlines()
        True
        """
        return as_toml(self.tables())
