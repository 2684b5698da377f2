"""The built-in sinks. Each module is imported when it first writes: a CSV never waits for matplotlib."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

import syncframe as sf


def _lazy(module: str, function: str, **fixed: Any) -> Callable[..., Any]:
    return lambda *args: getattr(import_module(f".{module}", __name__), function)(*args, **fixed)


@sf.hookimpl
def syncframe_sinks() -> list[sf.Sink]:
    run, anything = ("Run",), ("Result",)
    tables = (*run, "Spectrum", "Portrait", "Sweep", "Threshold", "Comparison")
    drawn = (*tables, "Stability")
    return [
        sf.Sink("csv", _lazy("data", "write_csv"), [".csv"], tables, "A table, exact to the bit.", 19),
        sf.Sink("npz", _lazy("data", "write_npz"), [".npz"], (*run, "Sweep"), "NumPy arrays, with the scenario.", 8),
        sf.Sink(
            "netcdf",
            _lazy("data", "write_netcdf"),
            [".nc"],
            ("Sweep",),
            "Labelled arrays.",
            requires=("xarray", "h5netcdf", "h5py"),
        ),
        sf.Sink("json", _lazy("data", "write_json"), [".json"], anything, "The result, with the scenario.", 19),
        *(
            sf.Sink(
                name,
                _lazy("pictures", "write", kind=name),
                [f".{name}"],
                drawn,
                "A figure.",
                0,
                _lazy("pictures", "figure"),
            )
            for name in ("png", "svg", "pdf")
        ),
        sf.Sink(
            "gif", _lazy("animation", "write"), [".gif"], run, "The trajectories as they grow, or a network's graph."
        ),
        sf.Sink("html", _lazy("page", "write"), [".html", ".htm"], anything, "The report, as one page."),
        sf.Sink("markdown", _lazy("report", "write_markdown"), [".md"], anything, "The report, without figures."),
        sf.Sink("text", _lazy("report", "write_text"), [".txt"], anything, "What the command prints."),
        sf.Sink("latex", _lazy("report", "write_latex"), [".tex"], anything, "The derived equations."),
    ]
