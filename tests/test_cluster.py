"""On a real cluster of worker processes, on the loopback interface."""

import os
import signal
import socket
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import syncframe as sf
from syncframe import progress

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path_factory.mktemp("dask")}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_the_command_line_takes_an_address(cli, client):
    sweep = (
        "sweep",
        "pendula-master-slave",
        "--vary",
        "hurwitz=-2:-0.1:300",
        "--measure",
        "error,exponent",
        "--trials",
        2,
    )
    cli(*sweep, "--scheduler", client.scheduler.address, "-oa.csv")
    cli(*sweep, "-ob.csv")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_a_worker_killed_midway_changes_no_bit(client):
    def unregistered(driver, response, *, gain: sf.Expr):
        return response.driven_by(gain * (driver.state - response.state))

    def sweep(**where):
        pair = sf.couple("lorenz", sf.Scheme("mine", unregistered), gain=1)
        return sf.sweep(pair, {"gain": "0:1:5000"}, "error", t_end=1000, **where)["error"]

    victims = [next(iter(client.run(os.getpid).values()))]

    def kill(_, fraction):
        if victims and 0.2 < fraction < 0.8:
            os.kill(victims.pop(), signal.SIGKILL)

    token = progress.listener.set(kill)
    found = sweep(scheduler=client)
    progress.listener.reset(token)
    assert not victims
    np.testing.assert_array_equal(found, sweep())


def test_a_scheduler_that_is_not_there(cli, monkeypatch):
    monkeypatch.setattr("syncframe.study.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        found = cli("sweep", "pendula-two-way", "--vary", "gain=1", "--scheduler", address, status=2)
    assert "no Dask scheduler answers" in found.err


@pytest.mark.usefixtures("quiet")
def test_networks_modes_and_noise_travel(client):
    noisy = sf.load("rossler-ring", {"network.nodes": 4, "noise.amplitude.x": 0.01, "run.t_end": 20})
    here, there = (sf.sweep(noisy, {"gain": [0, 1]}, "error", trials=2, scheduler=each) for each in (None, client))
    np.testing.assert_array_equal(here["error"], there["error"])
    pair = sf.couple(sf.System("x' = x", initial=[0]), "diffusive")
    assert sf.msf(pair, (0, 2), t_total=100, scheduler=client).stable_intervals[0][0] == pytest.approx(1, abs=0.05)
