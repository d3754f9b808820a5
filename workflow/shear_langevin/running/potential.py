"""The potential that a run is of, and what its user should know about it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.checks.findings import remark, warn
from md_engine import KOB_ANDERSEN, Tabulated
from md_engine.potentials import Potential
from md_engine.potentials.scales import DILUTE
from md_engine.potentials.tabulation import COARSE

from ..model.options.simulating import FluidOptions
from ..model.spec import FluidSpec
from ..model.telling import CHOICES
from ..readers.setup.potentials import conditions_of, resolve
from ..storage import h5md
from ..storage.files import PathLike


def chosen_potential(
    given: Any, options: FluidOptions, stated: dict[str, Any], output: PathLike | None
) -> Potential:
    """Set the potential up, for the parameters that the options or a start have `stated`."""
    potential = resolve(given, options.cutoff, options.shift, conditions_of(stated))
    if isinstance(potential, Tabulated):
        run = h5md.stored_parameters(Path(output)) if output else {}
        if run.get("kind") in ("md", "startup") and run["potential"] != potential.name:
            # A stored run keeps its table, which may be the one that the same function has on
            # another processor, or at T = 1.
            with suppress(ValueError):
                stored = FluidSpec.of(run).pair_potential
                for conditions in (conditions_of(stated), DILUTE):
                    table = resolve(given, options.cutoff, options.shift, conditions)
                    if table.name == run["potential"]:
                        return table
                    if isinstance(stored, Tabulated) and stored.rounds_to(table):
                        return stored
        _tell_error(potential)
    elif "density" not in stated and potential.with_masses(1) == KOB_ANDERSEN:
        text = "kob-andersen runs at the default density of 0.8; its usual one is --density 1.2"
        warn([remark("unusual_density", text)])
    return potential


def _tell_error(table: Tabulated) -> None:
    start = min(pair.limit for pair in table.pairs)
    words = (
        f"the potential {table.title} is interpolated from r = {start:.4g} to {table.reach:.4g}, "
        f"with a relative error in the force of about {table.error:.1g}"
    )
    if table.error > COARSE:
        advice = "a smoother function or a finer table would lower it"
        warn([remark("coarse_table", f"{words}; {advice}")])
    else:
        CHOICES.info(words)
