"""The workflow and `flow` through both profiles, on a real Slurm of one node."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest
import yaml

pytestmark = pytest.mark.cluster

SCRIPT = Path(__file__).parents[1] / "local-slurm.sh"
SETTINGS = {
    "shear_rates": [0, 1],
    "md": {"steps": 5_000_000, "table_replicas": 2, "checkpoint_seconds": 0},
    "fit": {"order": "3,0", "channels": 1},
    "ld": {"samples": 100_000},
    "startup": {"shear_rates": [0.1], "starts": 16, "steps": 100},
}
REPRODUCE = ("reproduce", "--configfile", "small.yaml")
WITHOUT_ACCOUNTING = {
    "slurm-status-command": "squeue",
    "slurm-no-account": True,
    "slurm-init-seconds-before-status-checks": 2,
}


@pytest.fixture(scope="module")
def slurm():
    """The prefix that runs a command against a fresh Slurm."""
    if os.geteuid() != 0 or not shutil.which("slurmctld"):
        pytest.fail(f"this test needs root and the packages named in {SCRIPT}")
    # munge insists that every folder above its socket be open to all.
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        Path(folder).chmod(0o755)
        try:
            subprocess.run([SCRIPT, "start", folder], check=True)
            yield [SCRIPT, "run", folder]
        finally:
            subprocess.run([SCRIPT, "stop", folder], check=True)


def content(folder):
    """The report, with its figures, and every table and model."""
    results = folder / "results"
    paths = [results / "report.html", *results.rglob("*.csv"), *results.glob("models/*")]
    return {str(path.relative_to(results)): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def local(tmp_path_factory, command_in):
    folder = tmp_path_factory.mktemp("local")
    (folder / "small.yaml").write_text(yaml.safe_dump(SETTINGS))
    command_in(folder)(*REPRODUCE)
    return content(folder)


def note_queued_rules(folder):
    """Puts an sbatch in `folder` that lists each job's comment or name, and then submits it."""
    folder.mkdir()
    (script := folder / "sbatch").write_text(
        f'#!/bin/bash\necho "$*" >> "$(dirname "$0")/queued"\nexec {shutil.which("sbatch")} "$@"\n'
    )
    script.chmod(0o755)
    return folder / "queued"


def edit_profile(folder, profile, **changes):
    path = folder / "profiles" / profile / "config.yaml"
    options = yaml.safe_load(path.read_text()) | {"seconds-between-status-checks": 2} | changes
    path.write_text(yaml.safe_dump(options | (WITHOUT_ACCOUNTING if profile == "slurm" else {})))
    return path


def jobs_in(slurm, *options):
    return subprocess.check_output(
        [*slurm, "squeue", "-h", "-o", "%i", *options], text=True
    ).split()


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_cancelled_job_resumes_and_the_report_is_the_local_one(
    slurm, local, profile, tmp_path, command_in
):
    (folder := tmp_path / "my study").mkdir()
    (folder / "small.yaml").write_text(yaml.safe_dump(SETTINGS))
    (folder / "analysis.py").write_text("raise SystemExit('the wrong analysis was imported')")
    command_in(folder)("init")
    path, queue = edit_profile(folder, profile), partial(jobs_in, slurm)
    log, deadline = folder / "snakemake.log", time.monotonic() + 900
    queued = note_queued_rules(tmp_path / "bin")
    # The first profile's jobs compile the engine side by side, and the second's load their code.
    variables = {"NUMBA_CACHE_DIR": str(tmp_path.parent / "cold cache")}
    variables["PATH"] = f"{queued.parent}:{os.environ['PATH']}"
    with log.open("w") as output:
        snakemake = subprocess.Popen(
            [
                *slurm,
                sys.executable,
                "-P",
                "-m",
                "shear_langevin",
                *REPRODUCE,
                "--profile",
                path.parent.relative_to(folder),
            ],
            cwd=folder,
            env=os.environ | variables,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        # Wait until one of the longest jobs has saved part of its series.
        series = "results/checkpoints/*/rate1_replica*/stress.f64"
        longest_queue = 0
        while not any(path.stat().st_size > 200_000 for path in folder.glob(series)):
            assert snakemake.poll() is None and time.monotonic() < deadline, log.read_text()
            longest_queue = max(longest_queue, len(queue()))
            time.sleep(0.05)
        assert longest_queue > 2, "the login node's cores must not limit the jobs in the queue"
        subprocess.run([*slurm, "scancel", *queue("--states=RUNNING")], check=True)
        assert snakemake.wait(timeout=900) == 0, log.read_text()
    finally:
        snakemake.kill()
        snakemake.wait()

    logs = [path.read_text() for path in folder.glob("results/logs/md/*/*.log")]
    assert any("resuming from step" in text for text in logs), logs
    rules = re.findall(
        r"(?:--job-name=|--comment '?rule_)([a-z_]+?)(?:_wildcards|\b)", queued.read_text()
    )
    assert set(rules) == {"md", "startup"}
    found = content(folder)
    assert {"tables/channels.csv", "tables/startup.csv"} < set(found) == set(local)
    assert [name for name in local if found[name] != local[name]] == []


FLOW = "flow --rates 0.25,1 --error 0.007 --checkpoint-seconds 0 --json -o curve"


def files_of(curve):
    """The names of all, and the content of those that hold no dates."""
    paths = {str(path.relative_to(curve)): path for path in curve.rglob("*") if path.is_file()}
    # The settings name their runs by absolute paths, and .written.json has their digest.
    dated, place = (".h5", "result.npz", ".written.json"), os.fsencode(curve)
    return {k: k.endswith(dated) or x.read_bytes().replace(place, b"") for k, x in paths.items()}


@pytest.fixture(scope="module")
def local_curve(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flow")
    printed = subprocess.check_output(
        [sys.executable, "-m", "shear_langevin", *FLOW.split()], cwd=folder
    )
    return json.loads(printed), files_of(folder / "curve")


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_flow_curve_outlives_its_jobs_and_is_the_local_one(
    slurm, local_curve, profile, tmp_path, command_in
):
    (folder := tmp_path / "my study").mkdir()
    command_in(folder)("init")
    # Without retries, only `flow` itself can submit the cancelled jobs again.
    path, queued = edit_profile(folder, profile, retries=0), note_queued_rules(tmp_path / "bin")
    words = [*FLOW.split(), "--profile", path.parent.relative_to(folder), "--jobs", "5"]
    with subprocess.Popen(
        [*slurm, sys.executable, "-P", "-m", "shear_langevin", *words],
        cwd=folder,
        env=os.environ | {"PATH": f"{queued.parent}:{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
    ) as flow:
        while not list(folder.glob("curve/rate0.25/replica*.checkpoint/state.npz")):
            assert flow.poll() is None
            time.sleep(0.05)
        subprocess.run([*slurm, "scancel", *jobs_in(slurm)], check=True)
        printed = flow.communicate(timeout=900)[0]
    assert (json.loads(printed), files_of(folder / "curve")) == local_curve
    # Each rate and each larger box is a job, and so is each that was cancelled.
    jobs = len(queued.read_text().splitlines()) - len(list(folder.glob("curve/**/plan.json")))
    assert jobs in (1, 2)


def test_job_that_meets_its_time_limit_goes_on(slurm, tmp_path, command_in):
    command_in(tmp_path)("init")
    path = edit_profile(tmp_path, "generic")
    settings = {"shear_rates": [0, 1], "md": {"steps": 2 * 10**7, "checkpoint_seconds": 1}}
    (tmp_path / "small.yaml").write_text(yaml.safe_dump(settings))
    series = "results/series/N125_rho0.8_T1/rate1_replica0.h5"
    words = ["reproduce", series, *REPRODUCE[1:], "--profile", path.parent.relative_to(tmp_path)]
    program = [*slurm, sys.executable, "-P", "-m", "shear_langevin"]
    with subprocess.Popen([*program, *words], cwd=tmp_path) as study:
        while not list(tmp_path.glob("results/checkpoints/*/*/state.npz")):
            assert study.poll() is None
            time.sleep(0.05)
        # Slurm looks at the limits twice a minute, so the job is held until it has.
        (job,) = jobs_in(slurm)
        subprocess.run([*slurm, "scancel", "--full", "--signal=STOP", job], check=True)
        subprocess.run([*slurm, "scontrol", "update", f"job={job}", "EndTime=now+1"], check=True)
        assert study.wait(timeout=600) == 0
    assert jobs_in(slurm, "--states=TIMEOUT") == [job]
    assert "resuming from step" in next(tmp_path.glob("results/logs/md/*/*.log")).read_text()
