from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .options import scheduler_option, source_command, varied, workers_option

if TYPE_CHECKING:
    from .job import Job


@source_command
@click.option("--vary", multiple=True, required=True, metavar="KEY=LOW:HIGH", help="The key, and its range.")
@workers_option
@scheduler_option
def threshold(job: Job, vary: tuple[str, ...], **options: Any) -> None:
    """Find the intervals of one setting in which the nodes synchronize."""
    from ..analysis.threshold import Threshold
    from ..study import thresholds

    job.expect(Threshold)
    job.finish(thresholds.threshold(job.scenario, varied(vary), **options))
