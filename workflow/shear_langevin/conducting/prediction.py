"""`ld` under an oscillation or a protocol."""

import logging
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Law
from md_engine.drives import Oscillating

from ..model.history import History, Stepwise
from ..readers.setup.protocols import read_protocol
from ..results.law import require_near, stand_in_of, units_of
from ..results.models import AnyModel, read_model, resized
from ..results.prediction import Prediction
from ..results.simulation import written
from ..running.driver import Progress, destination
from ..running.ld_history import write_history
from ..running.ld_run import Length
from ..storage.files import PathLike

_STEPS_IN_PERIOD, _STEPS_IN_TIME = 200, 4  # the latter in a Maxwell time
_SAMPLES_IN_PERIOD = 40
_RELAXING = 30  # Maxwell times for which the last rate of a table is followed


def _history(amplitude: Any, frequency: Any, protocol: Any, time_unit: str | None) -> History:
    if protocol is None:
        if not all(x is not None and 0 < x < math.inf for x in (amplitude, frequency)):
            raise ValueError("an oscillation needs a positive --strain-amplitude and --frequency")
        return Oscillating(float(amplitude), float(frequency))
    if amplitude is not None or frequency is not None:
        raise ValueError("give either --protocol or an oscillation")
    if isinstance(protocol, str | os.PathLike):
        found = read_protocol(Path(protocol), time_unit)
        ends = (f"γ = {found.rates[k]:g} from t = {found.times[k]:g}" for k in (0, -1))
        text = f"read {protocol}: {len(found.times):,} rows, {' to '.join(dict.fromkeys(ends))}"
        logging.getLogger(__name__).info(text)
        return found
    if callable(protocol):
        return protocol
    rows = np.asarray(
        protocol[["time", "shear_rate"]] if hasattr(protocol, "columns") else protocol
    )
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise ValueError("a protocol is a file, a function of the time, or a list of (time, rate)")
    return Stepwise(*rows.astype(float).T)


def _round_below(x: float) -> float:
    power = 10.0 ** math.floor(math.log10(x))
    return float(f"{max(k for k in (1, 2, 5) if k * power <= x) * power:.1g}")


def predict(
    model: AnyModel | PathLike,
    amplitude: float | None,
    frequency: float | None,
    protocol: Any,
    particles: int | None,
    length: Length,
    seed: int,
    force: bool,
    output: PathLike | None,
    progress: Progress,
) -> Prediction:
    law, content = read_model(model)
    if not isinstance(law, Law):
        raise ValueError(
            "a protocol or an oscillation needs a law for all rates, which `flow --langevin` and "
            "`fit --curve` write"
        )
    state = content.get("state", {})
    history = _history(amplitude, frequency, protocol, units_of(state)[1])
    safe_dt, stride, usual = _round_below(law.maxwell_time / _STEPS_IN_TIME), 1, None
    if isinstance(history, Oscillating):
        stride = _STEPS_IN_PERIOD // _SAMPLES_IN_PERIOD
        count = math.ceil(history.period / (stride * safe_dt))
        safe_dt = history.period / (stride * max(_SAMPLES_IN_PERIOD, count))
        stride = stride if count < 5 * _SAMPLES_IN_PERIOD else 1
    elif isinstance(history, Stepwise):
        require_near(law, state, float(np.abs(history.rates).max()))
        usual = history.times[-1] + history.ends_with_a_change * _RELAXING * law.maxwell_time
    dt, every, steps = length.counted(safe_dt, stride, usual)
    if isinstance(history, Oscillating) and dt > history.period / _SAMPLES_IN_PERIOD:
        raise ValueError(f"--dt must be at most {history.period / _SAMPLES_IN_PERIOD:.2g} here")
    with destination(output) as path:
        write_history(
            law,
            stand_in_of(law, state, dt, seed, particles, every),
            history,
            path,
            steps=steps,
            seed=seed,
            facts={"units": "unknown", "model_error": "null", "maxwell_time": law.maxwell_time}
            | resized(law, state, particles),
            force=force,
            progress=progress,
        )
        return Prediction(written(path, output, f"the Langevin run with seed {seed}"))
