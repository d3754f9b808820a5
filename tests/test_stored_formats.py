"""Files written by each released format version must open for good. Never rewrite them."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from shear_langevin.storage import model_file

STORED = Path(__file__).with_name("stored") / "version1"
RUN = ("md", "--particles", 16, "--shear-rate", 1, "--equilibration-steps", 1000)


def stress(path):
    with h5py.File(path) as file:
        return file["observables/P_yx/value"][:]


@pytest.mark.parametrize("name", ["md.h5", "ld.h5"])
def test_series_open(command, name):
    found = command.json("stats", STORED / name)
    assert (found["samples"], found["dt"]) == (200, 0.01)
    assert found["mean"]["value"] == pytest.approx(stress(STORED / name).mean())


@pytest.mark.parametrize("name", ["md.h5", "md.h5.checkpoint"])
def test_runs_go_on(command, name):
    (shutil.copytree if (STORED / name).is_dir() else shutil.copy)(
        STORED / name, command.folder / name
    )
    assert "resuming from step 2,000" in command(*RUN, "--steps", 3000, "-o", "md.h5").stderr
    np.testing.assert_array_equal(stress(command.folder / "md.h5")[:200], stress(STORED / "md.h5"))


def test_model_opens():
    stored = json.loads((STORED / "model.json").read_text())["statistics"]
    mean, variance = model_file.read(STORED / "model.json")[0].cumulants()[:2]
    assert (mean, variance) == pytest.approx((stored["mean"]["value"], stored["variance"]["value"]))
