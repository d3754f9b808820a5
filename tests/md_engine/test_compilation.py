"""The cache of compiled code. test_cluster.py has the whole engine compiled by a crowd of jobs."""

import ast
import importlib
import os
import pkgutil
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching as numba_caching
from numba.extending import is_jitted

import ld_engine
import md_engine
from md_engine.compiled import caching, compilation

CALLEE = '''"""Halves."""
import numba
@numba.njit
def half(x):
    return x / 2  # exactly
'''
CALLER = """
import sys, pathlib, callee
from md_engine.compiled.caching import cached
def half(x): return callee.half(x)
half = cached(half, [pathlib.Path(callee.__file__)])
print([half(eval(x)) for x in sys.argv[1:]], "cached" if half.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)

    def start(*numbers, env=None, **options):
        return subprocess.Popen(
            [sys.executable, "-B", "caller.py", *map(str, numbers)],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": ""} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    return start


def output(process):
    return process.communicate()[0].strip()


def test_variants_compiled_at_once_keep_their_own_code(start):
    assert [*map(output, [start(3), start(0.5)])] == ["[1.5] compiled", "[0.25] compiled"]
    assert [*map(output, [start(3), start(0.5)])] == ["[1.5] cached", "[0.25] cached"]


def test_damaged_or_stale_code_never_runs_and_prose_recompiles_nothing(start, tmp_path):
    assert output(start(3)) == "[1.5] compiled"
    (path,) = tmp_path.glob("__pycache__/*")
    for damage in (lambda x: x[:999] + bytes(99) + x[1098:], lambda x: x[:9], lambda x: b""):
        path.write_bytes(damage(path.read_bytes()))
        assert output(start(3)) == "[1.5] compiled"
    (tmp_path / "callee.py").write_text(CALLEE.replace("Halves", "It\nhalves").replace("ex", "in"))
    (tmp_path / "caller.py").write_text("# Calls.\n\n" + CALLER)
    assert output(start(3)) == "[1.5] cached"
    (tmp_path / "callee.py").write_text(CALLEE.replace("/ 2", "/ 20"))
    assert output(start(3)) == "[0.15] compiled"


def test_job_compiles_for_itself_without_any_writable_folder(start, tmp_path):
    # Files in place of the cache folders stop even root from writing there.
    for blocked in ("__pycache__", "home"):
        (tmp_path / blocked).touch()
    home = str(tmp_path / "home")
    assert output(start(3, env={"HOME": home, "XDG_CACHE_HOME": home})) == "[1.5] compiled"


def test_job_compiles_for_itself_and_names_a_full_folder_once(start, tmp_path):
    said = output(
        start(3, 0.5, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
    )
    assert said.endswith("[1.5, 0.25] compiled")
    assert said.count(f"cannot be kept in {tmp_path / '__pycache__'}") == 1
    assert list(tmp_path.glob("__pycache__/*")) == []


def test_a_rename_in_numba_is_loud(monkeypatch):
    initialise = numba_caching.Cache.__init__

    def renamed(self, function):
        initialise(self, function)
        self._files = vars(self).pop("_cache_file")

    monkeypatch.setattr(numba_caching.Cache, "__init__", renamed)
    with pytest.raises(ImportError, match=f"numba {numba.__version__} has no .*_cache_file"):
        caching.cached(lambda: 0)


def without_docstrings(text):
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return "".join(ast.unparse(tree).split())


@pytest.mark.parametrize("package", [md_engine, ld_engine])
def test_the_caches_key_leaves_out_prose_alone(package):
    for path in Path(package.__file__).parent.rglob("*.py"):
        lines = caching.code_of(path).splitlines()
        # A body that was a docstring alone needs one again.
        for k, line in enumerate(lines):
            indent, after = len(line) - len(line.lstrip()), [*lines, "end"][k + 1]
            if line.endswith(":") and not after[: indent + 1].isspace():
                lines[k] += ' "prose"' * line.lstrip().startswith(("def", "class"))
        kept = without_docstrings("\n".join(lines))
        assert kept == without_docstrings(path.read_text(encoding="utf-8")), path


@pytest.mark.parametrize("edited", ["parameters.py", "forces/flat.py", "compiled/simd.py"])
def test_an_edit_anywhere_in_the_package_renames_the_cache(edited, tmp_path, monkeypatch):
    assert Path(md_engine.__file__).parent == compilation.PACKAGE
    shutil.copytree(
        compilation.PACKAGE, tmp_path, dirs_exist_ok=True, ignore=lambda *_: ["__pycache__"]
    )
    monkeypatch.setattr(compilation, "PACKAGE", tmp_path)
    names = []
    for text in ("A = 48", "A = 48", "A = 47"):
        (tmp_path / edited).write_text(text)
        names.append(compilation.entry_point(lambda: 0)._cache._cache_file._path(()))
    assert names[0] == names[1] != names[2]


@pytest.mark.parametrize("package", [md_engine, ld_engine])
def test_no_compiled_function_uses_fastmath(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    modules = [importlib.import_module(x.name) for x in found]
    functions = [x for module in modules for x in vars(module).values() if is_jitted(x)]
    assert len(functions) >= 5
    assert [x for x in functions if x.targetoptions.get("fastmath")] == []
