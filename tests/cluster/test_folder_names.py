"""Names and limits of a cluster. Mocks of Slurm's commands run each job at once, here."""

import os
import subprocess
import sys

import pytest
import yaml

from shear_langevin.storage.bundle import ROOT

ODD = """a$x 'b' "c" `touch d` {e}"""
FLOW = ("flow", "--particles", 64, "--rates", 1, "--error", 0.05)
AT_ONCE = ("--seconds-between-status-checks", 1, "--latency-wait", 0, "--retries", 0)
PROFILES = {
    "generic": ("--profile", "profiles/generic", *AT_ONCE),
    "slurm": (
        *("--profile", "profiles/slurm", *AT_ONCE, "--slurm-no-account"),
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", 1),
    ),
}
MOCKS = {
    "sbatch": """
        for word; do
            [ "$last" = -D ] && cd "$word"
            last=$word
        done
        case $last in --wrap=*) job=${last#--wrap=};; *) job=$(cat "$last") || exit 1;; esac
        SLURM_JOB_ID=$$ sh -c "$job" >> "$0.log" 2>&1 && state=COMPLETED || state=FAILED
        echo "$$|$state" >> "$0.jobs"
        echo $$""",
    "squeue": """
        case $* in *%T*) cat "${0%/*}/sbatch.jobs";; *) echo "Invalid job id";; esac""",
    "srun": """
        while [ "${1#-}" != "$1" ]; do shift; done
        exec "$@" """,
    "scontrol": "echo 'MinJobAge = 300 sec'",
    "sinfo": "echo 'debug*'",
    **dict.fromkeys(("sacct", "sacctmgr", "scancel", "sshare"), ""),
}


@pytest.fixture
def mocks(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("bin")
    for name, script in MOCKS.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


@pytest.mark.parametrize("profile", ["generic", pytest.param("slurm", marks=pytest.mark.slow)])
def test_flow_takes_any_name_for_its_folder(command, mocks, profile):
    command(*FLOW, "-o", f"{ODD} 5%j", *PROFILES[profile])
    assert [x.name for x in command.folder.iterdir()] == [f"{ODD} 5%j"]
    assert (command.folder / f"{ODD} 5%j/rate1/replica0.h5").exists()
    assert "FAILED" not in (mocks / "sbatch.jobs").read_text()


def test_what_cannot_stay_text_is_refused_before_any_job(command, command_in, mocks):
    setting = ("--config", "fluid={potential: 'lj'} # $x")
    assert "would change its '" in command.refusal("reproduce", *PROFILES["generic"], *setting)
    (odd := command.folder / ODD).mkdir()
    assert "would change its $" in command_in(odd).refusal("reproduce", *PROFILES["slurm"])
    assert not (mocks / "sbatch.jobs").exists()


@pytest.mark.slow
@pytest.mark.parametrize("profile", PROFILES)
def test_limit_on_submissions_is_outlasted(command, mocks, profile):
    # It takes one job from each start of Snakemake, which it counts by their logs.
    limit = """
        start=$(ls .snakemake/log | wc -l)
        if ! mkdir "$0.$start" 2>&-; then
            echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1
        fi"""
    (mocks / "sbatch").write_text(f"#!/bin/sh\n{limit}\n{MOCKS['sbatch']}\n")
    series = [f"results/series/N125_rho0.8_T1/rate1_replica{k}.h5" for k in range(2)]
    (command.folder / "few.yaml").write_text("md: {steps: 1000, equilibration_steps: 0}")
    said = command("reproduce", *series, "--configfile", "few.yaml", *PROFILES[profile]).stderr
    assert all((command.folder / x).exists() for x in series)
    assert "submitted again. sbatch: error: QOSMaxSubmitJobPerUserLimit" in said


def test_python_in_a_folder_with_a_space_is_refused(command, mocks, monkeypatch):
    (link := command.folder / "my env").symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", sys.executable.replace(sys.prefix, str(link), 1))
    assert "without spaces" in command.refusal("reproduce", *PROFILES["generic"])


def test_scheduler_that_refuses_the_job_is_an_error(command, mocks):
    (mocks / "sbatch").write_text("#!/bin/sh\necho 'sbatch: error: no account' >&2; exit 1\n")
    assert "refused to take a job. sbatch: error: no account" in command.refusal(
        *FLOW, "-o", "a", *PROFILES["generic"]
    )


def test_missing_status_command_is_not_taken_for_a_running_job():
    profile = yaml.safe_load((ROOT / "profiles/generic/config.yaml").read_text())
    status = profile["cluster-generic-status-cmd"]
    assert len(status) <= 255
    status = status.replace("$(squeue", "$(no-such-squeue")
    assert subprocess.run(f"{status} 1", shell=True, capture_output=True, check=False).returncode
