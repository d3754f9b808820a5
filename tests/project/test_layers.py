"""Each package imports only from those below it, and no modules import each other."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import shear_langevin

APPLICATION = (
    "cli study api conducting results cluster campaign measuring running figures readers storage "
    "model"
)
PACKAGES = "shear_langevin", "analysis", "ld_engine", "md_engine"
LAYERS = [*(f"shear_langevin.{x}" for x in APPLICATION.split()), *PACKAGES[1:]]


def imports(text, package):
    """Yield the full name of everything that a module in `package` imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def modules(top):
    """Yield the name of each module in a package, with all that it imports."""
    folder = Path(import_module(top).__file__).parent
    for path in folder.rglob("*.py"):
        parts = [top, *path.relative_to(folder).with_suffix("").parts]
        names = set(imports(path.read_text(encoding="utf-8"), ".".join(parts[:-1])))
        yield ".".join(parts).removesuffix(".__init__"), names


def test_every_form_of_import_is_seen():
    text = "import a.x\nfrom a import y\ndef f():\n from ... import z\n from ..w import v"
    assert list(imports(text, "a.b.c")) == ["a.x", "a.y", "a.z", "a.b.w.v"]


def test_every_package_is_a_layer():
    found = Path(shear_langevin.__file__).parent.glob("*/__init__.py")
    assert {path.parent.name for path in found} == set(APPLICATION.split())


def test_layers_import_only_from_below():
    for rank, layer in enumerate(LAYERS):
        above = tuple(f"{name}." for name in LAYERS[:rank])
        for module, names in modules(layer):
            assert [x for x in names if f"{x}.".startswith(above)] == [], module


def test_no_modules_import_each_other():
    found = {module: names for top in PACKAGES for module, names in modules(top)}
    graph = {
        module: {x if x in found else x.rpartition(".")[0] for x in names} & found.keys()
        for module, names in found.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(found)


def test_api_holds_only_the_commands():
    found = {name.rpartition(".")[2] for name, _ in modules("shear_langevin.api")}
    assert found - {"api"} <= set(shear_langevin.__all__)
