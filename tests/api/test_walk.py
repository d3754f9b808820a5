"""A walk through `flow`'s options in combination, at tiny sizes, and through all that reads them.

`make validate` takes hundreds of draws, by the variable SHEAR_LANGEVIN_DRAWS.
"""

import contextlib
import os
import re
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from scipy import constants

import shear_langevin as sl
from shear_langevin.running import md_job
from shear_langevin.study.settings.files import read_file
from shear_langevin.study.settings.schema import validate

DRAWS = int(os.environ.get("SHEAR_LANGEVIN_DRAWS", "6"))
SIGMA, EPSILON, MASS = 0.3, 128.0, 30.0
ENERGY = EPSILON * constants.k
TIME = SIGMA * 1e-9 * np.sqrt(MASS * constants.atomic_mass / ENERGY)
MEGAPASCALS = ENERGY / (SIGMA * 1e-9) ** 3 / 1e6
SIZES = {
    "viscosity": 1e9 * MEGAPASCALS * TIME,
    **dict.fromkeys(("stress", "storage", "loss", "N1", "pressure"), MEGAPASCALS),
    "potential_energy": ENERGY * constants.N_A / 1e3,
    "kinetic_temperature": EPSILON,
    "over_linear": 1,
}
POTENTIALS = [
    {"potential": "wca"},
    {"potential": "lj", "cutoff": "1.6sigma", "shift": "force-shifted"},
    {"potential": "r**-12"},
    {"potential": "u.txt"},
    {"potential": "{fractions: [0.5, 0.5], masses: [1, 3], cutoff_in_sigma: 1.122462}"},
]
DRIVES = [
    {"rates": [0.5, 1, 2]},
    {"rates": [0]},
    {"error": 0.07},
    {"rates": [-1, 0]},
    {"strain_amplitude": [0.5], "frequency": [4]},
    {"strain_amplitude": [0.3, 0.6], "frequency": [3], "linear": False},
]
# What a command may answer in place of a result, since so short a run cannot give one.
REFUSALS = (
    "oscillat|is sheared|at rest|a law needs|too few|neither the runs|holds no runs|too coarse"
)


@dataclass(frozen=True)
class Case:
    fluid: dict
    drive: dict
    thermostat: str
    space: str
    fixed: str
    listing: str
    discard_runs: bool
    seed: int

    def options(self, **state):
        drive, units = dict(self.drive), {"dimensions": 2} if self.space == "disks" else {}
        if self.space == "physical":
            units = {"sigma": SIGMA, "epsilon": EPSILON, "mass": MASS}
            drive |= {x: np.divide(drive[x], TIME) for x in ("rates", "frequency") if x in drive}
        chosen = {name: getattr(self, name) for name in ("thermostat", "discard_runs", "seed")}
        return self.fluid | {"particles": 64, "error": 0.25} | drive | units | chosen | state

    def states(self):
        """Two temperatures at one density or pressure, in the user's units."""
        sizes = {"density": 1, "pressure": 1, "temperature": 1}
        if self.space == "physical":
            density = MASS * constants.atomic_mass / (SIGMA * 1e-9) ** 3
            density *= 2 if "masses" in self.fluid["potential"] else 1
            sizes = {"density": density, "pressure": MEGAPASCALS, "temperature": EPSILON}
        value = {"density": 0.6, "pressure": 3}[self.fixed] * sizes[self.fixed]
        return [
            {self.fixed: float(value), "temperature": x * sizes["temperature"]} for x in (1.5, 2)
        ]


CASES = st.builds(
    Case,
    st.sampled_from(POTENTIALS),
    st.sampled_from(DRIVES),
    st.sampled_from(["nose-hoover", "isokinetic", "configurational"]),
    st.sampled_from(["spheres", "disks", "physical"]),
    st.sampled_from(["density", "pressure"]),
    st.sampled_from(["lists", "file"]),
    st.booleans(),
    st.integers(1, 1000),
)


def rows_of(result):
    return getattr(result, "rates", None) or result.oscillations


def numbers(result):
    return [{k: (x.value, x.error) for k, x in y.estimates.items() if x} for y in rows_of(result)]


def assert_clean(result):
    assert not re.search(r"(?i)\b(nan|inf)\b|Traceback", f"{result} {result.to_json()}")


def table_of(case, output):
    first, second = case.states()
    listed = first | {"temperature": [first["temperature"], second["temperature"]]}
    if case.listing == "file":
        frame = pd.DataFrame([first, second]).rename(columns={"temperature": "T"})
        frame.assign(name=["#1", "=2"]).to_csv("states.csv", index=False)
        listed = {"states": "states.csv"}
    return sl.flow(**case.options(**listed), output=output)


def assert_physical_is_reduced(case, found):
    (state,) = found._states
    value = state.options.density if state.pressure is None else state.pressure
    assert (value, state.options.temperature) == pytest.approx(
        (0.6 if state.pressure is None else 3, 2)
    )
    options = replace(case, space="spheres").options(**{case.fixed: value}, temperature=2)
    # A rate keeps twelve digits in either unit, and its last one enters the seeds.
    for name in options.keys() & {"rates", "frequency"}:
        options[name] = [float(f"{x / TIME:.12g}") * TIME for x in options[name]]
    if case.fluid["potential"] == "r**-12":  # the only one with a tail, which physical units add
        options["tail"] = True
    for physical, reduced in zip(numbers(found), numbers(sl.flow(**options)), strict=True):
        assert physical.keys() == reduced.keys()
        for name in SIZES.keys() & reduced.keys():
            assert physical[name] == pytest.approx(np.multiply(reduced[name], SIZES[name]))


def assert_every_command_reads(case, found):
    commands = {"law": lambda: sl.fit(curve="one", output="law.json")}
    if not case.discard_runs:
        row = rows_of(found)[-1]
        folder = row.files[0].parent
        kind = "driven" if row.shear_rate else "equilibrium"
        commands |= {x: lambda x=x: getattr(sl, x)(folder) for x in ("viscosity", "moduli")}
        commands["fit"] = lambda: sl.fit(**{kind: folder}, noise="gaussian")
        averages = sl.thermo(folder)
        for result in (averages, sl.stats(folder), row):
            assert_clean(result)
        in_box = row.estimates.get("pressure_in_box") or row.pressure
        size = MEGAPASCALS if case.space == "physical" else 1
        assert averages.pressure.value * size == pytest.approx(in_box.value)
        assert sl.export(row.files[0], "run.csv").stat().st_size
    for name, command in commands.items():
        try:
            assert_clean(command())
        except ValueError as error:
            assert re.search(REFUSALS, str(error)), (name, error)
    if Path("law.json").exists():
        assert_clean(sl.viscosity(sl.ld("law.json", shear_rate=1, samples=5000)))
    if Path("one/settings.yaml").exists():
        assert validate(read_file(Path("one/settings.yaml"))).seed == case.seed


def walk(case):
    r = np.linspace(0.5, 1.3, 81)
    np.savetxt("u.txt", np.c_[r, 40 * (1.3 - r) ** 3 / r**6])
    table = table_of(case, "table")
    assert_clean(table)
    assert all(x.pressure for state in table for x in rows_of(state)), table.doubts
    frame = pd.read_csv("table/flow.csv", keep_default_na=False)
    assert len(frame) == 2 * len(rows_of(table[0]))
    with mock.patch.object(md_job, "record", side_effect=AssertionError("it ran MD")):
        assert table_of(case, "table").to_json() == table.to_json()
    one = sl.flow(**case.options(**case.states()[1]), output="one")
    assert_clean(one)
    assert numbers(one) == numbers(table[1])
    runs = [x for x in Path().rglob("replica*.h5") if "superseded" not in x.parts]
    assert bool(runs) != case.discard_runs
    if case.space == "physical":
        assert_physical_is_reduced(case, one)
    assert_every_command_reads(case, one)


@pytest.mark.parametrize("half", [1, 2])
def test_features_combine(half):
    @seed(half)
    @settings(max_examples=DRAWS // 2, phases=[Phase.generate], derandomize=False)
    @given(CASES)
    def draw(case):
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            walk(case)
        said = [str(x.message) for x in caught if x.category.__name__ != "SeriesWarning"]
        assert said + [str(x.message) for x in caught if "not be drawn" in str(x.message)] == []

    draw()
