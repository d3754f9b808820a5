"""One small run of the workflow, and a check of each rule's values against the raw series."""

import base64
import json
import os
import re
import shutil
import signal
import time

import h5py
import numpy as np
import pandas as pd
import pytest
import synthetic
import yaml
from scipy import stats

import shear_langevin
from ld_engine import Model, Response
from shear_langevin import Startup
from shear_langevin.study.planning.figures import FIGURES

pytestmark = pytest.mark.xdist_group("workflow")

SETTINGS = {
    "shear_rates": [0, 0.01, 1],
    "md": {
        "steps": 500_000,
        "equilibration_steps": 10_000,
        "replicas": 1,
        "table_replicas": 2,
        "trace_steps": 20_000,
    },
    "fit": {"order": "3,0", "channels": 1},
    "ld": {"samples": 100_000},
    "startup": {"shear_rates": [0.1], "starts": 16, "steps": 100},
}
REPRODUCE = ("reproduce", "--configfile", "small.yaml")


@pytest.fixture(scope="module")
def run(tmp_path_factory, command_in):
    folder = tmp_path_factory.mktemp("my study")
    (folder / "analysis.py").write_text("raise SystemExit('the wrong analysis was imported')")
    (folder / "small.yaml").write_text(yaml.safe_dump(SETTINGS))
    command = command_in(folder)
    command.first = command(*REPRODUCE)
    return command


@pytest.fixture(scope="module")
def results(run):
    return run.folder / "results"


def stress(results, pattern, name="P_yx"):
    replicas = []
    for path in sorted(results.glob(pattern)):
        with h5py.File(path) as file:
            replicas.append(file[f"observables/{name}/value"][:])
    return np.concatenate(replicas)


def md(results, rate):
    """At rest, the three off-diagonal components are all used."""
    names = ("P_yx",) if rate else ("P_yx", "P_xz", "P_yz")
    return np.concatenate([stress(results, f"series/*/rate{rate}_replica*.h5", x) for x in names])


def four(values):
    return [values.mean(), values.var(), stats.skew(values), stats.kurtosis(values)]


def table(results, name):
    return pd.read_csv(results / "tables" / f"{name}.csv")


def model(results, name):
    return json.loads((results / "models" / f"{name}.json").read_text())


def test_md_and_its_trace(results):
    values = md(results, 1).reshape(2, 50_000)
    assert abs(np.corrcoef(values)[0, 1]) < 0.06
    # LAMMPS gives −1.5205(13), and a run of this length scatters by 0.005.
    assert values.mean() == pytest.approx(-1.5205, abs=0.02)
    trace = stress(results, "series/*/rate1_trace.h5")
    assert len(trace) == 20_000
    assert np.corrcoef(trace[1:], trace[:-1])[0, 1] > 0.999


def test_settings_and_manifest(results):
    assert yaml.safe_load((results / "settings.yaml").read_text())["md"]["steps"] == 500_000
    manifest = json.loads((results / "manifest.json").read_text())
    assert [(x["rate"], x["replicas"]) for x in manifest["series"]] == [(0, 2), (0.01, 1), (1, 2)]
    assert manifest["fluid"]["volume"] == 125 / 0.8


def test_fit(results):
    for name in ("exponential", "shot"):
        a, b, A, B, tau, F = (
            model(results, name)[x]["value"] for x in ("a", "b", "A", "B", "tau", "F")
        )
        assert A**2 / (2 * a * b * b) == pytest.approx(md(results, 0).var())
        assert (F + B / tau) / b**2 == pytest.approx(md(results, 1).mean())
    assert model(results, "extended")["order"] == [3, 0]


def test_ld_and_its_trace(results):
    for name in ("exponential", "shot", "extended"):
        values, exact = stress(results, f"langevin/{name}.h5"), model(results, name)["statistics"]
        assert len(values) == 100_000
        assert values.mean() == pytest.approx(exact["mean"]["value"], abs=4 * 0.005)
        assert values.var() == pytest.approx(exact["variance"]["value"], abs=4 * 0.0025)
        trace = stress(results, f"langevin/{name}_trace.h5")
        assert np.corrcoef(trace[1:], trace[:-1])[0, 1] > 0.999


def test_table1(results):
    found = pd.read_csv(results / "table1.csv")
    series = [
        md(results, 1),
        *(stress(results, f"langevin/{x}.h5") for x in ("exponential", "shot")),
    ]
    np.testing.assert_allclose(found.value, np.ravel([four(x) for x in series]), rtol=1e-7)
    assert list(found.source.unique()) == ["MD", "LD(ex)", "LD(sh)"]
    assert list(found.paper_value[:4]) == [-1.521, 0.184, -0.14, 0.08]
    apart = (found.value - found.paper_value) / np.hypot(found.error, found.paper_error)
    np.testing.assert_allclose(found.difference_in_errors, apart, atol=1e-5)
    for name, sign in (("table1.md", "±"), ("table1.tex", r"\pm")):
        shown = re.search(rf"(-1\.\d+) {re.escape(sign)} ", (results / name).read_text())
        assert float(shown[1]) == pytest.approx(found.value[0], abs=1e-4)


def test_sweep_marks_a_rate_without_a_model_and_carries_on(results):
    found = table(results, "cumulants").set_index("shear_rate")
    sheared = md(results, 1)
    chi = sheared.var() - md(results, 0).var()
    assert found.k[1] == pytest.approx(chi**2 / (sheared.mean() * stats.moment(sheared, 3)))
    assert found.viscosity[1] == pytest.approx(-sheared.mean())
    assert np.isnan(found.k[0.01])
    assert "cannot be told from zero" in found.note[0.01]
    parameters = table(results, "parameters").set_index("shear_rate")
    assert parameters.B_sh[1] == pytest.approx(model(results, "shot")["B"]["value"])


def test_law_says_why_three_rates_are_too_few(results):
    assert "at least 3 shear rates other than 0" in (results / "report.html").read_text()
    assert pd.read_csv(results / "tables/left_out.csv").empty
    with pytest.raises(ValueError, match="no law could be fitted"):
        shear_langevin.ld(results / "models/law.json", shear_rate=1, samples=10)


def test_thermo(results):
    found = table(results, "thermo").set_index("shear_rate")
    tensors = stress(results, "series/*/rate1_replica*.h5", "pressure").mean(axis=0)
    assert found.N1[1] == pytest.approx(tensors[1, 1] - tensors[0, 0])
    assert found.N2[1] == pytest.approx(tensors[2, 2] - tensors[1, 1])
    assert abs(found.pressure[0] - 6.598) < 4 * found.pressure_error[0]  # LAMMPS's
    assert found.viscosity[0] == table(results, "viscosity").value[0]
    assert list(found.doubts.notna()) == list(~found.trusted)


def test_viscosity(results):
    found, fitted = table(results, "viscosity"), model(results, "shot")
    closed_form = (
        125 / 0.8 * md(results, 0).var() * fitted["a"]["value"] / fitted["b"]["value"] ** 2
    )
    assert found.value[2] == pytest.approx(closed_form)
    assert abs(found.value[0] - found.value[1]) < 3 * np.hypot(found.error[0], found.error[1])


def test_orders(results):
    found, curves = table(results, "orders"), table(results, "extended")
    assert found[["shear_rate", "poles", "chosen"]].values.tolist() == [
        [0, 2, False], [0, 3, True], [1, 2, False], [1, 3, True],
    ]  # fmt: skip
    assert found.score[1] < found.score[0]
    np.testing.assert_allclose(curves.correlation - curves.fit, curves.residual, atol=1e-6)


def test_comparison(results):
    found = table(results, "comparison").query("source == 'MD'").set_index(["quantity", "at"]).value
    values, trace = md(results, 1), stress(results, "series/*/rate1_trace.h5")
    assert found["tail_probability", -2] == pytest.approx(np.mean(stats.zscore(values) < -2))
    turns = np.mean(np.diff(np.sign(np.diff(trace))) != 0)
    assert found["turning_rate", 0.001] == pytest.approx(turns / 0.001)
    np.testing.assert_allclose(table(results, "traces").MD[:100], trace[:100], rtol=1e-8)


def test_claims(results):
    found = pd.read_csv(results / "claims.csv").set_index("topic")
    assert found.value["F ≠ 0"] == pytest.approx(model(results, "exponential")["F"]["value"])
    assert found.value["zero kurtosis"] == pytest.approx(stats.kurtosis(md(results, 1)))
    assert found.verdict["k ∝ γ"] == "not resolved"
    assert found.verdict["MD is smoother than the model"] == "holds"


def test_states(results):
    found = pd.read_csv(results / "states.csv")
    assert found.iloc[2, :5].tolist() == [125, 0.8, 1, "nose-hoover", 1]
    assert found.k[2] == table(results, "cumulants").k[2]
    assert found.B_ex[2] == table(results, "parameters").B_ex[2]


def test_start_ups_pool_their_batches(results):
    batches = [Startup(path).direct_viscosity.value for path in results.glob("startups/*.h5")]
    found = table(results, "startup").iloc[0]
    assert (len(batches), found.starts) == (2, 32)
    assert found.direct_viscosity == pytest.approx(np.mean(batches))
    assert set(table(results, "relation").shear_rate) == {0.01, 1}


def test_channels_are_judged_on_the_other_replica(results):
    found = table(results, "channels").query("source == 'MD' and quantity == 'excess_kurtosis'")
    held_out = stress(results, "series/*/rate1_replica1.h5")
    assert found.value.item() == pytest.approx(stats.kurtosis(held_out))


def test_figures_and_report(results):
    page = (results / "report.html").read_text()
    embedded = {base64.b64decode(x) for x in re.findall(r'base64,([^"]+)"', page)}
    figures = [results / "figures" / name for name in (*FIGURES, "channels", "startup")]
    assert embedded == {path.with_suffix(".png").read_bytes() for path in figures}
    assert all(path.with_suffix(".pdf").read_bytes()[:4] == b"%PDF" for path in figures)
    assert not re.search(r'(src|href)="http|\bnan\b', re.sub(r'base64,[^"]+', "", page))
    assert f"−{-md(results, 1).mean():.4f}(" in page


def test_output_is_brief_and_ends_with_the_table_and_the_report(run, results):
    assert len((run.first.stdout + run.first.stderr).splitlines()) < 45
    assert run.first.stdout.endswith(
        f"{(results / 'table1.md').read_text()}\nThe report is {results}/report.html\n"
    )


def test_a_row_of_parameters_is_a_whole_model(results):
    row = table(results, "parameters").set_index("shear_rate").loc[1]
    force = {"A": row.A, "B": row.B_ex, "tau": row.tau_ex, "F": row.F_ex, "noise": "exponential"}
    found = Model(response=Response.second_order(row.a_rest, row.b_rest), **force).cumulants()
    np.testing.assert_allclose(found[:2], four(md(results, 1))[:2], rtol=1e-6)


def test_snakemakes_report(run):
    run(*REPRODUCE, "--report", "snakemake.html")
    assert "athermal cumulant ratio" in (run.folder / "snakemake.html").read_text()


@pytest.mark.parametrize(
    ("change", "new_runs"),
    [("fit={window: 0.1}", 0), ("shear_rates=[0, 0.01, 0.5, 1]", 1), ("md={table_replicas: 3}", 2)],
)
def test_a_change_reruns_only_the_md_that_it_adds(run, change, new_runs):
    listing = run(*REPRODUCE, "-n", "--config", change)
    assert len(re.findall(r"rule md(?:_trace)?:", listing.stdout + listing.stderr)) == new_runs


def planned(command, *options):
    listing = command("reproduce", "-n", *options, *REPRODUCE[1:])
    return re.findall(r"(?m)^(?:local)?rule (\w+):", listing.stdout + listing.stderr)


def test_adding_a_rate_reanalyses_only_that_rate(run):
    assert sorted(planned(run, "--config", "shear_rates=[0, 0.01, 0.5, 1]")) == [
        *("all", "claims", "figures", "fits", "law", "manifest"),
        *("md", "model_figures", "reduce", "report", "response", "states", "sweep", "tidy"),
    ]
    assert "reduce" not in planned(run, "--config", "fit={window: 0.1}")


@pytest.fixture
def copy(run, tmp_path, command_in):
    """As when the results are copied home from a cluster."""
    shutil.copytree(run.folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    return command_in(tmp_path / "copy")


def test_whatever_is_deleted_is_made_again(copy):
    for name in (
        "figures/fig1.pdf",
        "tables/traces.csv",
        "series/N125_rho0.8_T1/rate0.01_replica0.h5",
    ):
        (copy.folder / "results" / name).unlink()
    assert {"figures", "comparison", "md"} <= set(planned(copy))


def test_dropped_state_is_set_aside_and_its_md_kept(copy):
    results = copy.folder / "results"
    for name in ("states/N64_rho0.8_T1/report.html", "series/N64_rho0.8_T1/rate0_replica0.h5"):
        (results / name).parent.mkdir(parents=True)
        (results / name).touch()
    copy(*REPRODUCE)
    assert not any((results / "states").iterdir())
    assert (results / "superseded/states/N64_rho0.8_T1/report.html").exists()
    assert (results / "series/N64_rho0.8_T1/rate0_replica0.h5").exists()


def test_job_that_vanishes_from_the_queue_leaves_nothing_stale(copy):
    results = copy.folder / "results"
    before = {path.read_bytes() for path in results.glob("series/*/*.h5")}
    shutil.rmtree(results / "checkpoints")
    queue = ("--executor", "cluster-generic", "--jobs", 9, "--latency-wait", 0)
    vanishing = (
        "--cluster-generic-submit-cmd",
        "echo 1; :",
        "--cluster-generic-status-cmd",
        "echo success; :",
    )
    copy.refusal(
        *REPRODUCE, *queue, *vanishing, "--seconds-between-status-checks", 1, "--config", "seed=2"
    )
    assert not (results / "report.html").exists()
    assert not list(results.glob("series/*/*replica*.h5"))
    assert {path.read_bytes() for path in results.glob("superseded/series/*/*.h5")} == before


def test_users_files_are_kept_and_only_our_own_deleted(copy):
    results = copy.folder / "results"
    beside = ["states/notes.txt", "mine/channels.py", "figures/states.svg", "reduced/mine.npz"]
    for name in (*beside, "table1.tex"):
        (results / name).parent.mkdir(exist_ok=True)
        (results / name).write_text("mine")
    assert planned(copy, "results/table1.tex") == ["tidy", "statistics"]
    said = copy("reproduce", "results/table1.md", *REPRODUCE[1:]).stderr
    assert "Moved results/table1.tex to results/superseded." in said
    assert [x.read_text() for x in (results / "superseded").iterdir()] == ["mine"]
    assert all((results / name).read_text() == "mine" for name in beside)


def test_results_folder_of_the_users_own_loses_nothing(command):
    names = ("manifest.json", "logs/manifest.log")
    (command.folder / "results/logs").mkdir(parents=True)
    for name in names:
        (command.folder / "results" / name).write_text("mine")
    for rate in (1, 2):
        command("reproduce", "results/manifest.json", "--config", f"shear_rates=[0, {rate}]")
    kept = [x.read_text() for x in command.folder.glob("results/superseded/**/*.*")]
    assert kept == ["mine", "mine"]


def test_result_that_is_copied_over_another_is_made_anew(copy):
    results = copy.folder / "results"
    first, second = sorted(results.glob("startups/*.h5"))
    shutil.copy(first, second)
    shutil.copy(results / "reduced/sums_rate1.npz", results / "reduced/sums_rate0.01.npz")
    rules = planned(copy)
    assert [rules.count(x) for x in ("startup", "reduce", "md")] == [1, 1, 0]
    copy(*REPRODUCE, "--until", "startup")
    assert first.read_bytes() != second.read_bytes()
    assert (results / "superseded/startups" / second.name).exists()


@pytest.mark.parametrize("edited", ["u.txt", "mixture.yaml"])
def test_potential_that_is_edited_under_its_name_is_another_fluid(command, edited):
    r = np.linspace(0.6, 1.5, 400)

    def series(table=1, mass=2):
        np.savetxt(command.folder / "u.txt", np.c_[r, table * r**-12])
        mixture = {"potential": "u.txt", "fractions": [0.5, 0.5], "masses": [1, mass]}
        (command.folder / "mixture.yaml").write_text(yaml.safe_dump(mixture))
        listing = command("reproduce", "-n", "--config", "fluid={potential: mixture.yaml}")
        return set(re.findall(r"results/series/\S+h5", listing.stdout + listing.stderr))

    before = series()
    assert before
    assert before.isdisjoint(series(table=4) if edited == "u.txt" else series(mass=3))


def test_series_from_other_settings_is_not_used(copy):
    series = copy.folder / "results/series/N125_rho0.8_T1"
    shutil.copy2(series / "rate1_replica0.h5", series / "rate0.01_replica0.h5")
    assert planned(copy).count("md") == 1


def test_what_is_current_follows_from_the_results_alone(copy):
    assert "The report is" in copy(*REPRODUCE, "-n").stdout
    for change, runs in (("md={steps: 600000}", 4), ("fit={window: 0.1}", 0)):
        rules = planned(copy, "results/table1.csv", "--config", change)
        assert (rules.count("md"), rules.count("statistics")) == (runs, 1)


def test_single_target_with_other_settings_leaves_nothing_stale(copy):
    results = copy.folder / "results"
    before = (results / "table1.csv").read_bytes()
    assert (
        "Table I"
        not in copy("reproduce", "table1", *REPRODUCE[1:], "--config", "ld={samples: 2000}").stdout
    )
    assert (results / "table1.csv").read_bytes() != before
    assert yaml.safe_load((results / "settings.yaml").read_text())["ld"]["samples"] == 2000
    stale = ("report.html", "claims.csv", "figures/fig2.png", "superseded")
    assert [(results / x).exists() for x in (*stale, "figures/fig1.png")] == [False] * 4 + [True]


def test_figure_is_a_target_that_needs_only_its_own_steps(command):
    (command.folder / "small.yaml").write_text(yaml.safe_dump(SETTINGS))
    first, second = (set(planned(command, x)) for x in ("fig1", "fig2"))
    assert {"figures", "md"} <= first - {"langevin", "md_trace", "report"} == first
    assert {"model_figures", "langevin", "md_trace"} <= second - {"report"} == second


def test_result_that_rests_on_a_remade_one_is_not_current_whatever_its_date(copy):
    change = ("--config", "fit={window: 0.1}")
    copy("reproduce", "results/reduced/fits_rate0.npz", *REPRODUCE[1:], *change)
    for path in (copy.folder / "results").rglob("*"):
        os.utime(path, (1e9, 1e9))
    assert {"models", "statistics", "report"} <= set(planned(copy, *change))


def test_more_batches_or_starts_add_to_the_finished_ones(copy):
    assert planned(copy, "--config", "startup={batches: 3}").count("startup") == 1
    more = ("--config", "startup={starts: 20}")
    copy(*REPRODUCE, "--until", "startup", *more)
    logs = [path.read_text() for path in copy.folder.glob("results/logs/startups/*.log")]
    assert sum("16 of the starts are already there" in log for log in logs) == 2
    starts = [Startup(x).transient.starts for x in copy.folder.glob("results/startups/*.h5")]
    assert sorted(starts) == [16, 16, 20, 20]


def test_sigterm_saves_the_running_md_and_stops(command):
    settings = {"shear_rates": [0, 1], "md": {"steps": 10**9, "checkpoint_seconds": 10**6}}
    (command.folder / "small.yaml").write_text(yaml.safe_dump(settings))
    process = command.start(*REPRODUCE, "--cores", 1, "--until", "md")
    try:
        while not any(x.stat().st_size for x in command.folder.glob("results/**/stress.f64")):
            assert process.poll() is None
            time.sleep(0.05)
    finally:
        process.send_signal(signal.SIGTERM)
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 128 + signal.SIGTERM
    assert said.endswith("the same command resumes\n")
    assert len(list(command.folder.glob("results/checkpoints/*/*/state.npz"))) == 1


@pytest.mark.slow
def test_largest_jobs_fit_in_their_commands(command):
    """Ten thousand jobs are planned, and a job too long for a shell argument runs."""
    rates = [k / 4000 for k in range(1, 8001)]
    large = {"md": {"replicas": 1000, "table_replicas": 1000}}
    large["startup"] = {"shear_rates": [0.01, 0.1, 1], "batches": 1000}
    (command.folder / "small.yaml").write_text(yaml.safe_dump(large))
    rules = planned(command)
    assert (rules.count("md"), rules.count("startup")) == (7000, 3000)
    listed = {"shear_rates": [0, *rates], "md": {"replicas": 1}}
    (command.folder / "small.yaml").write_text(yaml.safe_dump(listed))
    command("reproduce", "results/manifest.json", *REPRODUCE[1:])
    assert (command.folder / "results/receipts/manifest.json").stat().st_size > 2**17


def test_each_state_of_a_sweep_has_its_own_run_at_rest(run):
    listing = run(*REPRODUCE, "-n", "--config", "fluid={density: [0.8, 0.7]}")
    made = re.findall(r"output: (\S+)", listing.stdout + listing.stderr)
    assert "results/series/N125_rho0.7_T1/rate0_replica0.h5" in made
    assert "results/states/N125_rho0.7_T1/report.html" in made
    assert not [name for name in made if "rho0.8" in name]


def test_misspelt_key_stops_the_workflow_before_any_job(command):
    assert 'unknown key "sheer_rates"' in command.refusal("reproduce", "--config", "sheer_rates=1")
    assert not (command.folder / "results").exists()


@pytest.mark.slow
def test_external_files_give_the_same_tables(command):
    names = ["at rest.txt", "-<B>$(touch x) ;.txt"]
    truth = synthetic.driven()
    for seed, (name, source) in enumerate(zip(names, (synthetic.AT_REST, truth), strict=True)):
        np.savetxt(command.folder / name, 100 * synthetic.sample(source, 60_000, seed), "%.6f")
    series = [{"shear_rate": 0, "files": names[0]}, {"shear_rate": 0.002, "files": names[1]}]
    external = {"series": series, "units": "real", "volume": 3e4, "temperature": 300, "dt": 5}
    settings = {"external": external, "ld": {"samples": 20_000}, "fit": {"order": "2,0"}}
    (command.folder / "mine.yaml").write_text(yaml.safe_dump(settings), encoding="utf-16")
    command("reproduce", "--configfile", "mine.yaml")

    results, values = command.folder / "results", np.loadtxt(command.folder / names[1])
    found = pd.read_csv(results / "table1.csv")
    np.testing.assert_allclose(found.value[:4], four(values), rtol=1e-7)
    assert found.paper_value.isna().all()
    assert table(results, "cumulants").viscosity[1] == pytest.approx(
        -values.mean() / 0.002 * 101325e-12
    )
    assert (pd.read_csv(results / "claims.csv").verdict == "not applicable").sum() == 5
    assert "-&lt;B&gt;$(touch x) ;.txt" in (results / "report.html").read_text()
    assert not (command.folder / "x").exists()
    assert not (results / "series").exists()

    def is_current():
        return (
            "Nothing to be done" in command("reproduce", "-n", "--configfile", "mine.yaml").stdout
        )

    (path := command.folder / names[1]).touch()
    assert is_current()
    np.savetxt(path, 2 * values, "%.6f")
    os.utime(path, (1e9, 1e9))
    assert not is_current()
