from __future__ import annotations

import syncframe as sf

from .job import Job
from .options import source_command


@source_command
def stability(job: Job) -> None:
    """Say whether the nodes synchronize: by a run, by exponents, and by proof."""
    job.do(sf.Stability, sf.stability)
