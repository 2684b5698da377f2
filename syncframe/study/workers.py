"""Runs a plan's blocks: on threads, since the core releases the GIL, or on a Dask cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from ..core import pace
from ..errors import ComputationError, InputError, brief, located
from ..machine import cores
from ..model import values
from .plan import Plan, run_block

_CONNECT_SECONDS = 10

Submit = Callable[[int], Future[Any]]


@contextmanager
def _threads(plan: Plan, workers: int) -> Iterator[tuple[Submit, int]]:
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=pace.stop.set, initargs=(stop,))
    try:
        yield (lambda index: pool.submit(run_block, plan, index)), 2 * workers
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _itself(plan: Plan) -> Plan:
    return plan


@contextmanager
def _cluster(plan: Plan, scheduler: Any) -> Iterator[tuple[Submit, int]]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'syncframe[cluster]'.") from None
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {brief(scheduler)}: {error}") from None
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler: expected an address or a Dask Client, not {brief(scheduler)}.")
        # A task, not scattered data: if the worker that holds it dies, the scheduler can make it again.
        shared, executor = client.submit(_itself, plan, pure=False), client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        try:
            yield (
                (lambda index: executor.submit(run_block, shared, index)),
                max(256, 4 * sum(client.nthreads().values())),
            )
        except distributed.KilledWorker as error:
            raise ComputationError(f"workers kept dying on one block: {error}") from error


def finished_blocks(plan: Plan, indices: Sequence[int], workers: Any, scheduler: Any) -> Generator[tuple[int, Any]]:
    """Each block's index and records, as they come."""
    if workers is not None and scheduler is not None:
        raise InputError("'workers' counts threads on this machine. With a scheduler, the cluster has its own.")
    with located("workers"):
        threads = cores() if workers is None else min(values.whole(workers), 1024)
    with _threads(plan, threads) if scheduler is None else _cluster(plan, scheduler) as (submit, ahead):
        waiting, running = iter(indices), dict[Future[Any], int]()
        while running := running | {submit(index): index for index in islice(waiting, ahead - len(running))}:
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
