"""What is kept of a run that blows up or outruns its table."""

import pickle
import re

import numpy as np
import pytest

import shear_langevin as sl
from md_engine import BlowUpError, interpolate
from shear_langevin.running import md_blocks

pytestmark = pytest.mark.filterwarnings("ignore")

FLUID = {"particles": 32, "shear_rate": 1, "dt": 0.002, "equilibration_steps": 500}
LONG = 10**6


def table(inner):
    r = np.linspace(inner, 2 ** (1 / 6), 200)
    return interpolate(r, 4 * (r**-12 - r**-6) + 1, 48 * r**-13 - 24 * r**-7)


SHORT, MENDED = table(0.88), table(0.7)


def failure(command, **options):
    with pytest.raises(BlowUpError) as caught:
        command(**options)
    return caught.value


@pytest.mark.parametrize("block", [60, LONG])
def test_kept_series_is_the_run_up_to_the_failure(tmp_path, monkeypatch, block):
    monkeypatch.setattr(md_blocks, "steps_per_block", lambda _: block)
    options = FLUID | {"potential": SHORT, "tensor": True, "trajectory_every": 170}
    options["thermo_every"] = 37  # so that even an early failure leaves enough records to read
    error = failure(sl.md, **options, steps=LONG, checkpoint_seconds=0, output=tmp_path / "a.h5")
    assert list(tmp_path.iterdir()) == [error.kept]
    assert str(error.kept) in str(pickle.loads(pickle.dumps(error)))
    sound = sl.md(**options, steps=error.step - 100)
    for name in ("P_yx", "P_xx", "temperature"):
        kept, expected = (sl.read_series(x, column=name) for x in (error.kept, sound))
        np.testing.assert_array_equal(kept.replicas[0][:], expected.replicas[0][:])
    frames = [sl.export(x, tmp_path / f"{k}.xyz") for k, x in enumerate((error.kept, sound))]
    assert frames[0].read_bytes() == frames[1].read_bytes()


def test_every_analysis_doubts_it(tmp_path, ask):
    options = FLUID | {"potential": SHORT, "trajectory_every": LONG, "sample_every": 2}
    error = failure(sl.md, **options, steps=LONG, output="a.h5")
    cause = f"outran its table at step {error.step}"
    for command in ("stats", "viscosity", "thermo", "fit -o m.json --noise gaussian --driven"):
        assert cause in " ".join(ask(f"{command} {error.kept}")["doubts"])
    assert cause in ask(f"export {error.kept} -o a.csv")


@pytest.mark.parametrize("folder", [None, "saved"])
def test_nothing_that_follows_harms_it(tmp_path, monkeypatch, caplog, folder):
    monkeypatch.chdir(tmp_path)
    options = FLUID | {"potential": SHORT, "output": "a.h5", "checkpoint": folder}
    finished = sl.md(**options, steps=500)
    before = finished.path.read_bytes()
    first = failure(sl.md, **options, steps=LONG)
    assert finished.path.read_bytes() == before
    np.testing.assert_array_equal(sl.read_series(first.kept).replicas[0][:50], finished.stress)

    finished.path.unlink()  # as Snakemake does
    with caplog.at_level("INFO", "shear_langevin"):
        assert str(failure(sl.md, **options, steps=LONG)) == str(first)
    assert f"resuming from step {first.step - 100:,}" in caplog.text
    assert not finished.path.exists()
    np.testing.assert_array_equal(sl.md(**options, steps=500).stress, finished.stress)
    stress = sl.read_series(first.kept).replicas[0][:]
    assert len(stress) == (first.step - 100) // 10

    kept = first.kept.read_bytes()
    assert failure(sl.md, **options, steps=LONG, seed=2, force=True).kept != first.kept
    mended = sl.md(**options | {"potential": MENDED}, steps=first.step + 100, force=True)
    assert not any("failed" in doubt for doubt in mended.doubts)
    assert sl.md(from_=first.kept, potential=MENDED, steps=100, equilibration_steps=0).samples == 10
    assert first.kept.read_bytes() == kept


def test_mended_run_needs_no_force(tmp_path):
    options = FLUID | {"steps": 20_000, "output": tmp_path / "a.h5", "equilibration_steps": 0}
    # Without a thermostat, shear heats the fluid until the time step is too long.
    error = failure(sl.md, **options | {"shear_rate": 3}, thermostat="none")
    assert re.search(r"blew up at step \d+.*kept in", str(error))
    assert sl.md(**options).samples == 2000
    assert any("blew up" in doubt for doubt in sl.stats(error.kept).doubts)


def test_no_file_is_named_where_none_is_kept(tmp_path):
    options = FLUID | {"potential": SHORT, "steps": LONG}
    assert "kept" not in str(failure(sl.md, **options))
    assert not failure(sl.md, **options, sample_every=LONG, output=tmp_path / "a.h5").kept
    assert not any(tmp_path.iterdir())


def test_finished_starts_are_kept(tmp_path):
    path, short = tmp_path / "s.h5", table(0.888)
    options = FLUID | {"steps": 50, "spacing": 50, "chains": 8, "output": path, "starts": 4000}
    error = failure(sl.startup, **options, potential=short, cores=1, checkpoint_seconds=0)
    assert list(tmp_path.iterdir()) == [error.kept]
    kept = sl.Startup(error.kept)
    assert 8 < kept.transient.starts < 4000
    assert any("outran its table" in doubt for doubt in kept.doubts)

    assert failure(sl.startup, **options, potential=short).kept == error.kept
    other = failure(sl.startup, **options | {"output": tmp_path / "t.h5"}, potential=short, cores=3)
    sl.startup(**options | {"starts": 8}, potential=MENDED)
    assert sl.Startup(error.kept).to_dict() == kept.to_dict()
    assert sl.Startup(other.kept).to_dict()["growth"] == kept.to_dict()["growth"]
