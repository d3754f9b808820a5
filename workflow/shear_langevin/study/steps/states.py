"""All states side by side, and the tests of how their statistics scale with size."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis import Estimate
from analysis.checks.thresholds import SIGNIFICANT
from analysis.checks.verdicts import is_zero

from ...figures import states
from ...model.options.identity import newer_fluid_options
from .data import Study

# The columns that name a state. Programs may count them, so any newer one goes at the end.
_FIRST = ["particles", "density", "temperature", "thermostat"]
_LAST = ["thermostat_time", "potential", "state", *newer_fluid_options()]
_VARIABLES = [key for key in _FIRST + _LAST if key != "state"]
# κ_n falls as N^(1−n), so k, which is a ratio of them, does not change.
_EXPONENTS = {"mean": 0, "variance": -1, "kappa3": -2, "kappa4": -3, "k": 0}
_RESOLUTION = 0.5  # in the exponent: enough to tell one whole power from the next
_SCALING = "quantity shear_rate expected exponent error verdict sizes state"


def _rows(folder: str, state: dict[str, Any]) -> pd.DataFrame:
    cumulants, parameters = (
        pd.read_csv(Path(folder, f"tables/{x}.csv")) for x in ("cumulants", "parameters")
    )
    table = cumulants.merge(parameters.rename(columns={"note": "parameter_note"}), on="shear_rate")
    named = table.assign(**{key: state.get(key) for key in _FIRST + _LAST})
    return named[_FIRST + list(table) + _LAST]


def scaling(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A weighted line through ln |quantity| against ln N, wherever only the size differs."""
    for _, group in table.groupby([*_VARIABLES[1:], "shear_rate"], sort=False):
        for name, expected in _EXPONENTS.items():
            rows = group[group[name].abs() > SIGNIFICANT * group[f"{name}_error"]]
            if len(rows) < 2:
                continue
            sizes, values = np.log(rows.particles.to_numpy(float)), rows[name].abs().to_numpy()
            weights = (values / rows[f"{name}_error"].to_numpy()) ** 2
            sizes -= np.average(sizes, weights=weights)
            spread = weights @ sizes**2
            slope = Estimate.independent(weights * sizes @ np.log(values) / spread, spread**-0.5)
            yield {
                "quantity": name,
                "shear_rate": rows.shear_rate.iloc[0],
                "expected": expected,
                "exponent": slope.value,
                "error": slope.error,
                "verdict": str(is_zero(slope - expected, _RESOLUTION)),
                "sizes": " ".join(map(str, sorted(rows.particles))),
                "state": rows.state.iloc[0],
            }


def run(study: Study) -> None:
    table = pd.concat([_rows(folder, state) for folder, state in study.states.items()])
    study.write("states.csv", table)
    study.write("scaling.csv", list(scaling(table)), _SCALING.split())
    if len(study.states) == 1:
        return
    compared = {
        x["state"]: pd.read_csv(Path(folder, "tables/comparison.csv"))
        for folder, x in study.states.items()
    }
    varied = [key for key in _VARIABLES if table[key].nunique() > 1]
    with study.drawing("states", 2.0 * len(varied) + 2.6) as figure:
        states.draw(figure, table, varied, compared)
