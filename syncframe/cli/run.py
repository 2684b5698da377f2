from __future__ import annotations

import syncframe as sf

from .job import Job
from .options import source_command


@source_command
def run(job: Job) -> None:
    """Simulate, and say whether the nodes synchronized."""
    from ..analysis.run import grid_of

    job.expect(sf.Run)
    values = grid_of(job.scenario).rows * (job.scenario.model._width + 1)
    for output in job.outputs:
        output.check_room(values)
    try:
        result = sf.simulate(job.scenario, keep=False)
    except sf.DivergenceError as error:
        job.finish(error.partial)
        raise
    job.finish(result)
