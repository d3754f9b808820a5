import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from shear_langevin.storage.bundle import ROOT
from shear_langevin.study.planning.costs import Costs
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.settings.files import merge, read_file
from shear_langevin.study.settings.schema import Section, Settings, validate


def test_shipped_settings_are_valid_and_the_defaults_are_the_papers():
    default = read_file(ROOT / "config/config.yaml")
    assert validate(default).model_dump() == Settings().model_dump()
    assert validate(
        merge([default, read_file(ROOT / "config/kob-andersen.yaml")])
    ).fluid.density == [1.2]
    precision = validate(merge([default, read_file(ROOT / "config/precision.yaml")]))
    assert precision.md.steps * precision.md.replicas >= 10**9


def test_every_key_is_documented():
    manual = (ROOT / "config/README.md").read_text()
    keys = {key for section in Section.__subclasses__() for key in section.model_fields}
    assert [key for key in keys if key not in manual] == []


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"md": {"stpes": 5}}, 'md: unknown key "stpes"; did you mean steps'),
        ({"shear_rates": [0, 1, 1.0]}, "lists 1.0 twice"),
        ({"shear_rates": [0.5, 1]}, "needs the rate 0"),
        ({"table_rate": 3}, "table_rate must be one of"),
        ({"fluid": {"particles": [125, 8]}}, "box is too small"),
        ({"md": {"steps": 1.5}}, "md.steps"),
        ({"md": {"replicas": True}}, "md.replicas: must be a number"),
        ({"md": {"dt": "0,001"}}, "md.dt"),
        ({"md": {"replicas": 10**9}}, "the limit is"),
        ({"fit": {"order": "2,3"}}, "fewer zeros"),
        ({"external": {"series": [], "volume": 1}}, "external.units"),
    ],
)
def test_bad_settings_are_named(config, message):
    with pytest.raises(ValueError, match=message):
        validate(config)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2\n", 'line 2 gives "seed" a second time'),
        ("seed: 010\n", "leading 0"),
        ("shear_rates: [0, 1,5, 2]\n", "two numbers"),
        ("- 1\n", "key: value"),
    ],
)
def test_yaml_traps_are_refused(tmp_path, text, message):
    (path := tmp_path / "settings.yaml").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_file(path)


def test_counts_may_have_exponents():
    assert validate({"md": {"steps": "2e7"}}).md.steps == 20_000_000


def test_seeds_differ_between_jobs_and_do_not_depend_on_other_jobs():
    def seeds(**config):
        plan = StudyPlan(validate(config))
        return {
            (state, rate, run): runs.identity(rate, run)["seed"]
            for state, runs in plan.states.items()
            for rate in plan.settings.rates
            for run in runs.replicas(rate)
        }

    few = seeds(shear_rates=[0, 1])
    many = seeds(
        shear_rates=[0, 0.5, 1.0], fluid={"particles": [64, 125]}, md={"table_replicas": 9}
    )
    assert few.items() < many.items()
    assert len(set(many.values())) == len(many)
    assert not set(few.values()) & set(seeds(shear_rates=[0, 1], seed=2).values())


def test_resources_follow_the_work_and_grow_on_retry():
    costs = Costs(
        StudyPlan(validate({"fluid": {"particles": [1000, 500_000]}, "md": {"steps": 119_950_000}}))
    )
    small, large = (
        SimpleNamespace(state=name, rate="1", run="replica0") for name in costs.plan.states
    )
    # 1.2·10¹¹ particle-steps at 25 ns are 50 minutes.
    assert [costs.md_runtime(small, attempt) for attempt in (1, 2)] == pytest.approx(
        [105, 210], abs=2
    )
    assert costs.md_runtime(large, 1) == 1440
    assert [costs.md_memory(large, attempt) for attempt in (1, 2)] == [1700, 3400]
    assert not costs.analysis_is_small


@pytest.mark.parametrize("name", ["run{1}.txt", "<run>.txt"])
def test_file_names_that_snakemake_would_expand_are_refused(tmp_path, name):
    (tmp_path / name).touch()
    series = [{"shear_rate": rate, "files": str(tmp_path / name)} for rate in (0, 1)]
    with pytest.raises(ValueError, match="for a variable"):
        validate({"external": {"series": series, "units": "lj", "volume": 1, "temperature": 1}})


def test_released_folder_keeps_its_jobs_and_its_runs_at_rest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = "N125_rho0.8_T1"
    # As the first release named them.
    released = {"0": "f700af4b74a4", "1": "64c8d0884281"}
    released = {
        x: f"results/checkpoints/{state}/rate{x}_replica0_{key}" for x, key in released.items()
    }
    fresh = StudyPlan(Settings()).states[state]
    assert fresh.checkpoint(1, "replica0") == released["1"]
    assert "--tensor" in fresh.options(0, "replica0")
    (tmp_path / released["0"]).mkdir(parents=True)
    runs = StudyPlan(Settings()).states[state]
    assert runs.checkpoint(0, "replica0") == released["0"]
    assert "--steps=8000000" in runs.options(0, "replica7")


def test_potentials_reach_the_jobs_and_their_costs():
    mixture = {"sigma": [[1, 0.9], [0.9, 0.8]], "fractions": [0.5, 0.5]}
    plan = StudyPlan(validate({"fluid": {"potential": ["wca", "lj", mixture], "cutoff": 2.2}}))
    wca, lj, mixed = plan.states
    assert (wca, lj) == ("N125_rho0.8_T1", "N125_rho0.8_T1_lj-2.2-shifted")
    assert {"--potential=lj", "--cutoff=2.2"} <= set(plan.states[lj].options(1, "replica0"))
    assert plan.states[mixed].fluid.potential.cutoff[1][1] == pytest.approx(2.2 * 0.8)
    times = [
        Costs(plan).md_runtime(SimpleNamespace(state=x, rate="1", run="replica0"), 1)
        for x in (wca, lj)
    ]
    assert times[1] > times[0]


@pytest.mark.parametrize(("vary", "count"), [("together", 6), ("one-at-a-time", 4)])
def test_thermostats_are_listed_like_sizes(vary, count):
    md = {"thermostat": ["nose-hoover", "isokinetic"], "thermostat_time": [0.1, 0.5]}
    plan = StudyPlan(validate({"fluid": {"particles": [125, 64]}, "md": md, "vary": vary}))
    assert len(plan.states) == count
    first = "N125_rho0.8_T1"
    assert {first, f"{first}_isokinetic", f"{first}_tau0.5"} < set(plan.states)
    assert md_jobs(plan)[first] == md_jobs(StudyPlan(Settings()))[first]


def md_jobs(plan):
    return {name: runs.options(1, "replica0") for name, runs in plan.states.items()}


def test_order_of_the_lists_changes_no_job():
    md = {"thermostat": ["nose-hoover", "isokinetic"], "thermostat_time": [0.2, 0.5]}
    backwards = {key: values[::-1] for key, values in md.items()}
    assert md_jobs(StudyPlan(validate({"md": md}))) == md_jobs(
        StudyPlan(validate({"md": backwards}))
    )


RELEASED = json.loads((Path(__file__).parents[1] / "stored/version2/jobs.json").read_text())


@pytest.mark.parametrize("released", RELEASED, ids=lambda x: x["title"])
def test_released_jobs_keep_their_seeds_files_and_checkpoints(released, tmp_path, monkeypatch):
    """Also after the lists are reordered, or a thermostat is added to them."""
    monkeypatch.chdir(tmp_path)
    config = released["settings"]

    def jobs(config):
        return {
            runs.file(rate, "replica0"): sorted(runs.options(rate, "replica0"))
            for runs in StudyPlan(validate(config)).states.values()
            for rate in (0, 1)
        }

    if released["is_usual"]:
        assert jobs(config) == released["md"]
        if released["startups"]:
            assert StudyPlan(validate(config)).batches.files(0.1) == released["startups"]
    for options in released["md"].values():
        Path(next(x for x in options if "checkpoint" in x).partition("=")[2]).mkdir(parents=True)
    assert jobs(config) == released["md"]
    md = validate(config).md
    both = list(dict.fromkeys([*md.thermostat, "nose-hoover", "isokinetic"]))
    changed = {"thermostat": both[::-1], "thermostat_time": md.thermostat_time[::-1]}
    later = jobs(config | {"vary": "together", "md": config.get("md", {}) | changed})
    assert released["md"].items() <= later.items()
