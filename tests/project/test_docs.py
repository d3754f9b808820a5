import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer
import yaml
from scipy import constants
from snakemake.cli import get_argument_parser
from typer.testing import CliRunner

from shear_langevin.cli.app import app
from shear_langevin.storage.bundle import ROOT
from shear_langevin.study.settings.files import read_file
from shear_langevin.study.settings.schema import Settings, validate

MEASURED = r"(-?[\d.]+(?:e[-+]\d+)?) ± ([\d.]+(?:e[-+]\d+)?)"
# Trajectories differ between processors, so chance decides whether these rows are printed,
OCCASIONAL_ROWS = re.compile(
    r"failed|not checked|(doubt|remark) \d+|\w+_allowance|statistical_error|at t = .*"
)
# and what these say.
CHANCE_ROWS = {
    "trusted",
    "use",
    "plateau",
    "overshoot",
    "theorem",
    "limit",
    "window",
    "averaging time",
}


def run_page(path):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / path).read_text(), re.DOTALL):
        exec(code, names)
    return names


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
@pytest.mark.parametrize(
    "page",
    [
        "docs/api.md",
        "tests/stored/version1/api.md",
        pytest.param("tests/stored/version2/api.md", marks=pytest.mark.slow),
    ],
)
def test_api_page_runs_and_its_model_reproduces_the_md(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page(page)
    simulated = names["series"].statistics["mean"]
    assert abs(simulated.value - names["sheared"].cumulants.value[0]) < 4 * simulated.error


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
@pytest.mark.slow
def test_tutorial_runs_and_draws_its_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("docs/tutorial.md")
    # LAMMPS gives 1.5205(13) under shear, and long runs 1.68(1) at rest.
    for name, known in (("thinned", 1.5205), ("at_rest", 1.68)):
        assert abs(float(names[name].viscosity) - known) < 4 * names[name].viscosity.error
    shown = re.findall(r"images/([\w-]+\.png)", (ROOT / "docs/tutorial.md").read_text())
    assert {path.name for path in tmp_path.glob("*.png")} == set(shown)


def table_one(path):
    """Each entry's value and error, and then the paper's."""
    entries = re.findall(rf"\| {MEASURED} (?:\(|\| ){MEASURED}", path.read_text())
    return np.array(entries, float)


def test_readme_says_how_far_its_table_is_from_the_papers():
    ours, our_error, theirs, their_error = table_one(ROOT / "README.md").T
    worst = np.max(np.abs(ours - theirs) / np.hypot(our_error, their_error))
    assert len(ours) == 12
    assert f"more than {worst:.1f} combined standard errors" in (ROOT / "README.md").read_text()


def test_readme_has_the_table_that_the_workflow_makes():
    results = ROOT / "results"
    if not (results / "table1.md").exists() or not (results / "settings.yaml").exists():
        pytest.skip("`make paper` has not been run here")
    if validate(read_file(results / "settings.yaml")) != Settings():
        pytest.skip("the results here are of other settings")
    shown, made = (table_one(path) for path in (ROOT / "README.md", results / "table1.md"))
    np.testing.assert_array_equal(shown[:, 2:], made[:, 2:])
    # Another kind of processor gives other trajectories, so the two agree within their errors.
    assert shown.shape == made.shape == (12, 4)
    assert np.all(np.abs(shown[:, 0] - made[:, 0]) < 4 * np.hypot(shown[:, 1], made[:, 1]))
    np.testing.assert_allclose(shown[:, 1], made[:, 1], rtol=0.4)


def test_settings_table_gives_the_defaults_as_yaml():
    rows = re.findall(
        r"(?m)^\| `([a-z_.]+)` \| `(.*?)` \|", (ROOT / "config/README.md").read_text()
    )
    config = {}
    for key, value in rows:
        *section, name = key.split(".")
        (config.setdefault(section[0], {}) if section else config)[name] = yaml.safe_load(value)
    assert len(rows) > 20
    assert validate(config) == Settings()


def test_every_command_in_the_manual_is_understood():
    program, count = typer.main.get_command(app), 0
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("config/*.md")):
        text = page.read_text().replace("\\\n", " ")
        for line in re.findall(r"(?m)^(?:\$ )?shear-langevin (.*)", text):
            name, *words = shlex.split(line, comments=True)
            assert program.commands[name].make_context(name, words).params is not None, line
            count += 1
    assert count > 40


def test_every_flag_in_the_manual_exists():
    commands = typer.main.get_command(app).commands.values()
    ours = {flag for x in commands for y in x.params for flag in (*y.opts, *y.secondary_opts)}
    snakemakes = set(get_argument_parser()._option_string_actions)
    for page in (ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/*.md")):
        named = set(re.findall(r"`(--[a-z][a-z-]+)", page.read_text()))
        assert named <= ours | snakemakes, page


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "config/README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, x) for page in pages for x in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_own_fluid_thins_and_has_its_first_shell_at_the_potentials_minimum(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_page("docs/fluids.md")
    assert names["runs"][2].viscosity < names["runs"][0.25].viscosity
    assert names["g"].bins[names["g"].rdf.argmax()] == pytest.approx(1.08, abs=0.05)


def rows_of(output):
    """Each line's label and the rest. A line that is no row of a table is all label."""
    rows = [line.partition("  ")[::2] for line in output.splitlines()]
    return [(label, rest.strip()) for label, rest in rows if not OCCASIONAL_ROWS.fullmatch(label)]


def assert_same_output(shown, printed):
    shown, printed = rows_of(shown), rows_of(printed)
    labels = "".join(r"(?:.*\n)+" if x == "…" else re.escape(x) + r"\n" for x, _ in shown)
    assert re.fullmatch(labels, "".join(f"{x}\n" for x, _ in printed)), (shown, printed)
    for label, text in shown:
        if label == "…" or label in CHANCE_ROWS:
            continue
        found = dict(printed)[label]
        ours, theirs = (np.array(re.findall(MEASURED, x), float) for x in (text, found))
        if not ours.size:
            assert found == text
        for (value, error), (other, other_error) in zip(ours, theirs, strict=True):
            assert abs(value - other) < 5 * np.hypot(error, other_error), (label, text, found)
            assert error / 4 < other_error < 4 * error, (label, text, found)


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
@pytest.mark.parametrize(
    "page", ["README.md", pytest.param("docs/commands.md", marks=pytest.mark.slow)]
)
def test_commands_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    examples = re.findall(
        r"(?ms)^\$ shear-langevin (.*?)\n(.*?)(?=^\$ |^```)", (ROOT / page).read_text()
    )
    assert examples
    for line, shown in examples:
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        assert_same_output(shown, result.stdout)


def test_argons_units_follow_from_its_parameters_and_agree_with_lammps(ask):
    sigma, epsilon, mass = 0.3405e-9, 119.8 * constants.k, 39.948 * constants.atomic_mass
    time = sigma * np.sqrt(mass / epsilon)
    units = {
        "nm": sigma * 1e9,
        "kJ/mol": epsilon * constants.N_A / 1e3,
        "K": epsilon / constants.k,
        "nm⁻³": 1e-27 / sigma**3,
        "kg/m³": mass / sigma**3,
        "ps": time * 1e12,
        "ns⁻¹": 1e-9 / time,
        "MPa": epsilon / sigma**3 / 1e6,
        "mPa s": epsilon / sigma**3 * time * 1e3,
    }
    page = (ROOT / "docs/units.md").read_text()
    stated = {unit: float(x) for x, unit in re.findall(r"(?m)\| ([\d.]+) ([^|±]+) \|$", page)}
    assert stated == pytest.approx(units, rel=5e-4)

    converted = re.findall(r"\| ([\d. ±]+) ([a-zA-Z][^|]*) \| ([\d. ±]+) \|", page)
    assert len(converted) == 5
    for physical, unit, reduced in converted:
        for x, y in zip(physical.split(" ± "), reduced.split(" ± "), strict=True):
            assert float(x) == round(float(y) * units[unit], len(x.partition(".")[2]))

    ours, quoted = np.array(re.findall(rf"{MEASURED} mPa s", page), float)
    (Path.cwd() / "examples").symlink_to(ROOT / "examples")
    lammps = ask("viscosity examples/argon.log.gz --tensor")["viscosity"]
    assert quoted == pytest.approx([lammps["value"], lammps["error"]], rel=0.02)
    assert abs(ours[0] - quoted[0]) < 3 * np.hypot(ours[1], quoted[1])
