"""A stored state is checked before any of its numbers becomes an index."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import shear_langevin as sl
from md_engine import BlowUpError, LennardJones, Parameters, advance, initial_state
from md_engine.simulation import verify
from md_engine.startup import switch_on

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

FLUIDS = {"flat": {}, "rows": {"potential": LennardJones(cutoff=2.5)}}


def stored(fluid):
    parameters = Parameters(shear_rate=1.0, **FLUIDS[fluid])
    return parameters, advance(parameters, initial_state(parameters, seed=1), 100).state


def with_entry(state, name, place, value):
    values = np.array(getattr(state.memory, name))
    values.reshape(-1).view(values.dtype[0] if values.dtype.names else values.dtype)[place] = value
    changed = values if values.ndim else values.item()
    return replace(state, memory=replace(state.memory, **{name: changed}))


@pytest.mark.parametrize("fluid", FLUIDS)
@pytest.mark.parametrize("value", [2, 4 * 10**4, 2**32 - 4])
def test_no_index_out_of_range_passes(fluid, value):
    parameters, state = stored(fluid)
    verify(parameters, state)
    lists = ["inner", "labels"] + ["outer"] * (fluid == "flat")
    for name in lists:
        for place in (*range(6), -1):
            if (name, value) == ("labels", 2) and state.memory.labels[place] == 2:
                continue
            with pytest.raises(ValueError, match="neighbour lists do not fit"):
                advance(parameters, with_entry(state, name, place, value), 10)


@pytest.mark.parametrize("fluid", FLUIDS)
@pytest.mark.parametrize("value", [np.nan, 1e300])
@pytest.mark.parametrize("name", ["anchors", "momenta", "scale", "offset_at_search", "clearance"])
def test_no_number_that_leads_to_an_index_passes(fluid, name, value):
    parameters, state = stored(fluid)
    with pytest.raises(ValueError, match="neighbour lists do not fit"):
        advance(parameters, with_entry(state, name, 0, value), 10)


@pytest.mark.parametrize("fluid", FLUIDS)
@pytest.mark.parametrize("name", ["labels", "momenta", "anchors", "inner", "outer"])
def test_no_array_of_another_shape_or_type_passes(fluid, name):
    parameters, state = stored(fluid)
    for wrong in (np.zeros((3, 2)), np.zeros(7, np.uint32), 1.0):
        damaged = replace(state, memory=replace(state.memory, **{name: wrong}))
        with pytest.raises(ValueError, match="neighbour lists do not fit"):
            advance(parameters, damaged, 10)


def test_rows_must_come_in_twos():
    parameters, state = stored("rows")
    with pytest.raises(ValueError, match="wrong indices"):
        advance(
            parameters,
            replace(state, memory=replace(state.memory, inner=state.memory.inner[1:])),
            1,
        )


@pytest.mark.parametrize("fluid", FLUIDS)
def test_lists_that_lack_pairs_are_found_by_their_forces(fluid):
    parameters, state = stored(fluid)
    memory = replace(state.memory, inner=state.memory.inner[40:])
    with pytest.raises(ValueError, match="wrong forces"):
        verify(parameters, replace(state, memory=memory))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"species": np.full(125, 200)}, "species must be"),
        ({"offset": 1e30}, "within 1e"),
        ({"positions": np.full((125, 3), 1e30)}, "within 1e"),
        ({"step": 0.5}, "whole number"),
    ],
)
def test_start_ups_check_their_state_as_runs_do(change, message):
    parameters, state = stored("flat")
    with pytest.raises(ValueError, match=message):
        advance(parameters, replace(state, **change), 10)
    with pytest.raises(ValueError, match=message):
        switch_on(parameters, replace(state, **change), starts=1, spacing=1, steps=1)


@pytest.mark.parametrize("particles", [125, 300])
def test_a_nan_is_a_blow_up_before_it_is_searched_for(particles):
    parameters = Parameters(particles=particles, shear_rate=90.0)
    state = initial_state(parameters, seed=1)
    with pytest.raises(BlowUpError, match="step 1:"):
        advance(parameters, replace(state, friction=-1e300), 10)


@pytest.mark.parametrize("potential", ["wca", "lj"])
def test_damaged_run_is_named_and_left_alone(command, potential):
    line = ("md", "--potential", potential, "--equilibration-steps", 100, "-o", "run.h5")
    path = command.folder / "run.h5"
    sl.md(potential=potential, equilibration_steps=100, steps=100, output=path)
    with h5py.File(path, "r+") as file:
        entries = file["parameters/restart/memory_inner"][:]
        entries.view(np.uint32).reshape(-1)[2] = 4 * 10**8
        file["parameters/restart/memory_inner"][:] = entries
    before = path.read_bytes()
    assert "run.h5 is damaged (the stored neighbour" in command.refusal(*line, "--steps", 200)
    assert path.read_bytes() == before
    again = sl.md(potential=potential, equilibration_steps=100, steps=200, output=path, force=True)
    assert again.samples == 20


def test_damaged_start_up_is_named(tmp_path):
    options = {"particles": 16, "shear_rate": 1, "equilibration_steps": 100, "steps": 5}
    options |= {"chains": 2, "spacing": 5, "output": tmp_path / "s.h5"}
    sl.startup(**options, starts=4)
    with h5py.File(tmp_path / "s.h5", "r+") as file:
        file["chains/1/state/memory_labels"][3] = 10**6
    with pytest.raises(ValueError, match=r"s\.h5 is damaged.*wrong labels"):
        sl.startup(**options, starts=8)


def test_damaged_checkpoint_is_named(tmp_path):
    source = Path(__file__).parents[1] / "stored" / "version1/md.h5.checkpoint"
    folder = shutil.copytree(source, tmp_path / source.name)
    with np.load(folder / "state.npz") as archive:
        arrays = dict(archive)
    arrays["memory_outer"]["j"][0] = 4 * 10**8
    np.savez(folder / "state.npz", **arrays)
    with pytest.raises(ValueError, match=r"checkpoint .* is damaged.*wrong indices"):
        sl.md(
            particles=16,
            shear_rate=1,
            equilibration_steps=1000,
            steps=3000,
            output=tmp_path / "md.h5",
        )
