"""A series as a CSV file."""

import csv
from pathlib import Path

import numpy as np

from ..readers.series.loading import Replicas
from ..storage.files import atomic, require_space

_ROWS_AT_ONCE = 2**16


def write_series(loaded: Replicas, path: Path, skip: int) -> None:
    reading = loaded.readings[0]
    stress, time = (
        f" ({unit})" if unit not in (None, "lj") else "" for unit in loaded.stated_units
    )
    # A spreadsheet would run a name that starts like a formula.
    header = [("'" if name[0] in "=+-@" else "") + name + stress for name in reading.names]
    header += ["strain"] * bool(swing := loaded.oscillation)
    predicted = ["mean", "deviation", "shear_rate"] * ("accuracy" in loaded.attributes)
    header += predicted
    rows = len(reading.replicas[0])
    first = skip + bool(
        loaded.attributes
    )  # our own first sample comes one interval after the start
    require_space(path, 20 * rows * (len(header) + 1))
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time" + time] * loaded.has_times + header)
        for start in range(0, rows, _ROWS_AT_ONCE):
            columns = [x[start : start + _ROWS_AT_ONCE].tolist() for x in reading.replicas]
            if reading.dt:
                times = reading.dt * (first + start + np.arange(len(columns[0])))
                columns.insert(0, [f"{time:.14g}" for time in times.tolist()])
                if swing:
                    strains = swing.strain_amplitude * np.sin(swing.frequency * times)
                    columns.append(strains.tolist())
            columns += [
                reading.recorded[x][start : start + _ROWS_AT_ONCE].tolist() for x in predicted
            ]
            writer.writerows(zip(*columns, strict=True))
