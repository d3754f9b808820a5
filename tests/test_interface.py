"""What programs written against a release rely on: its options, keywords and JSON.

Each `stored/version*/interface.json` was written by running this file with that release.
"""

import contextlib
import inspect
import json
import warnings
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import analysis
import ld_engine
import md_engine
import shear_langevin
from shear_langevin.cli.app import app

STORED = Path(__file__).with_name("stored")
LINES = [
    "stats version1/md.h5",
    "thermo version1/md.h5",
    "viscosity version1/md.h5",
    "viscosity rest.h5 --volume 156.25 --temperature 1 --units lj",
    "fit --equilibrium rest.h5 --driven driven.h5 -o model.json",
    "fit --driven driven.h5 --order 3,0 -o model.json",
    "relation driven.h5 --volume 1 --temperature 1 --units lj --shear-rate 0.1",
    "startup --particles 16 --shear-rate 0.1 --starts 4 --steps 4 --chains 2 --spacing 5"
    " --equilibration-steps 200 -o starts.h5",
]
# These belong to the Green-Kubo estimator, whose method the releases do not share.
ESTIMATED = {f"/{x}/{y}" for x in ("viscosity", "einstein_helfand") for y in ("value", "error")}
ESTIMATED |= {"/tail_allowance", "/effective_points", "/cost_zscore", "/criterion_zscore"}
CORRECTED = {LINES[3]: ESTIMATED}


def options():
    """Each command's flags, with their defaults."""
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: repr(x.default) for x in command.params for flag in x.opts}
        for name, command in commands.items()
        if not command.hidden
    }


def signatures():
    """The arguments of every public name, in order, with their kinds and plain defaults."""
    found = {}
    for package in (analysis, ld_engine, md_engine, shear_langevin):
        for name in package.__all__:
            item = getattr(package, name)
            is_called = inspect.isfunction(item) or package in (ld_engine, md_engine)
            is_called |= name in ("Series", "Estimate", "Startup")
            arguments = inspect.signature(item).parameters if is_called and callable(item) else {}
            found[f"{package.__name__}.{name}"] = {
                key: [x.kind.name, x.default if isinstance(x.default, str | int | float) else None]
                for key, x in arguments.items()
            }
    return found


def printed(folder):
    import synthetic

    for name, model in (("rest", synthetic.AT_REST), ("driven", synthetic.driven(F=450))):
        shear_langevin.ld(model, samples=1e5, dt=0.01, scheme="exact", output=folder / f"{name}.h5")
    found = {}
    for line in LINES:
        words = [str(STORED / x) if "/" in x else x for x in line.split()]
        with warnings.catch_warnings(action="ignore"):
            output = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        found[line] = dict(leaves(json.loads(output.stdout)))
    return found


def leaves(content, path=""):
    """Every key, with its value if that is a number. Of a list, the first entry stands for all."""
    if isinstance(content, dict):
        for key, entry in content.items():
            yield from leaves(entry, f"{path}/{key}")
    elif isinstance(content, list) and content and not isinstance(content[0], str):
        yield from leaves(content[0], f"{path}/0")
    else:
        yield path, content if type(content) in (int, float) else None


@pytest.fixture(scope="module", params=["version2", "version3"])
def frozen(request):
    return json.loads((STORED / request.param / "interface.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def present_json(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("json")):
        return printed(folder)


def test_every_option_remains_with_its_default(frozen):
    present = options()
    for name, flags in frozen["options"].items():
        assert flags.items() <= present[name].items(), name


def test_every_public_name_takes_its_arguments(frozen):
    present = signatures()
    for name, arguments in frozen["signatures"].items():
        assert {key: present[name].get(key) for key in arguments} == arguments, name
        ordered = [key for key, (kind, _) in arguments.items() if kind != "KEYWORD_ONLY"]
        assert list(present[name])[: len(ordered)] == ordered, name


def test_json_keeps_its_keys_and_numbers(frozen, present_json):
    for line, found in present_json.items():
        released = frozen["json"][line]
        assert set(released) <= set(found), line
        if not line.startswith("startup"):  # MD's rounding may change between releases
            numbers = {key: x for key, x in released.items() if x is not None}
            numbers.pop("/format_version", None)  # which rises with the format
            numbers = {key: numbers[key] for key in numbers.keys() - CORRECTED.get(line, set())}
            assert {key: found[key] for key in numbers} == pytest.approx(numbers, rel=1e-3), line


def test_green_kubo_agrees_with_the_releases(frozen, present_json):
    released, found = frozen["json"][LINES[3]], present_json[LINES[3]]
    assert (
        abs(found["/viscosity/value"] - released["/viscosity/value"]) < released["/viscosity/error"]
    )


if __name__ == "__main__":
    content = {"options": options(), "signatures": signatures(), "json": printed(Path.cwd())}
    Path("interface.json").write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
