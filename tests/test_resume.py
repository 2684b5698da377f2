import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import syncframe as sf
from syncframe.study import workers

SWEEP = ("sweep", "lorenz-replacement", "--vary", "r=20:60:3000", "--set", "run.t_end=1000", "--workers", "1")
START = "import signal, syncframe.cli as c; signal.signal(signal.SIGINT, signal.default_int_handler); c.main()"


@pytest.fixture
def blocks_run(monkeypatch):
    done, original = [], workers.run_block
    monkeypatch.setattr(workers, "run_block", lambda plan, index: done.append(index) or original(plan, index))
    return done


@pytest.mark.slow
@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_stopped_sweep_resumes_to_the_same_bits(cli, blocks_run, how, status):
    checkpoint = Path("a.csv.checkpoint")
    with subprocess.Popen([sys.executable, "-c", START, *SWEEP, "-oa.csv"], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (checkpoint.exists() and checkpoint.read_bytes().partition(b"\n")[2][6000:]):
            time.sleep(0.005)
        child.send_signal(how)
    assert (child.returncode, Path("a.csv").exists()) == (status, False)
    kept = checkpoint.read_bytes()
    assert "the scenario has changed" in cli(*SWEEP, "--set", "run.dt=0.005", "-oa.csv", "--resume", status=2).err
    assert checkpoint.read_bytes() == kept
    cli(*SWEEP, "-oa.csv", "--resume")
    assert 0 not in blocks_run
    cli(*SWEEP, "-ob.csv")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert not checkpoint.exists()


def swept(**options):
    return sf.sweep("lorenz-replacement", {"r": "20:60:400"}, t_end=1000, checkpoint="kept", workers=1, **options)[
        "error"
    ]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-5], lambda data: data[:-9] + b"\xff" * 9, lambda data: data[:-9] + b"\1" * 500]
)
def test_a_torn_block_is_done_again(blocks_run, damage):
    whole, last = swept(), blocks_run[-1]
    Path("kept").write_bytes(damage(Path("kept").read_bytes()))
    blocks_run.clear()
    np.testing.assert_array_equal(swept(resume=True), whole)
    assert blocks_run == [last]


def test_nothing_is_overwritten():
    Path("kept").write_text("precious")
    with pytest.raises(sf.InputError, match="not a checkpoint"):
        swept()
    Path("kept").unlink()
    with pytest.warns(sf.SyncframeWarning, match="starts afresh"):
        swept(resume=True)
    first = Path("kept").read_bytes()
    with pytest.raises(sf.InputError, match="Add --resume"):
        swept()
    with pytest.warns(sf.SyncframeWarning, match="moved to kept.1"):
        swept(sync_tolerance=0.1)
    assert Path("kept.1").read_bytes() == first
