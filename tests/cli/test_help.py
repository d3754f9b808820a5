"""Every help page can be read whole at 80 columns, and ends with an example."""

import re
import shlex
from functools import cache
from typing import Literal, get_args, get_origin

import pytest
import typer
from typer import rich_utils
from typer.testing import CliRunner

from shear_langevin.cli.app import app
from shear_langevin.cli.commands import COMMANDS

PROGRAM = typer.main.get_command(app)
PAGES = {"": PROGRAM} | {name: x for name, x in PROGRAM.commands.items() if not x.hidden}
every_page = pytest.mark.parametrize("name", PAGES)


@cache
def page(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rich_utils, "MAX_WIDTH", 80)
        patch.setattr(rich_utils, "FORCE_TERMINAL", False)
        result = CliRunner().invoke(app, [*name.split(), "--help"], env={"COLUMNS": "80"})
    assert result.exit_code == 0
    return result.stdout


@every_page
def test_nothing_is_cut_at_80_columns(name):
    text = page(name)
    assert "…" not in text
    assert max(map(len, text.splitlines())) <= 80
    words = set(PAGES[name].help.split())
    for parameter in PAGES[name].params:
        if parameter.param_type_name == "option":
            words |= {*parameter.opts, *parameter.secondary_opts, *parameter.help.split()}
    assert words <= set(text.split())


@every_page
def test_no_python_type_is_shown(name):
    assert not re.search(r"<\w.*>|\b(bool|str|int|float|None)\b|list\[", page(name))


@every_page
def test_page_ends_with_an_example_that_parses(name):
    ending = page(name).partition("For example,")[2].partition("shear-langevin ")
    lines = [shlex.split(x) for x in "".join(ending[1:]).splitlines() if x.strip()]
    assert lines
    assert name in ("", lines[-1][1])
    for program, command, *arguments in lines:
        assert program == "shear-langevin"
        PAGES[command].make_context(command, arguments)  # raises on a wrong or missing flag


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_options_stand_in_panels_and_name_their_choices(command):
    for option in command.options:
        assert option.help.endswith(".")
        if option.is_argument:
            assert option.help.startswith(option.name.upper())
        else:
            assert f"─ {option.panel} ─" in page(command.name)
        if get_origin(option.kind) is Literal:
            assert set(get_args(option.kind)) <= set(re.findall(r"[\w-]+", option.help))
