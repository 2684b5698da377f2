"""What plugins bring, besides systems and schemes."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..model.system import System


def _extensions(given: Sequence[str]) -> tuple[str, ...]:
    """As paths are compared with them."""
    return tuple("." + each.lower().removeprefix(".") for each in ([given] if isinstance(given, str) else given))


@dataclass(frozen=True)
class Sink:
    """A way to write a result. `write(result, path)` gets a draft's path, which is renamed on success.

    >>> import syncframe as sf
    >>> def write(run, path):
    ...     path.write_text(f"{len(run)} rows")
    >>> sf.register(sf.Sink("rows", write, [".rows"], [sf.Run]))
    >>> sf.simulate("lorenz-replacement").save("pair.rows").read_text()
    '1001 rows'
    """

    name: str
    write: Callable[[Any, Path], object]
    extensions: Sequence[str] = ()
    """Such as ".csv": the paths that pick this sink."""
    accepts: Sequence[type | str] = ("Result",)
    """The kinds of result that it can write: classes, or their names, which import nothing."""
    _: KW_ONLY
    description: str = ""
    read: Callable[[Path], dict[str, Any]] | None = None
    """For a sink whose files `syncframe.read` can open. What it returns has the scenario's tables as "scenario"."""
    figure: Callable[[Any, Any], Any] | None = None
    """`figure(result, matplotlib_figure_or_None)`, for a sink that can serve `result.plot()`."""
    requires: Sequence[str] = ()
    """Modules that may not be installed: lets their absence be told before the work."""
    bytes_per_value: int = 0
    """For a sink that writes every row of a run: lets a file too large for the disk be refused early."""

    def __post_init__(self) -> None:
        accepts = (self.accepts,) if isinstance(self.accepts, type | str) else tuple(self.accepts)
        vars(self).update(extensions=_extensions(self.extensions), accepts=accepts)


@dataclass(frozen=True)
class Loader:
    """A reader of model files. `load(text)` gets the decoded text and returns the system.

    >>> import pathlib, syncframe as sf
    >>> sf.register(sf.Loader("rate", lambda text: sf.System(f"x' = {text}"), [".rate"]))
    >>> _ = pathlib.Path("decay.rate").write_text("-x")
    >>> print(sf.show("decay.rate"))
    x' = -x
    """

    name: str
    load: Callable[[str], System]
    extensions: Sequence[str] = ()
    _: KW_ONLY
    description: str = ""

    def __post_init__(self) -> None:
        vars(self).update(extensions=_extensions(self.extensions))


@dataclass(frozen=True)
class Example:
    """A scenario file that runs by name.

    >>> import pathlib, syncframe as sf
    >>> _ = pathlib.Path("hot.toml").write_text("system = { name = 'lorenz', parameters = { r = 99 } }")
    >>> sf.register(sf.Example("hot-lorenz", "hot.toml"))
    >>> sf.load("hot-lorenz").model.parameters["r"]
    99.0
    """

    name: str
    path: str | os.PathLike[str]
    _: KW_ONLY
    description: str = ""
