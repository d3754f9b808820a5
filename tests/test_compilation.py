"""The compiled engines, on a copy of their source with a cold cache."""

import importlib.util
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile
from numba.extending import is_jitted

import ld_engine
import md_engine
from md_engine.compiled import compilation

PROGRAM = """
import sys, numpy as np, ld_engine, md_engine, reference_md
from md_engine.integrator.loop import run_steps
for particles, cutoff in (125, 2 ** (1 / 6)), (260, float(sys.argv[1])):
    potential, pair = md_engine.LennardJones(cutoff=cutoff), reference_md.lennard_jones(cutoff)
    parameters = md_engine.Parameters(particles=particles, shear_rate=2.0, potential=potential)
    state = md_engine.advance(parameters, md_engine.initial_state(parameters, seed=1), 500).state
    box = parameters.box_length, state.offset
    exact = reference_md.forces_energy_virial(state.positions, *box, pair, cutoff)
    error = np.abs(md_engine.measure(parameters, state)[0] - exact[0]).max()
    print(error < 1e-9, end=" ")
model = ld_engine.Model(response=ld_engine.Response((2.0, 1.0)), A=2.0)
print(abs(ld_engine.simulate(model, 10**6, dt=0.04, seed=1).var() - 1) < 0.05, end=" ")
print("cached" if run_steps.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    for package in (md_engine, ld_engine):
        source = Path(package.__file__).parent
        shutil.copytree(
            source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__")
        )

    def start(cutoff=1.2, **variables):
        env = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-c", PROGRAM, str(cutoff)]
        return subprocess.Popen(
            command, cwd=tmp_path, env=env | variables, stdout=subprocess.PIPE, text=True
        )

    return start


def output(process):
    return process.communicate()[0].strip()


def imported(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_variants_compiled_at_once_keep_their_own_code(tmp_path, monkeypatch):
    path = tmp_path / "halving.py"
    path.write_text(
        "from md_engine.compiled.caching import cached\n@cached\ndef half(x): return x / 2\n"
    )
    with monkeypatch.context() as patch:
        # Each job looks at the cache before the other has written to it.
        patch.setattr(IndexDataCacheFile, "_load_index", lambda self: {})
        assert (imported(path).half(3), imported(path).half(0.5)) == (1.5, 0.25)
    half = imported(path).half
    assert (half(3), half(0.5), sum(half.stats.cache_hits.values())) == (1.5, 0.25, 2)
    path.write_text(path.read_text().replace("/ 2", "/ 20"))
    assert imported(path).half(3) == 0.15


@pytest.mark.parametrize("edited", ["parameters.py", "forces/flat.py", "compiled/simd.py"])
def test_an_edit_anywhere_in_the_package_renames_the_cache(edited, tmp_path, monkeypatch):
    assert Path(md_engine.__file__).parent == compilation.PACKAGE
    monkeypatch.setattr(compilation, "PACKAGE", tmp_path)
    (tmp_path / edited).parent.mkdir(exist_ok=True)
    names = []
    for text in ("A = 48", "A = 48", "A = 47"):
        (tmp_path / edited).write_text(text)
        names.append(compilation.entry_point(lambda: 0).py_func.__qualname__)
    assert names[0] == names[1] != names[2]


@pytest.mark.parametrize("package", [md_engine, ld_engine])
def test_no_compiled_function_uses_fastmath(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    modules = [importlib.import_module(x.name) for x in found]
    functions = [x for module in modules for x in vars(module).values() if is_jitted(x)]
    assert len(functions) >= 5
    assert [x for x in functions if x.targetoptions.get("fastmath")] == []


@pytest.mark.slow
def test_cache_serves_a_crowd_and_never_stale_code(start, tmp_path):
    assert {output(x)[:14] for x in [start(), start()]} == {"True True True"}
    assert output(start()) == "True True True cached"
    for damage in (lambda x: x[:999] + bytes(99) + x[1098:], lambda x: x[:9]):
        for path in tmp_path.glob("ld_engine/__pycache__/*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert output(start()) == "True True True cached"
    for path in tmp_path.glob("md_engine/integrator/__pycache__/*.nbc"):
        path.write_bytes(b"")
    assert output(start()) == "True True True compiled"
    forces = tmp_path / "md_engine/forces/laws.py"
    forces.write_text(forces.read_text().replace("1.0 / squares", "0.99 / squares"))
    assert output(start()) == "False False True compiled"


@pytest.mark.slow
def test_right_without_avx_and_without_any_writable_cache(start, tmp_path):
    # Files in place of the cache folders stop even root from writing there.
    for blocked in ("md_engine/integrator/__pycache__", "ld_engine/__pycache__", "home"):
        (tmp_path / blocked).touch()
    home = str(tmp_path / "home")
    process = start(cutoff=2.5, NUMBA_CPU_NAME="generic", HOME=home, XDG_CACHE_HOME=home)
    assert output(process) == "True True True compiled"
