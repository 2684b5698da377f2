from __future__ import annotations

import click

import syncframe as sf

from .job import Job
from .options import source_command


@source_command
@click.option("--latex", is_flag=True, help="Print LaTeX.")
def show(job: Job, latex: bool) -> None:
    """Print the derived equations."""
    job.expect(sf.Derivation)
    result = sf.show(job.scenario)
    job.finish(result, result.latex if latex else result.text)
