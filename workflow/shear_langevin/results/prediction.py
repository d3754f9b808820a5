"""What `ld` returns under a changing shear rate."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Estimate
from analysis.checks.findings import Findings, doubt
from analysis.checks.thresholds import SIGNIFICANT

from ..measuring import histories
from ..measuring.inputs import Data, read
from ..model.options.reading import ReadingOptions
from .simulation import Simulation
from .startup import Startup, startup_of


class Prediction(Simulation):
    """What `ld` returns for an oscillation or a protocol. It has all that a `Simulation` has.

    Attributes:
        mean, deviation: The mean and standard deviation of P_yx over all runs of this history,
            shape (samples,). `stress` is one such run.
        shear_rate: The rate before each sample.
        accuracy: The relative error of the mean, as a root mean square over the history.
        miss: After `compare`, by how much the mean misses that of MD. Its error is the noise of MD.
    """

    _reference: histories.Reference | None = None
    miss: Estimate | None = None

    def _record(self, name: str) -> np.ndarray:
        return np.asarray(self._loaded.readings[0].recorded[name][:])

    @cached_property
    def mean(self) -> np.ndarray:
        return self._record("mean")

    @cached_property
    def deviation(self) -> np.ndarray:
        return self._record("deviation")

    @cached_property
    def shear_rate(self) -> np.ndarray:
        return self._record("shear_rate")

    @property
    def accuracy(self) -> float:
        return float(self.parameters["accuracy"])

    @property
    def findings(self) -> Findings:  # type: ignore[override]
        if not self.miss or self.miss.value < SIGNIFICANT * np.hypot(
            self.accuracy, self.miss.error
        ):
            return self._loaded.findings
        text = f"the prediction misses MD by {self.miss.value:.0%}, far more than its accuracy"
        return (*self._loaded.findings, doubt("beyond_the_fit", text))

    def compare(self, md: Data) -> Estimate:
        """Return the `miss` against a `startup`, or an oscillating `md`. `plot` then draws that."""
        times, mean, drive = self.times, self.mean, self._loaded.oscillation
        if not drive and times[0] > (longest := self.parameters["maxwell_time"] / 2):
            raise ValueError(f"to be compared with MD, samples must be at most {longest:.2g} apart")
        if drive and times[0] > drive.period / 20:
            raise ValueError("to be compared with MD, a period must have at least 20 samples")
        started: Startup | None = startup_of(md)
        if started:
            name = str(md) if not isinstance(md, Startup) else "the start-up"
            histories.require_same_fluid(self.parameters, started.parameters, name)
            found = histories.of_startup(started.transient, times, self.shear_rate, name)
        else:
            loaded = read(md, ReadingOptions())
            histories.require_same_fluid(self.parameters, loaded.attributes, loaded.name)
            found = histories.of_oscillation(loaded, self._loaded)
        if drive and times[-1] < drive.period:
            raise ValueError("to be compared with MD, the run must last for a whole period")
        first = np.interp(drive.period, times, mean) if drive else 0.0
        self._reference, self.miss = found, found.miss(np.append(0, times), np.append(first, mean))
        return self.miss

    def _rows(self) -> dict[str, object]:
        peak = int(np.abs(self.mean).argmax())
        rows: dict[str, object] = {"run": self.headline}
        if self._loaded.oscillation:
            rows["amplitude"] = f"{abs(self.mean[peak]):.4g} of the mean stress"
        else:
            rows["mean P_yx"] = (
                f"{self.mean[peak]:.4g} at its peak, t = {self.times[peak]:.3g}, and "
                f"{self.mean[-1]:.4g} at the end"
            )
        rows["accuracy"] = f"about {self.accuracy:.1%} of the mean, as a root mean square"
        if self.miss:
            rows["miss"] = f"{self.miss.value:.1%} against MD, whose noise is {self.miss.error:.1%}"
        return rows | {"trusted": self.trusted} | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        own = {"accuracy": self.accuracy, "miss": self.miss, "trusted": self.trusted}
        return super()._content() | own

    def _draw(self, path: Path | None) -> Any:
        from ..figures.prediction import plot_prediction

        drive, table = self._loaded.oscillation, self.to_frame()
        if drive:
            table = table[table.time <= 2 * drive.period]
        return plot_prediction(
            table, self._reference, self.trusted, self._loaded.stated_units, path
        )

    def to_frame(self) -> Any:
        """A pandas table with the columns `time`, `P_yx`, `mean`, `deviation` and `shear_rate`."""
        columns = {x: getattr(self, x) for x in ("mean", "deviation", "shear_rate")}
        return super().to_frame().assign(**columns)
