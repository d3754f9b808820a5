import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import synthetic

from analysis.series import STATISTICS, standardise
from md_engine import Parameters, advance, initial_state
from shear_langevin import read_series
from shear_langevin.model.units import conversion
from shear_langevin.storage import model_file


def assert_near(measured, truth):
    assert abs(measured["value"] - truth) < 4 * measured["error"]


def write_table(path, values, header="time,Pxy", dt=0.01):
    np.savetxt(
        path, np.c_[dt * np.arange(len(values)), values], "%.9g", ",", header=header, comments=""
    )


def test_md_file_holds_the_engines_series_and_its_origin(command):
    command(
        "md",
        "--shear-rate",
        -1,
        "--steps",
        2000,
        "--equilibration-steps",
        500,
        "--seed",
        7,
        "-o",
        "a.h5",
    )
    parameters = Parameters(shear_rate=-1.0)
    every_step = advance(
        parameters, initial_state(parameters, seed=7), 2500, sample_every=1
    ).stress[500:]
    stress = every_step[9::10]
    with h5py.File(command.folder / "a.h5") as file:
        element, stored = file["observables/P_yx"], file["parameters"].attrs
        np.testing.assert_array_equal(element["value"], stress)
        np.testing.assert_allclose(
            file["observables/pressure/value"][:, 1, 0], every_step[396::397]
        )
        assert (element["step"][()], element["time"][()]) == (10, 0.01)
        assert list(file["h5md"].attrs["version"]) == [1, 1]
        assert [stored[key] for key in ("seed", "shear_rate", "units", "format_version")] == [
            7,
            -1,
            "lj",
            3,
        ]
    sheared = command.json("viscosity", "a.h5")
    assert sheared["viscosity"]["value"] == pytest.approx(stress.mean())
    assert "give it as --driven" in command.refusal("fit", "--equilibrium", "a.h5", "-o", "m.json")
    assert "same data" in command.refusal("stats", "a.h5", "a.h5")
    assert "not a model file" in command.refusal("fit", "--driven", "a.h5", "-o", "a.h5")


@pytest.mark.parametrize("order", ["2,0", "3,0"])
def test_fit_then_simulate_returns_the_cumulants_in_si_units(command, order):
    truth = synthetic.driven()
    write_table(command.folder / "d.csv", 1e7 * synthetic.sample(truth, 200_000, 1), dt=1e-14)
    fitted = command.json(
        "fit", "--driven", "d.csv", "--order", order, "--plot", "fit.png", "-o", "m.json"
    )
    assert (command.folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    if order == "2,0":
        assert_near(fitted["a"], 76e12)
        assert_near(fitted["tau"], 0.08e-12)
    command("ld", "m.json", "--samples", 200_000, "-o", "ld.h5")
    simulated = command.json("stats", "ld.h5")
    assert (simulated["samples"], simulated["dt"]) == (
        200_000,
        pytest.approx(1e-14, rel=1e-9, abs=0),
    )
    exact = standardise(model_file.read(command.folder / "m.json")[0].cumulants())
    for name, value in zip(STATISTICS, exact, strict=True):
        assert fitted["statistics"][name]["value"] == pytest.approx(value)
        assert_near(simulated[name], value)


def test_stride_in_step_with_the_box_draws_a_warning(command):
    arguments = ("md", "--shear-rate", 2, "--steps", 1000, "--force", "-o", "a.h5")
    assert "biases averages" in command(*arguments, "--thermo-every", 500).stderr
    assert command(*arguments).stderr == ""


def test_mistakes_get_one_message_with_the_remedy(command):
    values = synthetic.sample(synthetic.AT_REST, 20_000, 2)
    write_table(command.folder / "steps.csv", values, "step,pxy", dt=10)
    assert command.json("stats", "steps.csv")["mean"]["value"] == pytest.approx(values.mean())
    assert "--dt" in command.refusal("fit", "--equilibrium", "steps.csv", "-o", "m.json")
    assert "--noise gaussian" in command.refusal(
        "fit", "--driven", "steps.csv", "--dt", 0.01, "-o", "m.json"
    )
    assert "--volume" in command.refusal("viscosity", "steps.csv", "--temperature", 1)
    assert "No such file" in command.refusal("stats", "absent.csv")
    assert "too small" in command.refusal("md", "--particles", 4, "--steps", 100, "-o", "a.h5")
    (command.folder / "hand.json").write_text('{"a": 5, "b": 33, "A": 1}')
    assert "unstable" in command.refusal(
        "ld", "hand.json", "--steps", 100, "--dt", 0.1, "-o", "a.h5"
    )
    assert sorted(path.name for path in command.folder.iterdir()) == ["hand.json", "steps.csv"]
    with pytest.raises(ValueError, match="--dt"):
        read_series(command.folder / "steps.csv")
    assert read_series(command.folder / "steps.csv", dt=0.01, skip=100).samples == 19_900


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"a": 1, "b": 1}, '"A" must be a number'),
        ({"a": 1, "b": 1, "A": 1, "B": 2, "tau": 1}, "name the noise"),
        ({"a": 1, "b": 1, "A": 1, "f": 2}, "unknown keys"),
        ({"a": 1, "b": 1, "A": 1, "sample_interval": "x"}, "sample_interval"),
        ({"format": "shear-langevin model", "state": [1]}, "state"),
        ({"format_version": 4}, "newer format"),
    ],
)
def test_bad_model_files_are_named(tmp_path, content, message):
    (path := tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match=message):
        model_file.read(path)


def test_green_kubo_in_gromacs_units(command):
    values = 1000 * synthetic.sample(synthetic.AT_REST, 200_000, 3)
    header = '@ xaxis label "Time (ps)"\n@ yaxis label "(bar)"\n@ s0 legend "Pres-XY"'
    np.savetxt(
        command.folder / "p.xvg",
        np.c_[0.01 * np.arange(200_000), values],
        "%.6f",
        header=header,
        comments="",
    )
    result = command.json(
        "viscosity", "p.xvg", "--volume", 27, "--temperature", 300, "--plot", "gk.pdf"
    )
    integral = 1e6 * synthetic.AT_REST.cumulants()[1] * 76 / 33**2 * 1e10 * 1e-12  # Pa² s
    truth = 1e3 * 27e-27 * integral / (1.380649e-23 * 300)
    assert result["unit"] == "mPa s"
    assert_near(result["viscosity"], truth)
    assert_near(result["model_viscosity"], truth)
    assert (command.folder / "gk.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("units", "pascal_seconds", "green_kubo"),
    [
        (("atm", "fs"), 101325e-15, 101325**2 * 1e-15 * 1e-30),
        (("bar", "ps"), 1e-7, 1e10 * 1e-12 * 1e-30),
        (("MPa", "ns", "nm³"), 1e-3, 1e12 * 1e-9 * 1e-27),
    ],
)
def test_unit_systems(units, pascal_seconds, green_kubo):
    scale = conversion(*units)
    assert scale.viscosity == pytest.approx(1e3 * pascal_seconds, rel=1e-9, abs=0)
    assert scale.green_kubo(1, 1) == pytest.approx(1e3 * green_kubo / 1.380649e-23, rel=1e-9, abs=0)


def test_program_that_ends_with_a_series_in_hand_ends_cleanly():
    stored = Path(__file__).parents[1] / "stored" / "version1/md.h5"
    program = f"import gc, shear_langevin as sl; x = [sl.read_series({str(stored)!r})]; x += [x]"
    ended = subprocess.run([sys.executable, "-c", program + "; gc.freeze()"], capture_output=True)
    assert ended.returncode == 0
