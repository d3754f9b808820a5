"""Names stay text on a cluster. Mocks of Slurm's commands run each job at once, on this machine."""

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


@pytest.fixture
def odd(tmp_path, command_in, mocks):
    """The command in a folder with an odd name, which has its own settings and profiles."""
    (tmp_path / ODD).mkdir()
    command = command_in(tmp_path / ODD)
    command("init")
    return command


@pytest.mark.parametrize("profile", ["generic", pytest.param("slurm", marks=pytest.mark.slow)])
def test_flow_takes_any_name_for_its_folder(odd, mocks, profile):
    odd(*FLOW, "-o", "a$x", *PROFILES[profile])
    assert (odd.folder / "a$x/rate1/replica0.h5").exists()
    assert "FAILED" not in (mocks / "sbatch.jobs").read_text()
    assert not list(odd.folder.parent.rglob("d"))


@pytest.mark.slow
@pytest.mark.parametrize("profile", PROFILES)
def test_study_runs_in_a_folder_of_any_name(odd, mocks, profile):
    (odd.folder / "$y.yaml").write_text("md: {steps: 1000, equilibration_steps: 0}")
    series = "results/series/N125_rho0.8_T1/rate1_replica0.h5"
    odd("reproduce", series, "--configfile", "$y.yaml", *PROFILES[profile])
    assert (odd.folder / series).exists()
    assert "FAILED" not in (mocks / "sbatch.jobs").read_text()
    assert not list(odd.folder.parent.rglob("d"))


def test_what_cannot_stay_text_is_refused_before_any_job(command, mocks):
    assert "Slurm would replace the %j" in command.refusal(*FLOW, "-o", "5%j", *PROFILES["slurm"])
    setting = ("--config", "fluid={potential: 'lj'} # $x")
    assert "a shell would change it" in command.refusal("reproduce", *PROFILES["generic"], *setting)
    assert not (mocks / "sbatch.jobs").exists()


def test_python_in_a_folder_with_a_space_is_refused(command, mocks, monkeypatch):
    (link := command.folder / "my env").symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", sys.executable.replace(sys.prefix, str(link), 1))
    assert "without spaces" in command.refusal("reproduce", *PROFILES["generic"])


def test_scheduler_that_refuses_the_job_is_an_error(command, mocks):
    (mocks / "sbatch").write_text("#!/bin/sh\nexit 1\n")
    assert "Error submitting" in command.refusal(*FLOW, "-o", "a", *PROFILES["generic"])


def test_missing_status_command_is_not_taken_for_a_running_job():
    profile = yaml.safe_load((ROOT / "profiles/generic/config.yaml").read_text())
    status = profile["cluster-generic-status-cmd"]
    assert len(status) <= 255
    status = status.replace("$(squeue", "$(no-such-squeue")
    assert subprocess.run(f"{status} 1", shell=True, capture_output=True, check=False).returncode
