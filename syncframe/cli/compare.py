from __future__ import annotations

from typing import Any

import click

import syncframe as sf

from .job import Job
from .options import source_command, workers_option


@source_command
@click.option("--gain", type=float, metavar="K", help="For schemes that take one. Default: by the system's exponent.")
@click.option("--trials", type=int, default=200, show_default=True, metavar="N", help="Random starts.")
@workers_option
def compare(job: Job, **options: Any) -> None:
    """Rank the coupling schemes on one system."""
    job.do(sf.Comparison, sf.compare, **options)
