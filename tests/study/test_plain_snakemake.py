"""The workflow as a Snakemake user meets it, and the study of a flow curve's own runs."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import shear_langevin as sl
from shear_langevin.storage.bundle import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

TWICE = """
SMALL = {
    "shear_rates": [0, 1],
    "md": {"steps": 100_000, "equilibration_steps": 2000, "table_replicas": 1, "trace_steps": 2000},
    "fit": {"order": "2,0"},
    "ld": {"samples": 5000},
}

rule all:
    input: "thin/results/report.html", "dense/results/table1.csv"

module thin:
    snakefile: SNAKEFILE
    config: SMALL | {"fluid": {"density": 0.6}}
    prefix: "thin"

module dense:
    snakefile: SNAKEFILE
    config: SMALL
    prefix: "dense"

use rule * from thin as thin_*
use rule * from dense as dense_*
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def snakemake(*arguments, check=True):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *map(str, arguments)], capture_output=True, text=True
    )
    assert not (check and done.returncode), done.stderr[-3000:]
    return done.stdout + done.stderr


@pytest.mark.slow
def test_it_is_a_module_under_two_prefixes():
    Path("Snakefile").write_text(f"SNAKEFILE = {str(ROOT / 'Snakefile')!r}\n{TWICE}")
    snakemake("--cores", 2)
    assert {x.name for x in Path().iterdir()} == {"Snakefile", ".snakemake", "thin", "dense"}
    thin, dense = (pd.read_csv(f"{x}/results/table1.csv").value[0] for x in ("thin", "dense"))
    assert (thin, dense) == pytest.approx((-0.62, -1.52), abs=0.06)
    assert "Nothing to be done" in snakemake("--cores", 2)


def test_lint_asks_only_for_environments():
    # The rules call the package that holds them, so they need none of their own.
    said = snakemake("--snakefile", ROOT / "Snakefile", "--lint", check=False)
    assert set(re.findall(r"\* (.*):", said)) == {
        "Specify a conda environment or container for each rule."
    }


def test_manual_shows_the_rule_graph():
    def edges(text):
        names = dict(re.findall(r"(id\d+)\[(\w+)\]", text))
        found = {tuple(names.get(x, x) for x in y) for y in re.findall(r"(\w+) --> (\w+)", text)}
        return {x for x in found if x[0] != x[1] and not {"all", "tidy"} & set(x)}

    drawn = edges(snakemake("--snakefile", ROOT / "Snakefile", "--rulegraph", "mermaid-js"))
    shown = edges((ROOT / "docs/workflow.md").read_text())
    # The manual leaves out an arrow where a longer path says the same.
    reached = set(shown)
    for _ in range(8):
        reached |= {(a, d) for a, b in reached for c, d in shown if b == c}
    assert shown <= drawn <= reached


@pytest.mark.slow
def test_study_of_a_flow_curve_has_that_curves_numbers():
    curve = sl.flow(particles=64, rates=[0, 1, 2], steps=400_000, output="curve")
    sl.reproduce("--config", "ld={samples: 20000}", configfile="curve/settings.yaml")
    found = pd.read_csv("results/tables/thermo.csv")
    assert list(found.viscosity) == pytest.approx([x.viscosity.value for x in curve.rates])
    assert [x.name for x in Path().glob("results/series/*/*.h5")] == ["rate2_trace.h5"]
    assert json.loads(Path("results/models/exponential.json").read_text())["noise"] == "exponential"


def test_runs_that_are_too_short_are_refused_before_any_job():
    sl.flow(particles=64, rates=[0, 0.3], error=0.2, output="curve")
    with pytest.raises(ValueError, match="give no Langevin model with kicks"):
        sl.reproduce(configfile="curve/settings.yaml")
    assert not Path("results").exists()
