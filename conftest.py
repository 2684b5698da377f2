"""For the tests and the docstrings' examples alike."""

import os
import subprocess
import sysconfig
import venv

import pytest

from syncframe.extend import registry


@pytest.fixture(autouse=True)
def _leave_nothing_behind(tmp_path, monkeypatch):
    """Each starts in an empty folder, and what it registers is forgotten."""
    monkeypatch.chdir(tmp_path)
    registry.offers("systems")
    monkeypatch.setattr(registry, "_found", list(registry._found))


@pytest.fixture
def shell(tmp_path_factory):
    """Runs commands in a new environment. It reads this one's packages, so that nothing is downloaded."""
    venv.create(folder := tmp_path_factory.mktemp("env"))
    [packages] = folder.glob("lib/*/site-packages")
    (packages / "parent.pth").write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})")
    for name in ("pip", "pytest", "syncframe"):
        (script := folder / "bin" / name).write_text(f'#!/bin/sh\nexec "{folder}/bin/python" -m {name} "$@"')
        script.chmod(0o755)
    # pip reads this flag upside down: 0 turns the isolation off.
    offline = {
        "PIP_NO_INDEX": "1",
        "PIP_NO_BUILD_ISOLATION": "0",
        "PATH": f"{folder}/bin{os.pathsep}{os.environ['PATH']}",
    }

    def run(script):
        done = subprocess.run(
            ["sh", "-ec", script], capture_output=True, text=True, env=os.environ | offline, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
