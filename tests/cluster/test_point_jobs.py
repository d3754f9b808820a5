"""`flow --profile` and its rules, with Snakemake running the jobs on this machine."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import shear_langevin as sl
from shear_langevin.cli.workflow import point
from shear_langevin.cluster import supervision

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 64, "error": 0.05, "rates": [1, 2], "output": "my curve"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listing(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*"))


@pytest.mark.slow
def test_jobs_finish_a_curve_as_the_laptop_would():
    # Neither a function nor a run in memory can be named on a job's command line.
    start = sl.md(particles=64, steps=100, equilibration_steps=2000)
    asked = SMALL | {"from_": start, "potential": lambda r: np.exp(-4 * r**2) * 40, "cutoff": 2}
    local = sl.flow(**asked).to_json()
    shutil.move("my curve", "local")
    sl.flow(**asked | {"rates": 1})
    assert sl.flow(**asked, profile="default", snakemake=["--jobs", "2"]).to_json() == local
    assert listing("my curve") == listing("local")
    assert Path("my curve/flow.csv").read_text() == Path("local/flow.csv").read_text()


def test_rule_point_has_a_job_for_each_unfinished_rate_within_the_sites_limit(capfd):
    sl.flow(**SMALL | {"rates": 1})
    table = Path("my curve/flow.csv").read_text()
    Path("config").mkdir()
    Path("config/config.yaml").write_text("cluster: {longest_job_minutes: 17}")
    found = sl.flow(**SMALL | {"rates": [1, 2, 3]}, profile="default", dry_run=True)
    printed = capfd.readouterr().out
    assert sorted(x for x in printed.split() if x.startswith("point=")) == [
        "point=rate2",
        "point=rate3",
    ]
    assert printed.count("runtime=17") == 2
    assert [x.trusted for x in found.rates] == [True, False, False]
    assert Path("my curve/flow.csv").read_text() == table


def test_job_has_the_cores_asked_for_and_ends_before_the_sites_limit(capfd):
    Path("config").mkdir()
    Path("config/config.yaml").write_text("cluster: {longest_job_minutes: 60}")
    asked = {"cores": 512, "minutes": 600, "profile": "generic", "snakemake": ["-p"]}
    sl.flow(**SMALL, **asked, dry_run=True)
    assert "request.npz rate1 512 55 " in capfd.readouterr().out


def test_failed_job_costs_the_other_rates_nothing(monkeypatch):
    def only_the_first(arguments, progress):
        jobs = Path(arguments[arguments.index("--directory") + 1])
        names = json.loads((jobs / "jobs.json").read_text())["points"]
        point(jobs / "request.npz", "rate1", 1, np.inf, jobs / "results/rate1.npz")
        if "rate2" in names:
            raise supervision.WorkflowError("a job failed", 1)

    monkeypatch.setattr(supervision, "run_snakemake", only_the_first)
    found = sl.flow(**SMALL, profile="slurm")
    assert found[1].viscosity.value == sl.flow(**SMALL | {"output": None})[1].viscosity.value
    assert "the job failed, and its log is in" in found[2].doubts[0]


def test_profile_that_cannot_submit_is_an_error():
    with pytest.raises(ValueError, match="Snakemake failed"):
        sl.flow(**SMALL, profile="nowhere")
