from __future__ import annotations

from typing import Any

import click

import syncframe as sf

from .job import Job
from .options import scheduler_option, source_command, varied, workers_option


@source_command
@click.option("--vary", multiple=True, required=True, metavar="KEY=LOW:HIGH", help="The key, and its range.")
@workers_option
@scheduler_option
def threshold(job: Job, vary: tuple[str, ...], **options: Any) -> None:
    """Find the intervals of one setting in which the nodes synchronize."""
    job.do(sf.Threshold, sf.threshold, vary=varied(vary), **options)
