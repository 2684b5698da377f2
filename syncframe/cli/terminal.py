"""Standard output for the result alone, and a progress bar once the work has taken half a second."""

from __future__ import annotations

import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any

from .. import progress


@contextmanager
def _quiet_caches() -> Iterator[None]:
    """Without a writable home, matplotlib makes do with a temporary folder, and fontconfig must be given one."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with ExitStack() as stack:
        if "XDG_CACHE_HOME" not in os.environ and not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
            with suppress(OSError):
                os.environ["XDG_CACHE_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
                stack.callback(os.environ.pop, "XDG_CACHE_HOME")
        yield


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

    token = progress.listener.set(listen if sys.stderr.isatty() else None)
    try:
        with redirect_stdout(sys.stderr), _quiet_caches():
            yield emit
    finally:
        close()
        progress.listener.reset(token)
