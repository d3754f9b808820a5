import json
import os
import subprocess
import sys
import warnings

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from shear_langevin.cli.app import app

settings.register_profile("quick", max_examples=15, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


class Command:
    """Runs `shear-langevin` in one folder."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, *arguments, env=None, **options):
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "shear_langevin", *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )

    def _finish(self, *arguments, **options):
        process = self.start(*arguments, **options)
        out, err = process.communicate(timeout=1200)
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def __call__(self, *arguments, **options):
        result = self._finish(*arguments, **options)
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-6000:]
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def refusal(self, *arguments, **options):
        result = self._finish(*arguments, **options)
        assert result.returncode != 0
        assert "Traceback" not in result.stderr, result.stderr
        return result.stderr


@pytest.fixture(scope="session")
def command_in():
    return Command


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Runs a command line in this process, which is quicker. Returns its JSON, or its warnings."""
    monkeypatch.chdir(tmp_path)

    def ask(line):
        words = line.split() + ["--json"] * (not line.startswith(("md", "ld", "export")))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            output = CliRunner().invoke(app, words, catch_exceptions=False)
        assert output.exit_code == 0, output.output
        said = " ".join(str(warning.message) for warning in caught)
        return json.loads(output.stdout) if "--json" in words else said

    return ask
