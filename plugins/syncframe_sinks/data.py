"""CSV, NPZ and JSON. A run is streamed block by block, so memory does not grow with its length."""

from __future__ import annotations

import csv
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import orjson

import syncframe as sf

FORMAT = 1


def _json(array: Any) -> bytes:
    """The shortest digits that read back to the same bits, ten times as fast as repr."""
    return orjson.dumps(np.ascontiguousarray(array), option=orjson.OPT_SERIALIZE_NUMPY)


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def write_csv(result: sf.Result, path: Path) -> None:
    if isinstance(result, sf.Run):
        _write_rows(result, path)
        return
    table = {name: np.asarray(column) for name, column in result.table().items()}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, table))
        for start in range(0, len(next(iter(table.values()))), 10_000):
            parts = (column[start : start + 10_000] for column in table.values())
            writer.writerows(
                zip(
                    *(p.tolist() if p.dtype.kind in "fi" else map(_cell, p.tolist()) for p in parts),
                    strict=True,
                )
            )


def _write_rows(run: sf.Run, path: Path) -> None:
    with path.open("wb") as file:
        file.write(",".join(["t", *run.columns, *["sync_error"] * run.coupled]).encode() + b"\n")
        for block in run.blocks():
            table = np.column_stack([block.t, block.values, *([block.error] if run.coupled else [])])
            text = np.frombuffer(bytearray(_json(table.ravel())), np.uint8)[1:]
            width = table.shape[1]
            text[np.flatnonzero(text == ord(","))[width - 1 :: width]] = text[-1] = ord("\n")
            # States are finite, but the distance between them can overflow.
            file.write(text.data if np.isfinite(table[:, -1]).all() else text.tobytes().replace(b"null", b"inf"))


def _series(run: sf.Result) -> dict[str, Callable[[Any], Any]]:
    """The arrays of a run, each as a function of a block."""
    if not isinstance(run, sf.Run):
        return {}
    series: dict[str, Callable[[Any], Any]] = {
        "t": lambda block: block.t,
        "states": lambda block: block.states if run.coupled else block.states[:, 0],
    }
    if run.coupled:
        series["error"] = lambda block: block.error
    if len(run.columns) > run.final.size:
        series["extra"] = lambda block: block.values[:, run.final.size :]
    return series


def _header(result: sf.Result) -> dict[str, Any]:
    columns = {"columns": result.columns} if isinstance(result, sf.Run) else {}
    return {"format": FORMAT, "syncframe": sf.__version__} | columns


def write_json(result: Any, path: Path) -> None:
    head = _header(result) | result.summary() | {"scenario": result.scenario.tables()}
    with path.open("wb") as file:
        file.write(orjson.dumps(head, option=orjson.OPT_INDENT_2).removesuffix(b"\n}"))
        for name, part in _series(result).items():
            for i, block in enumerate(result.blocks()):
                file.write((b"," if i else f',\n  "{name}": ['.encode()) + _json(part(block))[1:-1])
            file.write(b"]")
        file.write(b"\n}\n")


def write_netcdf(sweep: sf.Sweep, path: Path) -> None:
    sweep.to_xarray().assign_attrs(_header(sweep)).to_netcdf(path, engine="h5netcdf")


def write_npz(run: Any, path: Path) -> None:
    texts = {"scenario": run.scenario.toml()}
    if isinstance(run, sf.Sweep):
        texts |= {name: run[name] for name in (*run.keys, *run.measures, "status")}
        texts |= {"keys": np.array(run.keys, str), "trials": run.trials or 0}
    else:
        texts["summary"] = orjson.dumps(run.summary()).decode()
        if isinstance(model := run.scenario.model, sf.Network) and model.graph.names:
            texts["names"] = model.names
    with zipfile.ZipFile(path, "w") as archive:
        for name, value in (_header(run) | texts).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(value), allow_pickle=False)
        for name, part in _series(run).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                for i, rows in enumerate(map(part, run.blocks())):
                    if i == 0:
                        layout = {
                            "descr": rows.dtype.str,
                            "fortran_order": False,
                            "shape": (len(run), *rows.shape[1:]),
                        }
                        np.lib.format.write_array_header_1_0(file, layout)
                    file.write(rows.tobytes())
