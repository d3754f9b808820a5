"""What `flow` hands on: its report, its command and model, and figures for any table."""

import html
import io
import itertools
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import shear_langevin as sl
from analysis import Estimate
from analysis.checks.findings import doubt
from md_engine.drives import Oscillating, drive_of
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.point import Measured
from shear_langevin.model.quantities import MEASURED
from shear_langevin.model.state import FluidState
from shear_langevin.model.substance import Substance
from shear_langevin.results.report import write_report
from shear_langevin.results.views import StateTable, of_one_state

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

ARGON = Substance(0.3405, 119.8, 39.948)
CHOSEN = {"dt": 0.005, "steps": 10_000, "replicas": 2, "equilibration_steps": 1000}
CHOSEN |= {"thermostat_time": 0.1, "sample_every": 5, "thermo_every": 47, "tensor": False}


def words_of(path):
    page = re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", path.read_text())
    return " ".join(html.unescape(page).split())


def test_report_holds_the_numbers_and_a_command_that_repeats_them(command, monkeypatch):
    monkeypatch.chdir(command.folder)
    Path("my states.csv").write_text("name,T\n<b>$warm</b>,300\n=hot,400\n")
    fluid = {"potential": "lj", "sigma": 0.3405, "epsilon": 119.8, "mass": 39.948, "density": 900}
    table = sl.flow(states="my states.csv", **fluid, rates=[3e11], error=0.1, seed=7, output="out")
    page, text = Path("out/report.html").read_text(), words_of(Path("out/report.html"))
    assert "<b>$warm" not in page and "<b>$warm</b>" in text and "data:image/png" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert all(str(state[3e11].viscosity) in text for state in table)
    lengths = sorted(sl.Simulation(x).parameters["steps"] for y in table for x in y[3e11].files)
    assert f"{lengths[-1]:,} steps, after" in text and "300 to 400 K and the density 900" in text
    assert all(x in text for x in ("0.3405", "119.8", "39.948", "Lennard-Jones", "SLLOD"))
    saved, content = pd.read_csv("out/flow.csv"), table.to_dict()
    assert saved["sigma (nm)"].tolist() == [0.3405] * 2 and set(saved.seed) == {7}
    assert set(saved.potential) == {"lj"} and set(saved.version) == {sl.__version__}
    assert [x["model"]["temperature"] for x in content["states"]] == [300, 400]
    assert content["command"] == saved.command[0] and content["command"] in text
    command(*shlex.split(content["command"])[1:], "-o", "again")
    assert pd.read_csv("again/flow.csv")["viscosity (mPa s)"].equals(saved["viscosity (mPa s)"])


def test_cut_model_at_a_pressure_is_not_said_to_have_its_tail(tmp_path):
    fluid = {"potential": "lj", "pressure": 2, "temperature": 1.5, "tail": False}
    point = sl.flow(**fluid, rates=1, error=0.1, output=tmp_path)[1]
    tail = 16 / 3 * np.pi * point.density.value**2 * (2 / 3 * 2.5**-9 - 2.5**-3)
    assert point.pressure_with_tail.value == pytest.approx(2 + tail, abs=0.02)
    assert "includes the potential's tail" not in words_of(tmp_path / "report.html")


def test_users_own_report_is_kept_and_a_dry_run_has_no_verdict(tmp_path):
    options = {"particles": 64, "rates": 1, "error": 0.1, "output": tmp_path}
    assert "trusted" not in str(sl.flow(**options, dry_run=True))
    (tmp_path / "report.html").write_text("mine")
    assert "fit" not in str(sl.flow(**options))
    assert [x.read_text() for x in tmp_path.glob("superseded/*report.html")] == ["mine"]


def point(viscosity, *, is_sound=True, at_pressure=False):
    if viscosity is None:
        return Measured(findings=(doubt("two_phases", "it is in two phases " * 9),))
    estimates = {x.name: Estimate.independent(viscosity, viscosity / 50) for x in MEASURED}
    estimates["density"] = Estimate.independent(0.8, 0.001 * at_pressure)
    findings = (doubt("too_short", "it is short"), doubt("ordered", "it froze")) * (not is_sound)
    return Measured(
        estimates, findings, CHOSEN, is_settled=True, particles=125, making={"lengths": [9]}
    )


def made(rows, drives, law, substance=None, pressure=None):
    """A table whose viscosity is `law(row, drive)`, and whose every fifth point is in doubt."""
    states = [FluidState(FluidOptions(), 1, pressure, substance=substance, columns=x) for x in rows]
    drives = [x if isinstance(x, Oscillating) else drive_of({"shear_rate": x}) for x in drives]
    counts = itertools.count(1)
    points = [
        [point(law(x, y), is_sound=next(counts) % 5, at_pressure=bool(pressure)) for y in drives]
        for x in rows
    ]
    view = StateTable if len(rows) > 1 else of_one_state
    (table := view(states, drives, points.__getitem__, 0.02, None)).command = "shear-langevin flow"
    return table


def grid(**columns):
    return [dict(zip(columns, x, strict=True)) for x in itertools.product(*columns.values())]


def swings(amplitudes, frequencies):
    return [Oscillating(x, y) for y in frequencies for x in amplitudes]


def thinning(row, drive):
    rate = drive.peak_rate / (1e11 if drive.peak_rate > 1e6 else 1)
    return 3 / (1 + 9 * rate**2) ** 0.15


def slowing(row, drive):
    return float(np.exp(2 / row["temperature"]))


ONE, NAMES = [{}], [f"a rather long name of a fluid, $number {k}" for k in range(12)]
GALLERY = {
    "curve": (ONE, [0, 0.1, 0.3, 1, 2], thinning),
    "wide curve": (ONE, [-1, 1e-5, 1e-3, 0.1, 3, 30], thinning),
    "narrow curve": (ONE, [1, 1.1], thinning),
    "physical curve": (ONE, [0, 2e10, 5e10, 2e11, 6e11], thinning, ARGON),
    "curve at a pressure": (ONE, [0, 1e11, 1.5e11], thinning, ARGON, 1.0),
    "curve with a gap": (ONE, [0.1, 1, 8], lambda x, y: 2 if y.peak_rate < 5 else None),
    "lone point": (ONE, [0], thinning, ARGON),
    "no result": (ONE, [0], lambda x, y: None),
    "amplitudes": (ONE, swings([0.01, 0.1, 0.5, 1, 3], [2]), thinning),
    "frequencies": (ONE, swings([0.1], [0.3, 1, 3, 10, 100]), thinning),
    "one oscillation": (ONE, swings([0.1], [2]), thinning),
    "physical sweep": (ONE, swings([0.01, 0.1, 1], 1e11 * 2.0 ** np.arange(8)), thinning, ARGON),
    "slow liquid": (grid(temperature=[0.42, 0.5, 0.7, 1]), [0], slowing),
    "isotherms": (grid(temperature=[1, 2, 3], density=[0.2, 0.5, 0.6, 0.8]), [0], slowing),
    "crowd": (
        grid(temperature=np.linspace(1, 3, 20), density=np.linspace(0.1, 1, 30)),
        [0],
        slowing,
    ),
    "names": (grid(name=NAMES), [0], thinning),
    "named curves": (grid(name=NAMES[:6]), [1e10, 1e11, 1e12], thinning, ARGON),
    "pressures": (grid(pressure=[0.1, 1, 10, 100, 1000]), [0], thinning, ARGON, 1.0),
    "refused": (grid(density=[0.1, 0.3, 0.8]), [0], lambda x, y: x["density"] != 0.3 or None),
    "moduli of states": (grid(density=[0.6, 0.7]), swings([0.1, 1], [1e12, 5e12]), thinning, ARGON),
}


def labels_of(figure):
    """Yield each text that is drawn, with its box."""
    drawn, canvas = [], FigureCanvasAgg(figure)
    figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, renderer: drawn.append(text))
        figure.set_layout_engine("none")
        figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    for text in dict.fromkeys(drawn):
        if text.get_visible() and text.get_text().strip():
            yield text, text.get_window_extent(canvas.get_renderer())


@pytest.mark.parametrize("case", GALLERY.values(), ids=GALLERY)
def test_no_label_overlaps_or_is_cut_off(case):
    figure = made(*case).plot()
    labels, page = [*labels_of(figure)], figure.bbox.padded(2)
    assert labels
    for text, box in labels:
        assert page.contains(*box.min) and page.contains(*box.max), text
    # The boxes of slanted names overlap even where their letters do not.
    for (one, box), (other, other_box) in itertools.combinations(labels, 2):
        if not one.get_rotation() == other.get_rotation() == 45:
            assert not box.padded(-1).overlaps(other_box.padded(-1)), (one, other)


def test_axes_follow_from_what_varies():
    (arrhenius,) = made(*GALLERY["slow liquid"]).plot().axes
    assert (arrhenius.get_xlabel(), arrhenius.get_yscale()) == ("1 / temperature", "log")
    assert not any("frequency" in x.get_xlabel() for x in made(*GALLERY["amplitudes"]).plot().axes)
    assert "density" in made(*GALLERY["curve at a pressure"]).plot().axes[-1].get_ylabel()


def test_large_table_gets_a_summary_with_the_gravest_doubt_first(tmp_path):
    table = made(*GALLERY["crowd"])
    write_report(table, tmp_path / "report.html", {"flow": tmp_path / "none.png"})
    text = words_of(tmp_path / "report.html")
    assert "480 of 600 points" in text and "median" in text and len(text) < 5000
    assert text.index("it froze") < text.index("it is short")
    assert str(table).index("it froze") < str(table).index("it is short")
