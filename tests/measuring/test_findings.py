"""Every finding has a case in which it fires, and a like one in which it must not."""

import shutil
import warnings
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import h5py
import numpy as np
import pytest
from scipy import signal
from synthetic import AT_REST, autoregressive, driven, sample
from test_comparisons import with_comparisons

import shear_langevin as sl
from analysis import Law, Series, fit_second_order, spectral_integral
from analysis.checks import findings
from analysis.driven.transient import Transient, add_starts
from ld_engine import Response
from md_engine import Parameters, interpolate
from md_engine.drives import Rest, Steady
from shear_langevin.campaign.budget import Budget
from shear_langevin.campaign.settling import settle
from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.point import Fluid, Goal, Point
from shear_langevin.model.run import Run
from shear_langevin.readers.formats.recognition import read_file
from shear_langevin.readers.setup.configurations import read_configuration
from shear_langevin.readers.setup.tables import read_columns
from shear_langevin.results import law, result
from shear_langevin.running import md_job, potential
from shear_langevin.running.md_checks import other_machine
from shear_langevin.storage import records, store
from shear_langevin.storage.files import exclusive
from shear_langevin.storage.remarks import gathering
from shear_langevin.storage.run_findings import Ending, stated_findings

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

STORED = Path(__file__).parents[1] / "stored" / "version2" / "md.h5"
X, Y = (autoregressive(10, 40_000, seed) for seed in (1, 2))
RUN = Run(parameters=Parameters(), steps=1000).spec
ROW, RAMP = np.arange(len(X)), np.linspace(0, 1, len(X))
LJ = {"units": "lj", "volume": 1, "temperature": 1}
SLLOD, DEFORM = "fix 1 all nvt/sllod temp 1 1 1\n", "fix 2 all deform 1 xy erate 1 remap v\n"


def names(found):
    return {finding.name for finding in getattr(found, "findings", found)}


def text(content, **options):
    Path("data").write_text(content, encoding="utf-8")
    return read_file(Path("data"), ReadingOptions(**options))[0]


def rows(first=0, last=40):
    return "".join(f"{10 * k} {2 + X[k]:.5f}\n" for k in range(first, last))


def log(commands="", more="", end="Loop time of 1 on 1 procs for 390 steps with 9 atoms\n"):
    memory = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
    return text(f"LAMMPS (2 Aug 2023)\nunits lj\n{commands}{memory}Step Pxy\n{rows()}{more}{end}")


def moving(squares):
    box = "Created orthogonal box = (0 0 0) to (5 5 5)\ncompute m all msd\ntimestep 1\n"
    table("Step Pxy c_m[4]", X, np.sort(squares) + 0.01, path="rows")
    body = Path("rows").read_text().removeprefix("# ")
    return text(f"LAMMPS (2 Aug 2023)\n{box}{body}Loop time of 1 for 1 steps with 99 atoms\n")


def beside_its_log(count, sampling="10 1 10"):
    Path("p.dat").write_text("# Time-averaged data for fix 3\n# TimeStep v_p\n" + rows(0, count))
    fixes = f"{DEFORM}variable p equal pxy\nfix 3 all ave/time {sampling} v_p file p.dat\n"
    return log(f"{fixes}thermo 100\n")


def resonant(**options):
    state = {"density": 0.6, "temperature": 1.5, "particles": 64, "dt": 0.005, "steps": 20_000}
    drive = {"strain_amplitude": 0.5, "frequency": 6, "thermostat_time": 0.11}
    return sl.moduli(sl.md(**state | drive | options))


def flow_point(error):
    return sl.flow(rates=1, error=error, particles=16, density=0.6, steps=20_000)


def configuration(tilt=0, more=""):
    Path("a.xyz").write_text(f'2\nLattice="5 0 0 {tilt} 5 0 0 0 5" {more}\nA 0 0 0\nA 1 1 1\n')
    with gathering() as found:
        read_configuration(Path("a.xyz"))
    return found


def table(header, *columns, path="data"):
    np.savetxt(path, np.transpose([x[:2000] for x in (ROW, *columns)]), "%g", header=header)
    return path


def sheared(header="time Pxy", *columns, **options):
    path = table(header, *(columns or [X - 3]))
    return sl.viscosity(path, **{"units": "lj", "shear_rate": 1} | options)


def at_temperatures(*values):
    columns = [(x, np.full(len(x), value)) for x, value in zip((X, Y), values, strict=True)]
    paths = [table("time Pxy Temp", *x, path=f"{k}.txt") for k, x in enumerate(columns)]
    return sl.viscosity(paths, units="lj", volume=1)


def in_real_units(spread):
    return sl.viscosity(spread * X, dt=2, units="real", volume=30_000, temperature=300)


def own_file(recorded=None, **attributes):
    """A copy of one of our files, with other settings and recorded temperatures."""
    shutil.copy(STORED, "run.h5")
    with h5py.File("run.h5", "r+") as file:
        file["parameters"].attrs.update(attributes)
        if recorded is not None:
            del file["observables/temperature/value"]
            file["observables/temperature/value"] = np.array(recorded, dtype=float)
    return Path("run.h5")


def own_run(recorded=None, **attributes):
    return sl.viscosity(own_file(recorded, **attributes))


def without_thermostat(recorded):
    return read_file(own_file(recorded, thermostat="none"), ReadingOptions())[0]


def simulated(**options):
    usual = {"particles": 16, "shear_rate": 1, "equilibration_steps": 500, "steps": 4000}
    return sl.md(**usual | options)


def stretched(density):
    """Long enough for the pressure's sign to be significant whatever the seed."""
    liquid = {"potential": "lj", "particles": 125, "density": density, "temperature": 0.75}
    return simulated(**liquid, shear_rate=0, steps=20_000)


def related(values):
    return sl.relation(values, dt=1, shear_rate=1, **LJ)


def warned_by(module, act):
    """Findings that belong to no result, and are only warned of."""
    found = []
    with mock.patch.object(module, "warn", found.extend):
        act()
    return found


def of_table(points):
    r = np.linspace(0.8, 2 ** (1 / 6), points)
    table = interpolate(r, 4 * (r**-12 - r**-6) + 1, 48 * r**-13 - 24 * r**-7)
    return chosen(table)


def chosen(given, **stated):
    act = partial(potential.chosen_potential, given, FluidOptions(), stated, None)
    return warned_by(potential, act)


def of_sections(*titles):
    with gathering() as found:
        read_columns("".join(f"{x}\nN 2\n\n1 1 1 1\n2 2 0 1\n" for x in titles), "A")
    return found


def forced(over_other_run):
    if over_other_run:
        shutil.copytree(f"{STORED}.checkpoint", "saved")
    return warned_by(md_job, lambda: simulated(checkpoint="saved", force=True))


def of_plan(content):
    point = Point(Fluid(Parameters(), None, 1), Rest())
    if content:
        Path("rate0").mkdir()
        Path("rate0/plan.json").write_text(content)
    return warned_by(records, lambda: store.Store(Path()).plan(point))


def compared(by_size, by_cutoff, **options):
    def viscosity(fluid, rate):
        return by_size ** (fluid.particles > 125) * by_cutoff ** (fluid.potential.reach > 2)

    return with_comparisons(viscosity, [1], **options)[0][0].found.findings


@cache
def at_pressure(phase=None):
    return sl.flow(rates=1, error=0.3, particles=16, pressure=1, phase=phase)


def of_law(rate):
    return warned_by(law, lambda: law._warn_of_limits(Law({}, (0, 2)), {}, rate, None))


def with_formula(**options):
    return simulated(potential="r**-12", cutoff=1.2, **options)


def locked(failure):
    def lock():
        with mock.patch("fcntl.flock", side_effect=failure), exclusive(Path("a.h5")):
            pass

    return warned_by(findings, lock)


def of_model(doubts):
    Path("model.json").write_text(
        f'{{"format": "shear-langevin model", "a": 76, "b": 33, "A": 156, "doubts": {doubts}}}'
    )
    return sl.ld("model.json", samples=100)


def tensor(diagonal_size):
    x, y, z, *diagonal = (autoregressive(10, 20_000, seed) for seed in range(6))
    a, b, c = (diagonal_size * 2**0.5 * values for values in diagonal)
    values = np.array([[a, x, y], [x, b, z], [y, z, c]]).transpose(2, 0, 1)
    return sl.viscosity(values, tensor=True, dt=1, **LJ)


def spectral(values):
    return spectral_integral(Series(values))


def with_recoil(share, time):
    """A slow negative tail, which lowers the integral."""
    values = autoregressive(10, 100_000, 2)
    return spectral(values - share * signal.lfilter([1 / time], [1, 1 / time - 1], values))


def started(steps=200, ratio=1.0):
    """Start-ups whose stress relaxes in 10 steps. Their mean is `ratio` times the TTCF's."""
    growth = -10 * ratio * (1 - np.exp(-np.arange(steps + 1) / 10))
    chains = []
    for seed in range(16):
        noise = autoregressive(10, 100 * (steps + 1), seed).reshape(100, 1, -1)
        flux = np.concatenate([noise, -noise], axis=1)
        stress = flux + growth + 0.1 * np.random.default_rng(seed).normal(size=flux.shape)
        chains.append(add_starts({}, stress, flux, np.zeros(100), 1.0, -1e-3))
    return list(Transient(chains, steps, 1.0, 1.0, 1.0).check())


def thermo_of_stress(values):
    with h5py.File(own_file(), "r+") as file:
        stress = file["observables/P_yx/value"]
        stress[:] = values[: len(stress)]
    return sl.thermo("run.h5")


def fitted(model, **options):
    return sl.fit(driven=sample(model, 100_000, 1), dt=0.01, **options)


def second_order(values):
    return fit_second_order(Series(values))


# Sound inputs that many cases share.
PLAIN = cache(partial(text, "step Pxy\n" + rows()))
SERIES, SPECTRAL = cache(partial(Series, X)), cache(partial(spectral, X))
LOG, SHEARED, OWN, STARTED, SIMULATED = map(cache, (log, sheared, own_run, started, simulated))
FITTED = cache(lambda: fitted(driven()))
SLOW = driven(response=Response(tuple(np.poly([-3, -60, -80]).real[1:]), (8.0,)))


def plotted(path):
    Path("lost").touch()
    found = sl.stats(X, dt=1)
    return warned_by(result, lambda: found.try_to_plot(Path(path)))


def short_of_room(free):
    point = Point(Fluid(Parameters(particles=64), None, 1), Steady(1.0))
    with mock.patch("shutil.disk_usage", return_value=mock.Mock(free=free)):
        return settle([point], Goal(0.2, {}), store.Store(Path()), Budget())[0]


def after_flow(rates):
    with TemporaryDirectory() as folder:
        fluid = {"dimensions": 2, "density": 0.7, "particles": 144}
        return sl.viscosity(sl.flow(**fluid, rates=rates, error=0.1, output=folder).rates[0].files)


CASES = {
    "cut_off": (lambda: text("step Pxy\n" + rows()[:-4]), PLAIN),
    "no_line_end": (lambda: text("step Pxy\n" + rows() + "400 1.25\n410 1.25"), PLAIN),
    "title_line": (lambda: text("a run at T = 1.5 today\n" + rows(), column=("2",)), PLAIN),
    "text_between_rows": (lambda: log(more="WARNING: no bond\n" + rows(40, 50)), LOG),
    "repeated_header": (lambda: text(f"step Pxy\n{rows()}step Pxy\n{rows(40, 80)}"), PLAIN),
    "repeated_steps": (lambda: text("step Pxy\n" + rows() + rows(38, 80)), PLAIN),
    "off_stride": (lambda: log(more="393 1.00000\n"), lambda: log(more="400 1.00000\n")),
    "unfinished_run": (lambda: log(end="ERROR: Lost atoms\n"), LOG),
    "variable_time_step": (lambda: log("fix 2 all dt/reset 1 NULL NULL 0.1\n"), LOG),
    "partial_tensor": (lambda: text("step Pxy\n" + rows(), tensor=True), lambda: tensor(1)),
    "unused_in_start": (lambda: configuration(more="charge=1"), configuration),
    "adapted_start": (lambda: configuration(tilt=1), lambda: configuration(tilt=0)),
    "not_a_pressure": (
        lambda: text("step Temp\n" + rows(), column=("2",)).facts["column"],
        lambda: PLAIN().facts["column"],
    ),
    "wrong_component": (lambda: sheared("time Pxx", column="Pxx"), SHEARED),
    "assumed_units": (lambda: sheared(units=None), SHEARED),
    "unsure_stress_unit": (
        lambda: sheared("time v_pxy", units="real"),
        lambda: sheared("time v_pxy", units="real", stress_unit="atm"),
    ),
    "unsure_time_unit": (
        lambda: text("# all times are in ps\ntime Pxy\n" + rows()).facts["dt"],
        lambda: text("time(ps) Pxy\n" + rows()).facts["dt"],
    ),
    "implausible_stress": (lambda: in_real_units(0.02), lambda: in_real_units(200)),
    "overridden": (lambda: sheared(dt=2), lambda: sheared(dt=1)),
    "unrecorded_temperature": (
        lambda: without_thermostat([]).facts["temperature"],
        lambda: without_thermostat([1.0]).facts["temperature"],
    ),
    "other_temperature": (lambda: without_thermostat([0.7]), lambda: without_thermostat([1.0])),
    "unlike_states": (lambda: at_temperatures(1, 1.2), lambda: at_temperatures(1, 1.01)),
    "unsteady_state": (
        lambda: sl.viscosity(table("time Pxy Temp", X, 20 + Y + 9 * (ROW > 999)), volume=1),
        lambda: sl.viscosity(table("time Pxy Temp", X, 20 + Y), volume=1),
    ),
    "blow_up": (lambda: own_run(blow_up="it blew up at step 2100"), OWN),
    "ordered": (lambda: own_run(order_peak=60.0), OWN),
    "long_time_step": (lambda: simulated(dt=0.016, particles=64, steps=20_000), SIMULATED),
    "two_phases": (lambda: stated_findings(RUN, Ending(long_wave_peak=40)), OWN),
    "negative_pressure": (lambda: stretched(0.6), lambda: stretched(0.9)),
    "small_box": (SIMULATED, lambda: simulated(particles=64)),
    "two_dimensional": (
        lambda: sl.viscosity(np.array([[X, Y], [Y, -X]]).T, dt=1, **LJ),
        lambda: sl.viscosity(Y, dt=1, **LJ),
    ),
    "no_slopes": (lambda: related(X - 30), lambda: related(X - 0.3)),
    "round_stride": (lambda: simulated(thermo_every=500), SIMULATED),
    "adapted_table": (lambda: of_sections("A", "A"), lambda: of_sections("A", "B")),
    "unusual_density": (
        lambda: chosen("kob-andersen"),
        lambda: chosen("kob-andersen", density=0.8),
    ),
    "coarse_table": (lambda: of_table(12), lambda: of_table(200)),
    "other_machine": (lambda: other_machine("a", "b"), lambda: other_machine("a", "a")),
    "discarded_checkpoint": (lambda: forced(True), lambda: forced(False)),
    "no_plot": (lambda: plotted("lost/a.png"), lambda: plotted("a.png")),
    "interrupted": (lambda: short_of_room(0), lambda: short_of_room(10**12)),
    "no_file_locks": (lambda: locked(OSError("not supported")), lambda: locked(None)),
    "inherited": (lambda: of_model('["it is short"]'), lambda: of_model("[]")),
    "exploded_end": (lambda: Series(np.append(X, 1e3)), SERIES),
    "unlike_replicas": (lambda: Series([X, Y + 1]), lambda: Series([X, Y])),
    "running_average": (lambda: Series(np.cumsum(X) / (1 + ROW)), SERIES),
    "outlying_start": (lambda: Series(np.append(20, X)), lambda: Series(np.append(3, X))),
    "transient": (lambda: Series(X + 10 * np.exp(-ROW / 300)), SERIES),
    "trend": (lambda: Series(X + 5 * RAMP), SERIES),
    "too_short": (lambda: Series(X[:1500]), SERIES),
    "coarse_sampling": (lambda: spectral(X[::15]), SPECTRAL),
    "anisotropic": (lambda: tensor(1.5), lambda: tensor(1)),
    "nonzero_mean": (lambda: spectral(X + 0.3), SPECTRAL),
    "sampling_bias": (lambda: spectral(autoregressive(1.05, 400_000, 1)), SPECTRAL),
    "rising_spectrum": (lambda: spectral(X + 0.15 * autoregressive(2500, len(X), 3)), SPECTRAL),
    "few_spectrum_points": (lambda: spectral(X[:1500]), SPECTRAL),
    "poor_spectrum_fit": (lambda: spectral(X + 0.4 * np.sin(2 * np.pi * ROW / 300)), SPECTRAL),
    "falling_spectrum": (lambda: with_recoil(0.9, 1500), SPECTRAL),
    "short_replicas": (
        lambda: spectral(list(autoregressive(10, 200_000, 1).reshape(-1, 50))),
        SPECTRAL,
    ),
    "imprecise": (lambda: with_recoil(0.7, 400), SPECTRAL),
    "no_plateau": (lambda: started(steps=20), STARTED),
    "unresolved_viscosity": (lambda: sheared("time Pxy", X), SHEARED),
    "negative_viscosity": (lambda: sheared(shear_rate=-1), SHEARED),
    "ttcf_disagrees": (lambda: started(ratio=2), STARTED),
    "no_viscosity": (lambda: thermo_of_stress(0 * X), lambda: thermo_of_stress(X)),
    "unsound_setup": (lambda: log("fix 1 all viscous 1\n").setup, lambda: log().setup),
    "old_sllod": (lambda: log(SLLOD + DEFORM).setup, lambda: log(SLLOD).setup),
    "friction": (lambda: log("fix 1 all langevin 1 1 1 5\n").setup, lambda: log(SLLOD).setup),
    "solid": (lambda: moving(0 * RAMP), lambda: moving(100 * RAMP)),
    "other_run": (lambda: beside_its_log(20), lambda: beside_its_log(40)),
    "averaged_rows": (
        lambda: beside_its_log(40, "1 10 10").facts["column"],
        lambda: beside_its_log(40).facts["column"],
    ),
    "temperature_swing": (lambda: resonant(), lambda: resonant(thermostat="isokinetic")),
    "flow_in_stress": (lambda: log(DEFORM).setup, lambda: log().setup),
    "unknown_rate": (
        lambda: log(DEFORM.replace("erate", "final")).facts["shear_rate"],
        lambda: log(DEFORM).facts["shear_rate"],
    ),
    "unused_column": (
        lambda: text("time Volume(gal) Pxy\n" + rows().replace(" ", " 1 ")),
        lambda: text("time Volume(nm3) Pxy\n" + rows().replace(" ", " 1 ")),
    ),
    "constant_stretch": (lambda: Series(X * (ROW > 500)), lambda: Series(X.round())),
    "includes_flow": (lambda: log(DEFORM).facts["column"], lambda: log().facts["column"]),
    "few_fit_points": (lambda: second_order(X[::8]), FITTED),
    "single_exponential": (lambda: second_order(X), FITTED),
    "poor_model_fit": (lambda: fitted(SLOW, noise="gaussian"), FITTED),
    "set_aside": (lambda: of_plan("[]"), lambda: of_plan(None)),
    "size_dependence": (lambda: compared(1.1, 1), lambda: compared(1.01, 1)),
    "weak_shear": (lambda: after_flow(None), lambda: after_flow(0)),
    "larger_box": (
        lambda: compared(1.1, 1, may_move=True),
        lambda: compared(1.01, 1, may_move=True),
    ),
    "cutoff_dependence": (lambda: compared(1, 1.1), lambda: compared(1, 1.01)),
    "harsh_cutoff": (lambda: with_formula(), lambda: with_formula(shift="plain")),
    "found_density": (at_pressure, lambda: flow_point(0.3)),
    "chosen_phase": (lambda: at_pressure("liquid"), at_pressure),
    "oscillating": (
        lambda: sl.stats(simulated(shear_rate=0, strain_amplitude=0.5, frequency=5)),
        lambda: sl.stats(simulated()),
    ),
    "beyond_the_fit": (lambda: of_law(3), lambda: of_law(-1)),
    "short_of_error": (lambda: flow_point(0.001), lambda: flow_point(0.3)),
    "no_model": (lambda: fitted(AT_REST, or_gaussian=True), FITTED),
}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_name_has_its_cases():
    # Only the results of earlier releases hold this one.
    assert {*CASES, "helfand_disagrees"} == set(findings.NAMES)


@pytest.mark.parametrize("name", CASES)
def test_fires(name):
    assert name in names(CASES[name][0]())


@pytest.mark.parametrize("name", CASES)
def test_must_not_fire(name):
    assert name not in names(CASES[name][1]())


@pytest.mark.parametrize("name", ["rising_spectrum", "poor_spectrum_fit"])
def test_green_kubo_findings_are_warned_of_and_end_trust(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = CASES[name][0]()
    (finding,) = (x for x in found.findings if x.name == name)
    assert finding.text in found.doubts
    assert finding.text in [str(x.message) for x in caught]
    assert (found.trusted, SPECTRAL().trusted) == (False, True)
