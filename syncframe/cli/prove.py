from __future__ import annotations

import click

import syncframe as sf

from .job import Job
from .options import source_command


@source_command
@click.option("--candidate", metavar="V", help="Check this function. The errors of a pair are e_x, e_y, ...")
@click.option("--at", metavar="X,Y,...", help="The equilibrium of one system, exactly. Default: the origin.")
@click.option("--time-limit", type=float, default=10, show_default=True, metavar="SECONDS", help="For the search.")
def prove(job: Job, candidate: str | None, at: str | None, time_limit: float) -> None:
    """Find or check a Lyapunov function, in exact arithmetic."""
    job.do(sf.Proof, sf.prove, candidate=candidate, at=at, time_limit=time_limit)
