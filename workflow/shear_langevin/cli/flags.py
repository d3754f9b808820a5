"""Make a Typer command from declared options."""

from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin

import typer

from ..model.options.declaration import REQUIRED, Option


def _parse_count(text: str) -> int:
    """A whole number, which may be written as 2e7."""
    try:
        number = Decimal(text)
        if 0 <= number < 2**63 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number from 0 to 2⁶³")


def _placeholder(kind: Any) -> str:
    """What stands for a flag's value. Choices are named in its help, where there is room."""
    if get_origin(kind) is Literal:
        return "NAME"
    return {bool: "", int: "N", float: "X", Path: "PATH", list[Path]: "PATH"}.get(kind, "TEXT")


def _parameter(option: Option) -> Parameter:
    kind, default = option.kind, option.default
    if get_origin(kind) is tuple:  # a flag that may be repeated
        kind, default = list[str], None
    flags = [option.flag, "-o"] if option.name == "output" else [option.flag]
    if kind is bool and default is None:  # left to the program unless either flag is given
        flags = [f"{option.flag}/--no-{option.flag[2:]}"]
    shown: dict[str, Any] = {
        "help": option.full_help,
        "metavar": _placeholder(kind),
        "rich_help_panel": option.panel,
    }
    if option.is_argument:  # Typer would list it with its Python type, so the description has it
        form = typer.Argument(metavar=option.name.upper(), hidden=True)
    elif kind is int:
        form = typer.Option(*flags, parser=_parse_count, **shown)
    else:
        form = typer.Option(*flags, min=option.minimum, **shown)
    return Parameter(
        option.name,
        Parameter.KEYWORD_ONLY,
        default=Parameter.empty if default is REQUIRED else default,
        annotation=Annotated[kind, form],
    )


def command(run: Callable[[dict[str, Any]], None], options: Iterable[Option]) -> Callable:
    """A function from whose signature Typer reads the flags. It hands their values to `run`."""

    def function(**arguments: Any) -> None:
        run(arguments)

    function.__signature__ = Signature(list(map(_parameter, options)))  # type: ignore[attr-defined]
    return function
