"""`reproduce`, `init`, `estimate`, and the steps that only the workflow calls."""

import importlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..study import commands
from .console import progress_bar, say


def reproduce(context: typer.Context) -> None:
    try:
        with progress_bar("Study") as progress:
            report = commands.reproduce(*context.args, progress=progress)
    except commands.WorkflowError as error:
        say(str(error))
        raise typer.Exit(error.exit_code) from None
    if report:
        table = report.with_name("table1.md").read_text(encoding="utf-8")
        print(f"\nTable I\n\n{table}")
        manifest = json.loads(report.with_name("manifest.json").read_text(encoding="utf-8"))
        if not manifest["is_papers_fluid"]:
            print(f"Flow curve\n\n{_flow_curve(report.parent / 'tables/thermo.csv')}\n")
        print(f"The report is {report}")


def _flow_curve(path: Path) -> str:
    import pandas as pd

    from analysis.core.estimate import format_measurement

    table = pd.read_csv(path).dropna(axis="columns", how="all")
    shown = {"shear rate": table.shear_rate.map("{:g}".format)}
    for name in ("viscosity", "N1", "N2", "pressure"):
        if f"{name}_error" in table:
            shown[name] = table[name].combine(table[f"{name}_error"], format_measurement)
    shown["trusted"] = table.trusted.map({True: "yes", False: "no"})
    return str(pd.DataFrame(shown).replace("nan", "none").to_string(index=False))


def init(folder: Annotated[Path, Argument(metavar="FOLDER", hidden=True)] = Path()) -> None:
    for path in commands.init(folder):
        print(f"wrote {path}")


def estimate(
    configfile: Annotated[
        list[str] | None,
        Option(
            help="Apply the settings in this file on top of config.yaml. It may be repeated.",
            metavar="PATH",
        ),
    ] = None,
) -> None:
    print(commands.estimate(configfile))


def point(request: Path, name: str, cores: int, minutes: float, result: Path) -> None:
    """Settle one point or one group of states of `flow --profile`, as a job of the cluster."""
    from ..cluster.jobs import run_job

    try:
        run_job(request, name, cores, minutes, result)
    except KeyboardInterrupt as stop:
        say(str(stop))
        raise typer.Exit(getattr(stop, "exit_code", 130)) from None


def step() -> None:
    """Run one step of the workflow, on the JSON that its rule gives it on standard input."""
    from ..study.planning.receipts import write_receipt
    from ..study.planning.steps import receipt_of
    from ..study.steps.data import Study

    job, inputs, outputs = json.load(sys.stdin)
    Path(receipt := receipt_of(job)).unlink(missing_ok=True)
    importlib.import_module(f"shear_langevin.study.{job['module']}").run(Study(job))
    write_receipt(receipt, job, inputs, outputs)


def tidy() -> None:
    """Clear a results folder of other settings, as the workflow's first job."""
    from ..study.planning import tidy as tidying
    from ..study.planning.plan import StudyPlan
    from ..study.settings.schema import validate

    asked = json.load(sys.stdin)
    plan = StudyPlan(validate(asked["settings"]), asked["results"])
    if moved := tidying.tidy(plan, asked["patterns"]):
        print(moved)
