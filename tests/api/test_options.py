"""Options are declared once. Whatever must state one again agrees with its declaration."""

import inspect
import subprocess
import sys
from dataclasses import fields
from typing import get_args

import h5py
import pytest

import shear_langevin as sl
from md_engine.parameters import Parameters, Thermostat
from md_engine.potentials import Shift
from shear_langevin.cli.commands import COMMANDS
from shear_langevin.model.options import identity
from shear_langevin.model.options.declaration import REQUIRED
from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.settings.schema import validate


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_signatures_have_the_declared_names_and_defaults(command):
    keywords = dict(inspect.signature(getattr(sl, command.name)).parameters)
    keywords.pop("progress", None)
    declared = {x.name: x.default for x in command.options if x.name not in ("json", "more")}
    assert set(declared) == set(keywords)
    for name, default in declared.items():
        if name == "output":  # only a function can keep its result in memory
            continue
        expected = {REQUIRED: inspect.Parameter.empty, (): None}.get(default, default)
        assert keywords[name].default == expected, name


def test_read_series_takes_every_reading_option():
    keywords = inspect.signature(sl.read_series).parameters
    assert {name: keywords[name].default for name in ReadingOptions.options()} == vars(
        ReadingOptions()
    )


def test_engine_has_the_declared_defaults_and_choices():
    declared = FluidOptions.options()
    assert {x.name: declared[x.name].usual for x in fields(Parameters)} == Parameters().to_dict()
    assert get_args(declared["thermostat"].kind) == get_args(Thermostat)
    assert get_args(declared["shift"].kind) == get_args(Shift)


def test_help_imports_nothing_heavy():
    line = [sys.executable, "-P", "-X", "importtime", "-m", "shear_langevin", "md", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy"}


@pytest.fixture
def newer_option(monkeypatch):
    """As if `thermostat_time` had been added since the stored formats were laid down."""
    monkeypatch.setattr(identity, "_ORIGINAL", identity._ORIGINAL - {"thermostat_time"})


def test_newer_option_enters_names_and_keys_only_off_its_default(newer_option):
    def keys(**md):
        (runs,) = StudyPlan(validate({"md": md})).states.values()
        return runs.identity(1, "replica0") | {"seed": runs.name}  # which fixes the seed

    assert "thermostat_time" not in keys()
    assert keys(thermostat_time=0.2) == keys() | {
        "thermostat_time": 0.2,
        "seed": "N125_rho0.8_T1_thermostat_time0.2",
    }
    older = {"kind": "startup", "seed": 1}
    names = [identity.digest_of(older | {"thermostat_time": x}) for x in (0.1, 0.2)]
    assert identity.digest_of(older) == names[0] != names[1]


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
@pytest.mark.parametrize(
    ("function", "options", "length"),
    [("md", {}, "steps"), ("startup", {"steps": 4, "spacing": 5, "chains": 2}, "starts")],
)
def test_run_stored_before_an_option_has_its_default(
    newer_option, tmp_path, function, options, length
):
    run, path = getattr(sl, function), tmp_path / "a.h5"
    options = options | {"particles": 16, "shear_rate": 1, "equilibration_steps": 50}
    run(**options, **{length: 20}, output=path)
    with h5py.File(path, "r+") as file:
        del file["parameters"].attrs["thermostat_time"]
    with pytest.raises(ValueError, match=r"thermostat_time is 0\.1, not 0\.2"):
        run(**options, **{length: 40}, output=path, thermostat_time=0.2)
    assert run(**options, **{length: 40}, output=path).to_dict()["parameters"][length] == 40
