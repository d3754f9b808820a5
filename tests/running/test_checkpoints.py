"""Real processes, really killed."""

import resource
import shutil
import signal
import time

import h5py
import numpy as np
import pytest

RUN = ("md", "--particles", 64, "--shear-rate", 1, "--seed", 3, "--equilibration-steps", 200_000)
STEPS = 1_500_003
EAGER = ("--checkpoint-seconds", 0)


def observables(path):
    with h5py.File(path) as file:
        return {name: group["value"][:] for name, group in file["observables"].items()}


def assert_same_series(path, expected, steps=STEPS):
    for name, values in observables(path).items():
        stride = 10 if name == "P_yx" else 397
        np.testing.assert_array_equal(values, expected[name][: steps // stride])


@pytest.fixture(scope="module")
def whole(tmp_path_factory, command_in):
    folder = tmp_path_factory.mktemp("whole")
    command_in(folder)(*RUN, "--steps", STEPS, "-o", "run.h5")
    return observables(folder / "run.h5")


def wait_for_a_new_save(process, folder, name="run.h5.checkpoint/state.npz"):
    def stamp():
        try:
            return (folder / name).stat().st_mtime_ns
        except FileNotFoundError:
            return None

    before = stamp()
    while stamp() in (before, None) and process.poll() is None:
        time.sleep(0.001)


def interrupted(command, number=signal.SIGKILL, delay=0.0, saves=1, steps=STEPS):
    process = command.start(*RUN, "--steps", steps, *EAGER, "-o", "run.h5")
    for _ in range(saves):
        wait_for_a_new_save(process, command.folder)
    time.sleep(delay)
    process.send_signal(number)
    return process.communicate()[1], process.returncode


def test_run_killed_again_and_again_is_bit_identical(command, whole):
    rng = np.random.default_rng(1)
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        message, code = interrupted(command, number, delay=rng.uniform(0, 0.05), steps=10 * STEPS)
        assert code == (-number if number == signal.SIGKILL else 128 + number)
        assert number == signal.SIGKILL or "same command resumes" in message
        assert not (command.folder / "run.h5").exists()
    # Once more while the result itself is being written.
    process = command.start(*RUN, "--steps", STEPS, "-o", "run.h5")
    wait_for_a_new_save(process, command.folder, ".run.h5.partial")
    process.kill()
    assert "resuming from step" in process.communicate()[1]
    command(*RUN, "--steps", STEPS, "-o", "run.h5")
    assert_same_series(command.folder / "run.h5", whole)
    assert not list(command.folder.glob(".*"))


@pytest.mark.parametrize("room", [300_000, 1_300_000], ids=["mid-run", "in the result"])
def test_full_disk_loses_nothing(command, whole, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    arguments = (*RUN, "--steps", STEPS, *EAGER, "-o", "run.h5")
    assert "disk or quota is full" in command.refusal(*arguments, preexec_fn=limit)
    assert not (command.folder / "run.h5").exists()
    assert "resuming from step" in command(*arguments).stderr
    assert_same_series(command.folder / "run.h5", whole)
    assert [path.name for path in command.folder.iterdir()] == ["run.h5"]


def test_finished_run_is_extended_and_protected(command, whole):
    path = command.folder / "run.h5"
    command(*RUN, "--steps", 12_345, "-o", path)
    assert "resuming from step 12,345" in command(*RUN, "--steps", 50_000, "-o", path).stderr
    assert_same_series(path, whole, 50_000)
    before = path.read_bytes()
    assert "already complete" in command(*RUN, "--steps", 50_000, "-o", path).stderr
    assert "longer run" in command.refusal(*RUN, "--steps", 100, "-o", path)
    assert "seed is 3, not 4" in command.refusal(*RUN, "--seed", 4, "--steps", 50_000, "-o", path)
    assert path.read_bytes() == before
    command(*RUN, "--seed", 4, "--steps", 100, "--force", "-o", path)
    assert len(observables(path)["P_yx"]) == 10


def test_kept_checkpoint_outlives_its_result(command, whole):
    path = command.folder / "run.h5"
    for steps, resumed in ((30_000, None), (10_000, "30,000"), (40_000, "30,000")):
        message = command(*RUN, "--steps", steps, "--checkpoint", "kept", "-o", path).stderr
        assert resumed is None or f"resuming from step {resumed}" in message
        assert_same_series(path, whole, steps)
        path.unlink()


def test_foreign_or_damaged_checkpoint_is_never_used(command, whole):
    interrupted(command, saves=3, steps=10 * STEPS)
    folder, spare = command.folder / "run.h5.checkpoint", command.folder / "spare"
    shutil.copytree(folder, spare)
    arguments = (*RUN, "--steps", 20_000, "-o", "run.h5")
    assert "density is 0.8, not 0.7" in command.refusal(*arguments, "--density", 0.7)
    for name, cut in (("state.npz", False), ("stress.f64", False), ("thermo.f64", True)):
        data = bytearray((spare / name).read_bytes())
        data[1000] ^= 1
        shutil.copytree(spare, folder, dirs_exist_ok=True)
        (folder / name).write_bytes(data[:500] if cut else data)
        assert "is damaged" in command.refusal(*arguments)
    assert "discarding" in command(*arguments, "--force").stderr
    assert_same_series(command.folder / "run.h5", whole, 20_000)


def test_damaged_result_is_neither_read_nor_extended(command):
    path = command.folder / "run.h5"
    command(*RUN, "--steps", 20_000, "-o", path)
    with h5py.File(path) as file:
        start = file["observables/P_yx/value"].id.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[start + 100] ^= 1
    path.write_bytes(data)
    assert "damaged" in command.refusal("stats", path)
    assert "damaged" in command.refusal(*RUN, "--steps", 30_000, "-o", path)


def test_two_processes_cannot_write_one_run(command):
    first = command.start(*RUN, "--steps", 10**9, *EAGER, "-o", "run.h5")
    try:
        wait_for_a_new_save(first, command.folder)
        assert "another process" in command.refusal(*RUN, "--steps", 100, "--force", "-o", "run.h5")
    finally:
        first.kill()
        first.communicate()


def test_blow_up_in_equilibration_leaves_nothing(command):
    message = command.refusal("md", "--steps", 1000, "--dt", 0.05, "-o", "run.h5")
    assert "blew up at step" in message
    assert "time step" in message
    assert not any(command.folder.iterdir())
