"""Keeps a sweep's finished runs, so that a kill costs only those in hand.

The file is one line of JSON, which describes the sweep and the `fields` of a run's record. Chunks follow: a length and
a CRC-32 as little-endian 32-bit numbers, then that many bytes of records. A chunk that is torn or damaged is dropped,
with all after it. The field `run` counts through the keys in their order, with the trials running fastest, so nothing
here depends on the processor, or on how the work was cut up.
"""

from __future__ import annotations

import hashlib
import json
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from .. import __version__, files
from ..analysis.measures import record_type
from ..analysis.sweep import reduced
from ..errors import InputError, warn
from ..model.network import Network

if TYPE_CHECKING:
    from .plan import Plan

FORMAT = 1
_START = b'{"result":"Checkpoint",'
_HEAD = struct.Struct("<II")
_SAME = {
    "scenario": "the scenario has",
    "vary": "the keys have",
    "measures": "the measures have",
    "peaks_of": "the measures have",
    "trials": "the trials have",
    "digest": "the graph or the random starts have",
}


def is_checkpoint(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def _header_of(plan: Plan) -> dict[str, Any]:
    model, digest = plan.scenario.model, hashlib.sha256()
    graph = model._graph.contents() if isinstance(model, Network) else ()
    for array in (*graph, *([] if plan.starts is None else [plan.starts])):
        digest.update(array.tobytes())
    header = {
        "result": "Checkpoint",
        "format": FORMAT,
        "syncframe": __version__,
        "scenario": plan.scenario.tables(),
        "equations": str(model),
        "vary": {key: values.tolist() for key, values in plan.axes.items()},
        "measures": plan.names,
        "peaks_of": plan.peaks_of,
        "trials": None if plan.starts is None else len(plan.starts),
        "digest": digest.hexdigest(),
        "fields": record_type(plan.names).descr,
    }
    return dict(json.loads(json.dumps(header)))


def _header(file: BinaryIO, path: Path) -> dict[str, Any]:
    try:
        if file.read(len(_START)) == _START:
            return dict(json.loads(_START + file.readline()))
    except ValueError:
        pass
    raise InputError(f"{path} is not a checkpoint of a sweep. Move it, or name another file.")


def _change(old: dict[str, Any], new: dict[str, Any]) -> str:
    """What keeps one sweep from finishing the other."""
    if old.get("format") != FORMAT:
        return "the file's format has"
    for words in (words for key, words in _SAME.items() if old.get(key) != new[key]):
        return words
    if old.get("syncframe") == __version__ and old.get("equations") != new["equations"]:  # as by an edited plugin
        return "the equations have"
    return "" if list(old["vary"]) == list(new["vary"]) else _SAME["vary"]


def _chunks(file: BinaryIO, header: dict[str, Any]) -> Iterator[Any]:
    """Leaves the file at the end of the last whole one."""
    kind = np.dtype([tuple(field) for field in header["fields"]])
    while len(head := file.read(_HEAD.size)) == _HEAD.size:
        length, check = _HEAD.unpack(head)
        data = file.read(min(length, 2**27))
        if not data or zlib.crc32(data) != check:
            head += data
            break
        yield np.frombuffer(data, kind)
    file.seek(-len(head), 1)


def read(path: Path) -> dict[str, Any]:
    """As a saved sweep, in which a point that lacks a run has the status "unfinished"."""
    with path.open("rb") as file:
        header = _header(file, path)
        if header["format"] != FORMAT:
            raise InputError(f"its format, {header['format']}, is that of a later syncframe. Upgrade to read it.")
        shape = (*map(len, header["vary"].values()), header["trials"] or 1)
        records, done = np.zeros(math.prod(shape), record_type(header["measures"])), np.zeros(math.prod(shape), bool)
        for chunk in _chunks(file, header):
            records[chunk["run"]], done[chunk["run"]] = chunk, True
    measures, status = reduced(records.reshape(shape), header["measures"])
    finished = done.reshape(shape).all(axis=-1)
    for values in measures.values():
        values[~finished] = np.nan
    return {key: header[key] for key in ("result", "format", "syncframe", "scenario", "trials", "peaks_of")} | {
        "vary": {key: np.array(values) for key, values in header["vary"].items()},
        "measures": measures,
        "status": np.where(finished, status, "unfinished"),
    }


@contextmanager
def kept(
    path: Path | None, plan: Plan, resume: bool, restore: Callable[[Any], None]
) -> Iterator[Callable[[Any], None]]:
    """Restores the records that are there if `resume`, and yields the way to add some."""
    if path is None:
        if resume:
            raise InputError("there is nothing to resume from. Name the checkpoint, or the output, of that sweep.")
        yield lambda _: None
        return
    files.check_writable(path)
    header, end = _header_of(plan), 0
    if path.exists():
        with path.open("rb") as file:
            change = _change(old := _header(file, path), header)
            if resume and change:
                raise InputError(
                    f"cannot resume from {path}: {change} changed. Repeat the sweep as it was, or leave out --resume."
                )
            for chunk in _chunks(file, old) if resume else ():
                restore(chunk)
            end, empty = file.tell() * resume, not file.read(1)
        if resume and old["syncframe"] != __version__:
            warn(f"the runs in {path} were made by syncframe {old['syncframe']}, and are kept as they are.")
        if not resume and not change and not empty:
            raise InputError(f"{path} holds finished runs of this sweep. Add --resume to keep them, or delete it.")
        if change and not empty:
            aside = next(free for i in count(1) if not (free := path.with_name(f"{path.name}.{i}")).exists())
            warn(f"{path} held another sweep, and was moved to {path.replace(aside)}.")
    elif resume:
        warn(f"there is no {path} to resume from, so the sweep starts afresh.")
    if fresh := not end:
        with files.replacing(path) as draft:
            end = draft.write_bytes(json.dumps(header, separators=(",", ":")).encode() + b"\n")
    try:
        with path.open("ab") as tail:
            tail.truncate(end)

            def add(records: Any) -> None:
                data = records.tobytes()
                tail.write(_HEAD.pack(len(data), zlib.crc32(data)) + data)
                tail.flush()

            yield add
    finally:
        if fresh and path.exists() and path.stat().st_size == end:
            path.unlink()
