"""The program, put together from its commands."""

from functools import partial
from typing import Annotated

import typer

from .. import __version__
from . import flags
from .commands import COMMANDS, SHEARED_RUN
from .pages import HELP_PANEL, CommandPage, ProgramPage, example
from .workflow import estimate, init, point, reproduce, step, tidy

app = typer.Typer(
    cls=ProgramPage,
    help="Simulate a sheared fluid, measure its viscosity and the fluctuations of its stress, "
    "and fit Langevin equations to them.\n\n"
    'The analysis also reads output from LAMMPS and GROMACS. "The paper" is Belousov, '
    "Cohen and Rondoni, arXiv:1705.05716. Each command has a --help of its own.",
    epilog=example(
        "simulate the paper's fluid at shear rate 1 and find its viscosity",
        SHEARED_RUN,
        "viscosity sheared.h5",
    ),
    rich_markup_mode="rich",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            help="Show the version.",
            metavar="",
            rich_help_panel=HELP_PANEL,
        ),
    ] = False,
) -> None:
    pass


_study_command = partial(app.command, cls=CommandPage, rich_help_panel="Reproduce the paper")

_study_command(
    help="Run the paper's whole study in the current folder, and write a report.\n\n"
    "The study simulates the fluid, fits and simulates the Langevin models, and writes "
    "results/report.html. The same command resumes a stopped study.\n\n"
    "Give --configfile FILE for settings on top of config.yaml, and --profile slurm to "
    "run on a Slurm cluster. Settings and profiles in this folder are used first, and the "
    "shipped ones otherwise.\n\n"
    "The workflow manager Snakemake runs the study, and all its options are accepted, "
    "such as --cores 2 or --dry-run. With --verbose, all that it says is shown.",
    epilog=example("take a first look with short runs", "reproduce --configfile quick.yaml"),
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
)(reproduce)
_study_command(
    help="Copy the study's settings and cluster profiles into a folder for editing.\n\n"
    "FOLDER is the current folder unless you name another. Files that are already there "
    "are kept.",
    epilog=example("start a study in a new folder", "init my-study"),
)(init)
_study_command(
    help="Check a study's settings, and print the core-hours and disk space it needs.",
    epilog=example(
        "see what the study with long runs costs", "estimate --configfile precision.yaml"
    ),
)(estimate)
for command in COMMANDS:
    app.command(
        command.name,
        cls=CommandPage,
        help=command.full_help,
        epilog=command.example,
        rich_help_panel=command.topic,
    )(flags.command(command.run, command.options))
app.command(hidden=True)(step)
app.command(hidden=True)(tidy)
app.command(hidden=True)(point)
