"""The bundled examples: each scenario file in this folder, described by the comment on its first line.

The Lorenz and pendula cases follow Dávila, Morante and Vallejo's study of synchronization with Maxima
(arXiv:1809.05271).
"""

from __future__ import annotations

from pathlib import Path

import syncframe as sf


@sf.hookimpl
def syncframe_examples() -> list[sf.Example]:
    return [
        sf.Example(path.stem, path, description=path.read_text("utf-8").partition("\n")[0].removeprefix("# "))
        for path in Path(__file__).parent.glob("*.toml")
    ]
