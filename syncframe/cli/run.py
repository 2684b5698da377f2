from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import DivergenceError
from .options import source_command

if TYPE_CHECKING:
    from .job import Job


@source_command
def run(job: Job) -> None:
    """Simulate, and say whether the nodes synchronized."""
    from ..analysis.run import Run, grid_of
    from ..study.simulation import simulate

    job.expect(Run)
    values = grid_of(job.scenario).rows * (job.scenario.model.width + 1)
    for output in job.outputs:
        output.check_room(values)
    try:
        result = simulate(job.scenario, keep=False)
    except DivergenceError as error:
        job.finish(error.partial)
        raise
    job.finish(result)
