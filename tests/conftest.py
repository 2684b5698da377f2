import json
import subprocess
import sys
import warnings
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import syncframe as sf
from syncframe.cli.app import execute

_UNTIMED = {"deadline": None, "database": None, "suppress_health_check": [HealthCheck.too_slow]}
settings.register_profile("repeatable", derandomize=True, **_UNTIMED)
settings.register_profile("long", derandomize=False, max_examples=10_000, print_blob=True, **_UNTIMED)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quiet():
    """For tests that read `result.warnings`, or that are about something else."""
    warnings.simplefilter("ignore", sf.SyncframeWarning)


def _strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def run(*arguments, status=0):
        found = execute([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert found == status, err
        assert "Traceback" not in err or "--debug" in arguments
        return SimpleNamespace(out=out, err=err, json=_strict(out) if "--json" in arguments and out else None)

    return run


@pytest.fixture
def python():
    """Runs a fresh Python."""

    def run(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)

    return run
