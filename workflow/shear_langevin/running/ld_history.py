"""Simulate a law under a changing shear rate into a series file."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from analysis.langevin.histories import LawStandIn
from analysis.langevin.law import Law
from md_engine.drives import Oscillating

from ..model.history import History, Stepwise, rates_over
from ..model.state import digest
from ..storage import h5md
from ..storage.files import exclusive, refuse_to_replace, require_file_name, require_space

RECORDS = (h5md.STRESS, "mean", "deviation", "shear_rate")
_CHUNK = 2**17
_SETTLING = 100  # Maxwell times before an oscillation is recorded


def _described(history: History, steps: int, dt: float) -> dict[str, Any]:
    if isinstance(history, Oscillating):
        return asdict(history)
    count = min(steps, 4096)
    if isinstance(history, Stepwise):
        rates = np.append(history.times, history.rates)
    else:
        rates = np.array([*map(history, np.linspace(0, dt * steps, count).tolist())], dtype=float)
    return {"protocol": hashlib.sha256(rates.tobytes()).hexdigest()[:16]}


def write_history(
    law: Law,
    fluid: LawStandIn,
    history: History,
    output: Path,
    *,
    steps: int,
    seed: int,
    facts: dict[str, Any],
    force: bool,
    progress: Callable[[int, int], None],
) -> None:
    dt, sample_every = fluid.dt, fluid.every
    samples, chunk = steps // sample_every, sample_every * math.ceil(_CHUNK / sample_every)
    model = digest([asdict(law), facts.get("particles")])
    settings = {"kind": "ld", "model": model, "dt": dt, "sample_every": sample_every, "seed": seed}
    settings |= _described(history, steps, dt)
    require_file_name(output)
    with exclusive(output):
        refuse_to_replace(h5md.conflict(output, settings, steps), force)
        require_space(output, 8 * len(RECORDS) * samples)
        if isinstance(history, Oscillating):
            count = math.ceil(_SETTLING * fluid.maxwell_time / dt)
            for first in range(-count, 0, chunk):
                fluid.advance(rates_over(history, first, min(chunk, -first), dt))
        with h5md.create(output, {**facts, **settings, "steps": steps, "accuracy": 0.0}) as file:
            layout: dict[str, Any] = {"shape": (samples,), "every": sample_every, "dt": dt}
            records, done = [h5md.new_observable(file, x, **layout) for x in RECORDS], 0
            for first in range(0, steps, chunk):
                rates = rates_over(history, first, min(chunk, steps - first), dt)
                stress, last = fluid.advance(rates), rates[sample_every - 1 :: sample_every]
                found = stress, fluid.mean, fluid.deviation, last
                for record, values in zip(records, found, strict=True):
                    record[done : done + len(stress)] = values
                done += len(stress)
                progress(first + len(rates), steps)
            doubts = json.dumps([f"has a doubt: {x}" for x in fluid.doubts])
            file["parameters"].attrs.update(accuracy=fluid.accuracy, doubts=doubts)
