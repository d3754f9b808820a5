"""The kernels read only what was written, and give the same numbers on every processor."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import fenced_kernels
import numpy as np
import pytest


def fenced_run(folder, name, **variables):
    # glibc then fills fresh memory with garbage, where it would often happen to hold zeros.
    env = os.environ | {"MALLOC_PERTURB_": "165"} | variables
    files = folder / "starts.npz", folder / f"{name}.npz"
    command = [sys.executable, "-X", "faulthandler", fenced_kernels.__file__, *files]
    result = subprocess.run(command, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]
    with np.load(files[1]) as found:
        return dict(found)


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    folder = tmp_path_factory.mktemp("processors")
    fenced_kernels.write_starts(folder / "starts.npz")
    return folder, fenced_run(folder, "native")


def test_the_fluids_take_every_path():
    paths = {
        (type(x.potential), x.has_flat_list, x.dimensions, x.density)
        for x in (fenced_kernels.parameters_of(*fluid) for fluid in fenced_kernels.FLUIDS)
    }
    assert len(paths) == 4 * 2 * 2


def test_a_fence_stops_a_read_of_one_more_number():
    program = (
        "import ctypes, numpy, fenced_kernels; x = fenced_kernels.fenced(numpy.ones(5), True);"
        "print(x.sum(), flush=True); ctypes.string_at(x.ctypes.data + 40, 8)"
    )
    folder = Path(fenced_kernels.__file__).parent
    result = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True)
    assert (result.stdout.strip(), result.returncode < 0) == (b"5.0", True)


@pytest.mark.slow
@pytest.mark.xdist_group("processors")
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it runs code for x86-64")
@pytest.mark.parametrize("processor", ["haswell", "x86-64"])
def test_every_variant_agrees_with_the_native_run(native, processor):
    folder, expected = native
    found = fenced_run(folder, processor, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    assert len(found) == len(fenced_kernels.FLUIDS)
    for fluid, records in expected.items():
        np.testing.assert_allclose(found[fluid], records, rtol=1e-8, atol=1e-8, err_msg=fluid)
