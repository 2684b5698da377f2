"""Tells what kind of graph a file holds, and where its table starts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ...errors import InputError, brief, located
from ..flow import Array
from .conventions import delay_field
from .edge_tables import named_ends, read_edges, read_plain_edges
from .markup import read_gml, read_graphml
from .matrix_tables import could_be_edges, could_be_matrix, matrix_entries, matrix_layout, names_both_sides, read_matrix
from .sketch import Request, Sketch
from .tables import Table, is_number, read_table

_XML = re.compile(r"\s*<([?!]|(\w+:)?(graphml|gexf|html))")
_GML = re.compile(r"(^|\s)graph\s*\[", re.IGNORECASE)
_FOREIGN = {
    "Matrix Market": r"\A%%MatrixMarket",
    "Pajek": r"^\*Vertices\b",
    "DOT": r"^\s*(strict\s+)?(di)?graph\b[^\n\[]*\s*\{",
    "JSON or Python": r"\A\s*(\{|\[\s*[\[{(])",
}
_DICTIONARY = re.compile(r"\{(\s*'[^{}\n]*)?\}[ \t]*$", re.MULTILINE)
_TITLE_ROWS = 10


def from_file(path: Path, request: Request) -> Sketch:
    text = request.read(path)
    with located(str(path)):
        start = re.sub(r"(?m)^\s*#.*", "", text[:10_000])
        if _XML.match(start) or path.suffix.lower() == ".graphml":
            return read_graphml(text, request)
        if _GML.search(start) and not re.search(_FOREIGN["DOT"], start, re.MULTILINE):
            return read_gml(text, request)
        for kind, signature in _FOREIGN.items():
            if re.search(signature, start, re.IGNORECASE | re.MULTILINE):
                raise InputError(f"this looks like {kind}. Save it as a list of edges, a matrix, GraphML or GML.")
        if "{" in text and _DICTIONARY.search(text):
            text, request, delayed = _without_dictionaries(text, request)
            if delayed:
                return read_edges(read_table(text, request.warnings), request, fourth_is_delay=True)
        if plain := read_plain_edges(text, request):
            return plain
        return _from_table(_below_title(read_table(text, request.warnings), request), request)


def read_square(path: Path, request: Request) -> tuple[Array, list[str] | None, Sequence[int]]:
    """A matrix with NaN for what is not a number, its names, and the line of each row."""
    text = request.read(path)
    with located(str(path)):
        table = _below_title(read_table(text, request.warnings), request)
        if (layout := matrix_layout(table, request)) is None:
            raise _not_square(table)
        return *matrix_entries(table, layout, strict=False), table.lines[layout.above :]


def _not_square(table: Table) -> InputError:
    return InputError(
        f"a matrix must be square, but this has {len(table.rows):,} rows of {len(table.rows[-1]):,} cells."
    )


def _without_dictionaries(text: str, request: Request) -> tuple[str, Request, bool]:
    """networkx writes an edge as "a b {'weight': 2}". The flag says whether a column of delays follows the weights."""
    delay = delay_field(list(dict.fromkeys(re.findall(r"'([^'\n]*)':", text))), "attribute", request)
    name = request.get("weight", delay != "weight" and "weight")
    entry, lag = (re.compile(rf"'{re.escape(str(key))}':\s*(?:np\.\w+\()?([^,)}}]*)") for key in (name, delay))

    def cells(data: re.Match[str]) -> str:
        weight, late = entry.search(data[0]), lag.search(data[0])
        if not delay:
            return weight[1] if weight else ""
        return (weight[1] if weight else "1") + text[data.start() - 1] + (late[1] if late else "")

    if name and "{'" in text and not entry.search(text):
        request.notes.append("Every edge has the weight 1. Set 'weight' to use an attribute.")
    if request.get("weight") and not entry.search(text):
        raise InputError(f"no edge has the attribute {brief(name)}.")
    keys = {"format": "edges", "header": False} | {key: value for key, value in request.keys.items() if key != "weight"}
    return _DICTIONARY.sub(cells, text), replace(request, keys=keys), delay is not None


def _from_table(table: Table, request: Request) -> Sketch:
    layout, form = matrix_layout(table, request), request.get("format")
    if form is None and names_both_sides(table):
        form, layout = "matrix", layout if layout and all(layout) else None
    elif form is None and layout is not None and not named_ends(table):
        if not could_be_edges(table, layout):
            form = "matrix"
        elif could_be_matrix(table, layout):
            raise InputError('this table could be a list of edges or a matrix. Set format = "edges" or "matrix".')
    if form != "matrix":
        return read_edges(table, request)
    if layout is None:
        raise _not_square(table)
    return read_matrix(table, layout, request)


def _below_title(table: Table, request: Request) -> Table:
    """A title ends at a known header. Failing that, it is the first rows, which cannot be part of what follows."""
    if request.get("header") is False:
        return table
    rows = table.rows
    start = next((place for place, row in enumerate(rows[:_TITLE_ROWS]) if _is_header(table, place)), None)
    if start is None:
        start = 0
        while start < min(len(rows) - 1, _TITLE_ROWS) and _is_title(table, start, request):
            start += 1
    if start:
        request.notes.append(f"What is above line {table.lines[start]} was skipped as a title.")
    return table[start:].trimmed()


def _is_header(table: Table, place: int) -> bool:
    rest = table[place : place + 1000]
    row, above, below = rest.rows[0], table.rows[:place], rest.rows[1:]
    if not named_ends(rest) or not below or len(row) < len(below[0]) - 1:
        return False
    if table.delimiter == " " and len(row) > len(below[0]):  # "Edges from a to b"
        return False
    nodes = set(chain.from_iterable(edge[:2] for edge in below)) - {""}
    return not any(len(title) <= len(row) + 1 and title[0] in nodes for title in above)


def _is_title(table: Table, place: int, request: Request) -> bool:
    words, below = list(filter(None, table.rows[place])), table.rows[place + 1 :]
    if all(map(is_number, words)):
        return False
    edges = [row for row in below if any(row[1:])]
    if not edges or (len(words) <= 3 and any(words[0] in row[:2] for row in edges)):
        return False
    if len(words) > 1 and table.delimiter != " ":  # a title with a comma, above a matrix
        return len(words) == 2 and len(below[0]) > 3 and len(below[-1]) > 3
    if len(words) > 1:
        width = len(edges[-1])
        above_header = len(below[0]) > 2 and not any(map(is_number, below[0])) and is_number(edges[-1][-1])
        could_be_row = len(words) in (width - 1, width) or (len(words) <= 3 and is_number(words[-1]))
        return above_header or (all(map(is_number, edges[-1])) and not could_be_row)
    if request.get("header") or len(edges[-1]) > 3 or all(map(is_number, filter(None, edges[-1]))):
        return True
    if not edges[0][0] or (is_number(edges[-1][-1]) and any(edges[0][2:]) and not is_number(edges[0][-1])):
        return True
    raise table.error(
        place,
        f"{brief(words[0])} could be a title or an isolated node. Put # before a title, or else set header = false.",
    )
