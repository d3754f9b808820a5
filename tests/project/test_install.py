"""The package as users get it: installed in a fresh environment, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.install

CHECKOUT = Path(__file__).parents[2]
SMALL = "shear_rates: [0, 1]\nmd: {steps: 300000, table_replicas: 1}\nld: {samples: 20000}\n"
EXAMPLE = """
import shear_langevin as sl
rest = sl.md(steps=2e6, seed=1, output="rest.h5")
sheared = sl.md(shear_rate=1, steps=2e6, seed=2)
model = sl.fit(equilibrium=rest, driven=sheared)
model.plot();  sl.stats(sheared).to_frame();  float(model.B);  print(model.B / model.tau)
"""


def run(*command, cwd):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-6000:]
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my home")
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=CHECKOUT)
    python = CHECKOUT / os.environ.get("SHEAR_LANGEVIN_PYTHON", sys.executable)
    run(python, "-m", "venv", "env", cwd=folder)
    return folder


def test_wheel_ships_the_workflow_and_the_types(home):
    with zipfile.ZipFile(next(home.glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    packages = {"analysis", "ld_engine", "md_engine", "shear_langevin"}
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == packages
    assert {f"{package}/py.typed" for package in packages} <= names
    for name in (
        "Snakefile",
        "workflow/rules/md.smk",
        "config/quick.yaml",
        "profiles/slurm/config.yaml",
    ):
        assert f"shear_langevin/bundle/{name}" in names


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_reproduce_runs_in_any_folder(home, origin, tmp_path):
    pip = (home / "env/bin/python", "-m", "pip")
    source = next(home.glob("*.whl")) if origin == "wheel" else f"git+{CHECKOUT.as_uri()}"
    run(*pip, "uninstall", "--yes", "shear-langevin", cwd=home)
    run(
        *pip,
        "install",
        "--no-compile",
        "--constraint",
        CHECKOUT / "requirements.txt",
        source,
        cwd=home,
    )
    program = home / "env/bin/shear-langevin"
    (folder := tmp_path / "my study").mkdir()
    (folder / "analysis.py").write_text("raise SystemExit('the wrong analysis was imported')")
    assert "rate0.5_replica0" in run(
        program, "reproduce", "-n", "--configfile", "config/quick.yaml", cwd=folder
    )

    run(program, "init", cwd=folder)
    (folder / "config/config.yaml").write_text(SMALL)
    assert "kept config/config.yaml" in run(program, "init", cwd=folder)
    run(program, "reproduce", cwd=folder)
    assert pd.read_csv(folder / "results/tables/cumulants.csv").samples.tolist() == [
        3 * 11_250,
        30_000,
    ]
    assert pd.read_csv(folder / "results/table1.csv").value[0] == pytest.approx(-1.52, abs=0.04)
    assert (folder / "results/report.html").is_file()
    (tmp_path / "example.py").write_text(EXAMPLE)
    assert "±" in run(home / "env/bin/python", "example.py", cwd=tmp_path)
