"""Starting files are used whole, remarked on or refused."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import shear_langevin as sl
from md_engine import LennardJones, measure
from md_engine.state import masses_of
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.running.start import set_up

with warnings.catch_warnings(action="ignore"):
    import ase.io

pytestmark = pytest.mark.filterwarnings("ignore:::ase")

N, SIDE, TILT = 216, 5.7, -1.9
EDGES = np.array([[SIDE, 0, 0], [TILT, SIDE, 0], [0, 0, SIDE]])
RNG = np.random.default_rng(1)
SCALED = (np.indices((6, 6, 6)).reshape(3, -1).T + RNG.uniform(0.48, 0.52, (N, 3))) / 6
POSITIONS, IMAGES = SCALED @ EDGES, RNG.integers(-3, 4, (N, 3))
TYPES, SHUFFLED = 1 + (np.arange(N) % 5 == 4), RNG.permutation(N)
TURN = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
BOUNDS = (
    f"-1 {SIDE - 1} xlo xhi\n-1 {SIDE - 1} ylo yhi\n-1 {SIDE - 1} zlo zhi\n{TILT} 0 0 xy xz yz\n"
)
LATTICE = 'Lattice="5.7 0 0 -1.9 5.7 0 0 0 5.7"'
KA = {"potential": "kob-andersen"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words(values):
    return " ".join(map(str, np.ravel(values)))


def rows(template, positions, order=range(N)):
    def row(k):
        kind = TYPES[k]
        names = {"letter": "AB"[kind - 1], "element": ("Ni", "P")[kind - 1], "Z": 26 - 8 * kind}
        return template.format(id=k + 1, type=kind, r=words(positions[k]), mass=kind**2, **names)

    return "".join(row(k) + "\n" for k in order)


def xyz(comment=LATTICE, row="{letter} {r}", positions=POSITIONS):
    return f"{N}\n{comment}\n{rows(row, positions)}"


def data(style="atomic", row="{id} {type} {r}", *, title="", box=BOUNDS, more="", at=POSITIONS - 1):
    atoms = rows(row, at, SHUFFLED)
    return f"LAMMPS{title}\n\n{N} atoms\n2 atom types\n{box}\n{more}\nAtoms # {style}\n\n{atoms}"


def dump(names="id type x y z", row="{id} {type} {r}", at=POSITIONS - 1, box=None):
    box = box or f"xy xz yz pp pp pp\n{TILT - 1} {SIDE - 1} {TILT}" + 2 * f"\n-1 {SIDE - 1} 0"
    return (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{N}\nITEM: BOX BOUNDS {box}\n"
        f"ITEM: ATOMS {names}\n{rows(row, at, SHUFFLED)}"
    )


def started(source, **options):
    """The parameters, the state, and all that was said."""
    if isinstance(source, str):
        Path("start").write_text(source)
        source = Path("start")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parameters, state = set_up(FluidOptions(from_=source, **options), 1, None)
    return parameters, state, " ".join(str(warning.message) for warning in caught)


TURNED = EDGES @ TURN
GENERAL = "".join(f"{words(edge)} {x}vec\n" for edge, x in zip(TURNED, "abc", strict=True))
LABELS = "Atom Type Labels\n\n1 A\n2 B\n\n"
FORMS = {
    "matrix": xyz(f"Lattice={EDGES.tolist()} pbc=[T, T, True]"),
    "braces": xyz(f'"Lattice" = {{{words(EDGES)}}}\tpbc="1 1 1"'),
    "key in a string": xyz(rf'note="a \" Lattice=\"1 1 1\" pbc=F" {LATTICE}'),
    "leading colon": xyz(f"{LATTICE} Properties=:species:S:1:pos:R:3"),
    "atomic numbers": xyz(f"{LATTICE} Properties=pos:R:3:Z:I:1", "{r} {Z}"),
    "plain atomic numbers": xyz(row="{Z} {r}"),
    "Fortran": xyz(row="{letter} {r}D0"),
    "turned XYZ": xyz(f'Lattice="{words(TURNED)}"', positions=POSITIONS @ TURN),
    "two XYZ frames": xyz(positions=POSITIONS / 2) + xyz(),
    "full": data("full", "{id} 0 {type} 0.0 {r} 0 1 0", box=BOUNDS + "0 bonds\n"),
    "charge": data("charge", "{id} {type} 0 {r} # a comment"),
    "molecular": data("molecular", "{id} {id} {type} {r}"),
    "no style": data(""),
    "labels": data(row="{id} {letter} {r}", more=LABELS + "Masses\n\nA 1\nB 1\n"),
    "general": data(box=GENERAL + "1 1 1 abc origin\n", at=POSITIONS @ TURN + 1),
    "scaled": dump("id type xs ys zs", at=SCALED),
    "unwrapped": dump("id type xu yu zu", at=POSITIONS - 1 + IMAGES @ EDGES),
    "scaled and unwrapped": dump("type id xsu ysu zsu", "{type} {id} {r}", SCALED + IMAGES),
    "elements": dump("id element x y z", "{id} {element} {r}"),
    "two frames": "ITEM: UNITS\nlj\nITEM: TIME\n0\n" + dump(at=SCALED) + "ITEM: TIME\n1\n" + dump(),
    "general dump": dump(
        at=POSITIONS @ TURN + 1,
        box="abc origin pp pp pp" + "".join(f"\n{words(edge)} 1" for edge in TURNED),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fluid(form):
    parameters, state, _ = started(FORMS[form], **KA)
    assert (parameters.box_length, state.offset) == pytest.approx((SIDE, TILT))
    apart = state.positions @ np.linalg.inv(EDGES) - SCALED
    np.testing.assert_allclose(apart, np.round(apart), atol=1e-12)
    np.testing.assert_array_equal(state.species, TYPES - 1)
    assert parameters.potential.name == "kob-andersen"


MASSES = "Masses\n\n1 1\n2 4\n"
WITH_MASSES = {
    "data": data(more=MASSES),
    "points": data("sphere", "{id} {type} 0 {mass} {r}"),
    "ASE": xyz(f"{LATTICE} Properties=species:S:1:pos:R:3:masses:R:1", "{letter} {r} {mass}"),
    "XYZ": xyz(f"{LATTICE} Properties=species:S:1:pos:R:3:mass:R:1", "{letter} {r} {mass}"),
    "dump": dump("id type mass x y z", "{id} {type} {mass} {r}"),
}


@pytest.mark.parametrize("form", WITH_MASSES)
@pytest.mark.parametrize("potential", ["kob-andersen", "lj"])
def test_masses_are_used(form, potential):
    parameters, state, said = started(WITH_MASSES[form], potential=potential)
    masses = masses_of(parameters, state)
    np.testing.assert_array_equal(masses, TYPES**2)
    assert np.sum(state.momenta**2 / masses[:, None]) == pytest.approx(3 * N - 3)
    assert "1, 4" in said


@pytest.mark.parametrize(
    "potential", [{"potential": "wca"}, {"potential": lambda r: r**-12, "cutoff": 1.5}]
)
def test_species_that_differ_only_in_mass_feel_the_same_forces(potential):
    light, heavy = (
        measure(*started(text, **potential)[:2])[0]
        for text in (data(row="{id} 1 {r}"), data(more=MASSES))
    )
    np.testing.assert_allclose(heavy, light, atol=1e-9)


def test_mass_of_four_halves_every_rate():
    """Times scale as √m, so the stress at half the shear rate is the same, and η is doubled."""

    def run(mass):
        Path("a.data").write_text(data(row="{id} 1 {r}", more=f"Masses\n\n1 {mass}\n"))
        time = mass**0.5
        options = {"dt": 0.001 * time, "thermostat_time": 0.1 * time, "shear_rate": 1 / time}
        with warnings.catch_warnings(action="ignore"):
            return sl.md(
                from_="a.data", potential="lj", steps=100, equilibration_steps=0, **options
            )

    np.testing.assert_allclose(run(4).stress, run(1).stress, atol=1e-8)


VELOCITIES = "Velocities\n\n" + rows("{id} {r}", SCALED)
OWN_MASSES = {"potential": {"fractions": [0.8, 0.2], "masses": [1, 3]}}
REMARKS = [
    (data(more="Pair Coeffs # lj/cut\n\n1 1.5 0.95\n"), KA, "differ from kob-andersen, the"),
    (data(more="PairIJ Coeffs # lj/cut\n\n1 2 1.5 0.8 2.5\n"), KA, "cut-off = 2.5, not 2."),
    (data(more="Pair Coeffs # lj/cut\n\n1 1 1\n2 0.5 0.88\n"), KA, "agree with kob-andersen"),
    (data(more="Pair Coeffs # morse\n\n1 1 1 1\n"), KA, "(morse) are not used"),
    (data(more=VELOCITIES), KA, "not use its velocities"),
    (data(more="Spins\n\n1 1\n"), KA, "section Spins"),
    (data("full", "{id} 1 {type} -1 {r}"), KA, "molecule numbers, charges"),
    (data(row="{id} 1 {r}", more=MASSES), {}, "mass of type 2"),
    (data(more=MASSES), OWN_MASSES, "1, 4, differ from the potential's own, 1, 3"),
    (dump("id type x y z vx c_pe", "{id} {type} {r} 1 1"), KA, "velocities, column c_pe"),
    (dump(row="{id}0 {type} {r}"), KA, "only part of a fluid"),
    (xyz(f"{LATTICE} temperature=3"), KA, "key temperature"),
    (xyz(row="{letter} {r} 7"), KA, "column 5"),
    (xyz()[:-12], KA, "no line end"),
]


@pytest.mark.parametrize(("text", "options", "remark"), REMARKS, ids=[x[2] for x in REMARKS])
def test_what_is_not_used_is_remarked_on(text, options, remark):
    assert remark in started(text, **options)[2]


def short_md(text, **options):
    Path("start").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        return sl.md(from_="start", steps=10, equilibration_steps=0, **options).parameters


def one_type(coefficients):
    return data(row="{id} 1 {r}", more=coefficients)


@pytest.mark.parametrize(
    "text",
    [
        one_type("Pair Coeffs # lj/cut\n\n1 1 1\n"),
        one_type("PairIJ Coeffs # lj/cut\n\n1 1 1 1 2.5\n"),
        one_type("Pair Coeffs # morse\n\n1 1 1 1\n"),
        data("charge", "{id} 1 -1 {r}"),
    ],
    ids=["no cut-off", "another cut-off", "another style", "charges"],
)
@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
def test_default_potential_does_not_stand_in_for_the_files_own(text):
    with pytest.raises(ValueError, match="Name the interactions with --potential"):
        short_md(text)
    with pytest.raises(ValueError, match="Name the interactions with --potential"):
        sl.flow(from_="start", rates=1)
    assert short_md(text, potential="wca")["potential"] == "wca"


def test_file_that_states_the_default_potential_needs_no_option():
    assert short_md(one_type("PairIJ Coeffs # lj/cut\n\n1 1 1 1 1.12246\n"))["potential"] == "wca"
    assert short_md(data("charge", "{id} 1 0 {r}"))["potential"] == "wca"


def test_lengths_that_look_physical_are_refused_until_someone_vouches_for_them():
    box, at, side = f'Lattice="{words(3.4 * EDGES)}"', 3.4 * POSITIONS, 3.4 * SIDE
    with pytest.raises(ValueError, match=r"add --density 0.0296751\. If it is in physical units"):
        short_md(xyz(box, "Ar {r}", at))
    short_md(xyz(box, "Ar {r}", at), density=0.0296751)
    short_md(xyz(f"{box} units=lj", "Ar {r}", at))
    cube = {"row": "{id} 1 {r}", "at": side * SCALED}
    short_md("ITEM: UNITS\nlj\n" + dump(**cube, box="pp pp pp" + 3 * f"\n0 {side}"))
    bounds = "".join(f"0 {side} {x}lo {x}hi\n" for x in "xyz")
    short_md(data(**cube, box=bounds, title=" data file, units = lj"))


REFUSALS = [
    (data(title=" data file, timestep = 0, units = real"), "units are real.*positions by σ"),
    ("ITEM: UNITS\nmetal\n" + 2 * dump(), "units are metal"),
    (xyz(f"{LATTICE} units=Angstrom"), "units are Angstrom"),
    (xyz(f"{LATTICE} pbc=[T, T, F]"), "not periodic along z"),
    (xyz(f'{LATTICE} pbc="false true true"'), "not periodic along x"),
    (dump().replace("pp pp pp", "pp fs pp"), "not periodic along y"),
    (data("full", "{id} 1 {type} 0 {r}", box=BOUNDS + "108 bonds\n"), "108 bonds"),
    (data("", "{id} 1 {type} 0 {r}"), "name the atom style"),
    (data("ellipsoid"), "atom style is ellipsoid"),
    (data(row="{id} {letter} {r}"), "nor one of its Atom Type Labels"),
    (data(row="1 {type} {r}"), "atom 1 more than once"),
    (data(more="Masses\n\n1 1\n"), "none for the atom type 2"),
    (data(more="Masses\n\n1 1\n2 0\n"), "masses must be positive"),
    (data(box=BOUNDS.replace("0 0 xy", "1 0 xy")), "not cubic"),
    (dump("id type mass x y z", "{id} {type} {id} {r}"), "a type of its own"),
    (dump("id type vx vy vz"), "no positions"),
    (dump() + dump()[:3000], "cut off"),
    (dump() + dump()[:25], "last frame is cut off"),
    (dump().replace("OF ATOMS", "OF ENTRIES"), "lists no atoms"),
    (xyz(row="{letter} {r},"), "is not a number"),
    (xyz(f"{LATTICE} Properties=species:S:1:pos:R:3:mass:R:1"), "has 4 values, where 5"),
    ("LammpS RestartT\0", "restart2data"),
]


@pytest.mark.parametrize(("text", "reason"), REFUSALS, ids=[x[1] for x in REFUSALS])
def test_refusals_give_the_true_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        started(text, **KA)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("scale", [0.01, 100])
def test_overlaps_are_judged_alike_at_any_scale(scale, dimensions):
    potential = LennardJones(sigma=scale, epsilon=scale, cutoff=1.5 * scale)
    options = {"potential": potential, "temperature": scale, "dimensions": dimensions}

    def pair(distance):
        """They meet across the sheared boundary."""
        box = scale * np.array([4, 0, 0, 1.5, 4, 0, 0, 0, 4])
        first, second = scale * np.array([[0.2, 0.1, 0], [1.7, 4.1 - distance, 0]])
        return f'2\nLattice="{words(box)}"\nA {words(first)}\nA {words(second)}\n'

    assert "units" not in started(pair(0.8), **options)[2]
    with pytest.raises(ValueError, match=f"overlap: they are only {0.7 * scale:.3g} apart"):
        started(pair(0.7), **options)


def test_flat_files_need_two_dimensions_and_others_three():
    flat = np.column_stack([np.indices((15, 15)).reshape(2, -1).T[:N], np.zeros(N)])
    for text in (
        data(row="{id} 1 {r}", box="0 15 xlo xhi\n0 15 ylo yhi\n", at=flat),
        dump("id type x y", "{id} 1 {r}", flat[:, :2], "pp pp pp\n0 15\n0 15\n-0.5 0.5"),
        dump("id xs ys zs", "{id} {r}", flat / 15 + [0, 0, 0.5], "pp pp pp\n0 15\n0 15\n-1 1"),
        xyz('Lattice=[15, 15, 0] pbc="T T F"', "A {r}", flat),
    ):
        parameters, state, said = started(text, dimensions=2)
        assert (parameters.density, said) == (pytest.approx(N / 225), "")
        np.testing.assert_allclose(state.positions, flat, atol=1e-12)
        assert not state.momenta[:, 2].any()
        with pytest.raises(ValueError, match="add --dimensions 2"):
            started(text)
    with pytest.raises(ValueError, match=r"three-dimensional.*leave out --dimensions 2"):
        started(data(), dimensions=2, **KA)


@pytest.mark.filterwarnings("ignore:.*is not a liquid")
@pytest.mark.parametrize("dimensions", [2, 3])
def test_run_and_its_exports_give_back_its_last_state(dimensions):
    mixture = {"fractions": [0.75, 0.25], "cutoff": 1.2}
    with warnings.catch_warnings(action="ignore"):
        run = sl.md(
            potential=mixture | {"masses": [1, 4]},
            dimensions=dimensions,
            particles=36,
            density=0.7,
            shear_rate=1.3,
            steps=2000,
            equilibration_steps=0,
            trajectory_every=1000,
        )
    parameters, state, said = started(run)
    assert (parameters.dimensions, parameters.potential.masses, said) == (dimensions, (1, 4), "")
    with pytest.raises(ValueError, match=f"a run in {dimensions} dimensions"):
        started(run, dimensions=5 - dimensions)
    for source in (run, sl.export(run, "a.xyz"), sl.export(run, "a.lammpstrj")):
        *again, said = started(source, potential=mixture, dimensions=dimensions)
        assert again[0].potential.masses == (1, 4)
        assert "does not use" not in said
        np.testing.assert_allclose(measure(*again)[0], measure(parameters, state)[0], atol=1e-8)
    atoms = ase.io.read("a.xyz")
    np.testing.assert_array_equal(atoms.get_masses(), masses_of(parameters, state))
    assert atoms.pbc.tolist() == [True, True, dimensions == 3]
    assert atoms.get_volume() == pytest.approx(36 / 0.7)
    assert atoms.arrays["map_shift"].any()
    assert ase.io.read("a.lammpstrj").get_volume() == pytest.approx(36 / 0.7)
