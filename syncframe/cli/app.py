"""The group of commands, and the turning of errors and warnings into short messages and a status."""

from __future__ import annotations

import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

import click

from .. import __version__
from ..errors import InputError, SyncframeError, SyncframeWarning
from . import interrupts
from .compare import compare
from .listing import listing
from .lyapunov import lyapunov
from .msf import msf
from .new_plugin import new_plugin
from .options import debug_option, plugin_option
from .portrait import portrait
from .prove import prove
from .run import run
from .show import show
from .stability import stability
from .sweep import sweep
from .threshold import threshold


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="syncframe")
@plugin_option
@debug_option
def app() -> None:
    """Do coupled dynamical systems synchronize, how fast, at what gain, and can that be proved?

    Try: syncframe run lorenz-replacement -o pair.gif
    """


for command in (run, show, listing, lyapunov, stability, portrait, prove, sweep, threshold, msf, compare, new_plugin):
    app.add_command(command)


def _say(kind: str, message: object) -> None:
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(message))
    print(f"{kind}: {text}", file=sys.stderr)


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    said: set[str] = set()

    def warn_once(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    with warnings.catch_warnings(), interrupts.promptly():
        warnings.simplefilter("always", SyncframeWarning)
        warnings.showwarning = warn_once
        try:
            with app.make_context("syncframe", [*arguments]) as context:
                app.invoke(context)
        except click.exceptions.Exit as done:
            return done.exit_code
        except click.ClickException as error:
            error.show()
            return 2
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 130
        except BrokenPipeError:  # as in `syncframe list | head -1`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except Exception as error:
            if "--debug" in arguments:
                traceback.print_exc()
            ours = isinstance(error, SyncframeError)
            _say("error", error if ours else f"{type(error).__name__}: {error} (--debug shows where)")
            return 2 if isinstance(error, InputError) else 1
    return 0
