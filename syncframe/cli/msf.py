from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .options import scheduler_option, source_command, workers_option

if TYPE_CHECKING:
    from .job import Job


@source_command
@click.option("--range", metavar="LOW:HIGH", help="Of alpha, the gain times a Laplacian eigenvalue.")
@click.option("--imaginary", metavar="LOW:HIGH", help="Also over the complex plane, with these imaginary parts.")
@workers_option
@scheduler_option
def msf(job: Job, **options: Any) -> None:
    """Compute the master stability function, and the gains that synchronize the graph."""
    from ..analysis.master import MasterStability
    from ..study import master

    job.expect(MasterStability)
    job.finish(master.msf(job.scenario, **options))
