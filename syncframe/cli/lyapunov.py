from __future__ import annotations

import click

import syncframe as sf

from .job import Job
from .options import source_command


@source_command
@click.option("--count", type=int, metavar="K", help="Only the largest K.")
def lyapunov(job: Job, count: int | None) -> None:
    """Compute the Lyapunov exponents, each with its uncertainty."""
    job.do(sf.Spectrum, sf.lyapunov, count=count)
