"""Options that several commands share."""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import shear_langevin

from .console import printable


def count(help: str) -> Any:
    """An option for a whole number, which may be written as 2e7."""

    def parse(text: str) -> int:
        try:
            number = Decimal(text)
            if 0 <= number < 2**63 and number == int(number):
                return int(number)
        except InvalidOperation:
            pass
        raise typer.BadParameter(f"{text!r} is not a whole number from 0 to 2⁶³")

    return Option(parser=parse, metavar="INTEGER", help=help)


Files = Annotated[list[Path], Argument(help="Series files. Several files are replicas.")]
Output = Annotated[Path, Option("--output", "-o", help="The file to write.")]
Force = Annotated[bool, Option("--force", help="Replace a result from other parameters.")]
Seed = Annotated[int, count("Seed of the random numbers. Give each replica its own.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Plot = Annotated[Path | None, Option(help="Write a diagnostic plot (.png, .pdf or .svg).")]
Column = Annotated[
    list[str] | None, Option(help="The stress column's name or number. Repeat it for replicas.")
]
Block = Annotated[
    list[str] | None,
    Option(
        help="Which blocks of a log to read and join: a number from 1, a range as 3-39, or all."
    ),
]
Tensor = Annotated[
    bool, Option("--tensor", help="At rest, use every shear component that the file holds.")
]
Interval = Annotated[float | None, Option(help="The time between rows, if the file lacks it.")]
Skip = Annotated[int, count("Rows to leave out at the start of each file.")]
Stop = Annotated[int | None, count("The last row to use, counted from each file's start.")]


def call(command: str, arguments: dict[str, Any]) -> None:
    """Hand a command's arguments to the function of its name, and print what that returns."""
    is_json = arguments.pop("json", False)
    show(getattr(shear_langevin, command)(**arguments), is_json)


def show(result: Any, is_json: bool) -> None:
    print(result.to_json().rstrip() if is_json else printable(str(result)))
