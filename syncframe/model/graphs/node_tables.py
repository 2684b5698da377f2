"""A column of a table that has a row for each node."""

from pathlib import Path

from ...errors import InputError
from ..flow import Array
from .wiring import Request, Wiring


def read_column(path: Path, column: str, wiring: Wiring, request: Request) -> Array:
    raise InputError("tables of nodes cannot be read yet.")
