from __future__ import annotations

from typing import Any

import click

import syncframe as sf

from .job import Job
from .options import scheduler_option, source_command, workers_option


@source_command
@click.option("--range", metavar="LOW:HIGH", help="Of alpha, the gain times a Laplacian eigenvalue.")
@click.option("--imaginary", metavar="LOW:HIGH", help="Also over the complex plane, with these imaginary parts.")
@workers_option
@scheduler_option
def msf(job: Job, **options: Any) -> None:
    """Compute the master stability function, and the gains that synchronize the graph."""
    job.do(sf.MasterStability, sf.msf, **options)
