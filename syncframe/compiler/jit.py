"""Compiles flows for this processor, and remembers the recent ones. Nothing is kept on disk."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache, lru_cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from sympy import Expr, S, Symbol

from ..core.libm import ADDRESSES
from ..core.stepper import Stepper, evaluate
from ..model.flow import Array, Flow
from ..model.functions import from_sympy
from ..model.opaque import Call
from ..model.wiring import Wiring
from .edges import emit_passes
from .elementary import INLINED
from .kernels import emit_fused, emit_pointwise
from .stages import emit_stages
from .tableaus import tableau

_FUSE_UP_TO = 400  # distinct subexpressions; past that, four copies cost more to compile than they save
_OPTIMISE_UP_TO = 10_000  # past that, LLVM's optimisers take minutes

_CALL, _PYTHON = 12, 3000  # what a function counts as; and an entry of what Python returns

_lock = threading.Lock()


@dataclass(frozen=True)
class Code:
    """Addresses of machine code (0 for none), valid as long as this object lives."""

    engine: Any
    source: Flow | Wiring
    """Which holds any functions of a user's that the code calls."""
    rhs: int = 0
    tally: int = 0
    fused: int = 0
    offer: int = 0
    stage: int = 0
    watch: int = 0
    attempt: int = 0
    dense: int = 0


def stepper(
    flow: Flow, parameters: Array, *, fused: bool | None = None, lanes: int = 1, method: str = "rk4"
) -> Stepper:
    """An RK4 stepper, or the code that an adaptive one needs. By default small flows are `fused`."""
    with _lock:
        code = compiled(flow, fused, lanes, method)
    return Stepper(code, lanes * len(flow.state), parameters, lanes * len(flow.tallies))


def function_of(expressions: Iterable[Expr], symbols: Sequence[Symbol]) -> Code:
    """Whose `rhs` gives their values from those of the time and the symbols."""
    field = tuple(map(from_sympy, expressions))
    with _lock:
        return compiled(Flow(tuple(symbols), field, (S.Zero,) * len(field), ()), False, 1, "rk4")


def evaluator(expressions: Iterable[Expr], symbols: Sequence[Symbol]) -> Callable[[Array], Array]:
    """A function from rows of values for the symbols to rows of the expressions' values."""
    code = function_of(expressions := tuple(expressions), symbols)
    return lambda rows: evaluate(code, np.ascontiguousarray(rows, float).reshape(-1, len(symbols)), len(expressions))


@cache
def _host() -> tuple[str, str, bool]:
    """The processor's name and features, and whether it has a fused multiply-add."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name, address in ADDRESSES.items():
        llvm.add_symbol(f"syncframe_{name}", address)
    features = llvm.get_host_cpu_features()
    arm = llvm.get_process_triple().startswith(("aarch64", "arm64"))
    return llvm.get_host_cpu_name(), features.flatten(), arm or features.get("fma", False)


def _register_width(parts: Iterable[Expr]) -> int:
    if any(isinstance(part, Call) for part in parts):
        return 1
    with _lock:
        features = _host()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def lanes_for(flow: Flow) -> int:
    """As many as a register holds; twice that for a small flow whose operations mostly wait on one another."""
    width = _register_width(parts := _parts(flow.field + flow.inputs))
    waiting = len(flow.state) <= 4 or any(type(part).__name__ in INLINED for part in parts)
    return 2 * width if width > 1 and waiting and size_of(flow) <= 100 else width


@lru_cache(maxsize=64)
def _parts(expressions: tuple[Expr, ...]) -> set[Expr]:
    seen, stack = set(), list(expressions)
    while stack:
        if (expression := stack.pop()) not in seen:
            seen.add(expression)
            stack.extend(expression.args)
    return seen


def operations(expressions: tuple[Expr, ...]) -> int:
    """About how many they take."""

    def cost(part: Expr) -> int:
        if isinstance(part, Call):
            return _PYTHON if part.code.in_python else _CALL
        return _CALL if type(part).__name__ in INLINED else max(len(part.args) - 1, 1)

    return sum(map(cost, _parts(expressions)))


def size_of(flow: Flow) -> int:
    return operations(flow.field + flow.inputs)


def passes(wiring: Wiring) -> tuple[Code, int]:
    """A network's code, and its number of lanes."""
    lanes = _register_width(_parts(wiring.field + wiring.edge))
    with _lock:
        return _compiled_passes(wiring, lanes), lanes


@lru_cache(maxsize=16)
def _compiled_passes(wiring: Wiring, lanes: int) -> Code:
    emit_passes(module := ir.Module(), wiring, lanes, _host()[2])
    return _finished(module, wiring, 4 * operations(wiring.field + wiring.edge), True, False)


@lru_cache(maxsize=64)
def compiled(flow: Flow, fused: bool | None, lanes: int, method: str) -> Code:
    size, module, fma = size_of(flow), ir.Module(), _host()[2]
    copies = 4 if method == "rk4" else len(tableau(method).a)
    fused = size * copies <= 4 * _FUSE_UP_TO if fused is None else fused
    if method != "rk4" or not fused:
        emit_pointwise(module, flow, lanes, fma, clocked=method != "rk4")
    if fused and method == "rk4":
        emit_fused(module, flow, lanes, fma)
    elif fused:
        emit_stages(module, flow, tableau(method), lanes, fma)
    return _finished(module, flow, size, fused, lanes == 1)


def _finished(source: ir.Module, of: Flow | Wiring, size: int, inline: bool, pair_up: bool) -> Code:
    """`pair_up` puts the like operations of two nodes into one vector."""
    cpu, features, _ = _host()
    level = 2 if size <= _OPTIMISE_UP_TO else 0
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)
    module = llvm.parse_assembly(str(source), llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    if level and inline:
        tuning = llvm.create_pipeline_tuning_options(speed_level=level)
        tuning.slp_vectorization = pair_up
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    names = (field.name for field in fields(Code) if field.name in source.globals)
    return Code(engine, of, **{name: engine.get_function_address(name) for name in names})
