"""Memory does not grow with the length of a run, the number of runs, or the number of models."""

from timing import Row, peak_megabytes

RUNS = """
import sys, syncframe as sf
sources = [sf.load(name) for name in ("lorenz-replacement", "rossler-ring", "anticipation", "lorenz-common-noise")]
for i in range(int(sys.argv[1])):
    sf.simulate(sources[i % 4], t_end=2, seed=i)
"""
MODELS = """
import sys, syncframe as sf
for i in range(2, int(sys.argv[1]) + 2):
    sf.simulate(sf.System(f"x' = y; y' = -sin(x) - y/{i}"), [1, 0], 1)
"""


def many_of_each(folder):
    for script, things, few, many in ((RUNS, "runs of four kinds", 1000, 10_000), (MODELS, "models", 200, 1000)):
        short, long = (peak_megabytes("-c", script, count) for count in (few, many))
        job = f"Peak memory, {many:,} {things} over {few:,}"
        yield Row(job, f"{long:.0f} MB", f"{few:,}: {short:.0f}", long / short, "<= 1.1")


def delay_memory(folder):
    command = ("-m", "syncframe", "run", "mackey-glass", "--set")
    short, long = (peak_megabytes(*command, f"run.t_end={end}") for end in (1e6, 1e7))
    yield Row(
        "Peak memory of a delay system, 5·10⁷ steps over 5·10⁶",
        f"{long:.0f} MB",
        f"5·10⁶: {short:.0f}",
        long / short,
        "<= 1.1",
    )


BENCHMARKS = [many_of_each, delay_memory]
