"""Standard output for the result alone, and a progress bar once the work has taken half a second."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from .. import progress


@contextmanager
def terminal() -> Iterator[Callable[[str], None]]:
    """Yields the one way to standard output; what plugins print goes to standard error."""
    began, stdout = time.monotonic(), sys.stdout
    bar: Any = None

    def close() -> None:
        nonlocal bar
        if bar is not None:
            bar.stop()
        bar = None

    def listen(task: str, fraction: float) -> None:
        nonlocal bar
        if fraction >= 1 or (bar is not None and bar.tasks[0].description != task):
            close()
        if fraction < 1 and time.monotonic() - began > 0.5:
            if bar is None:
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                bar.add_task(task, total=1)
                bar.start()
            bar.update(bar.task_ids[0], completed=fraction)

    def emit(text: str) -> None:
        close()
        print(text, file=stdout, flush=True)

    # Without a writable home matplotlib makes do with a temporary cache, and says so at length.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    token = progress.listener.set(listen if sys.stderr.isatty() else None)
    try:
        with redirect_stdout(sys.stderr):
            yield emit
    finally:
        close()
        progress.listener.reset(token)
