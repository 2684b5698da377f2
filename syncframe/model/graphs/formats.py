"""Tells what kind of graph file a text is."""

from pathlib import Path

from ...errors import InputError
from .wiring import Request, Wiring


def from_file(path: Path, request: Request) -> Wiring:
    raise InputError("graph files cannot be read yet.")
