"""The bulk fluid's pressure near one density, from pairs of runs in ever larger boxes.

A box of N particles misses the density by about S/N, where S = k_B T/(dP/dρ) is the structure
factor at long wavelengths. A cut-off at which the potential is u misses it by about
0.4 S² u/k_B T, since g(r) is not yet 1 there. So the box and the cut-off follow from S and from the
tolerance, and what they leave is part of the error.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis import Estimate
from md_engine.drives import Drive

from .budget import PausedError
from .probes import Guide, Probe, Probes, Sample
from .virial import THIN

_FEWEST_PARTICLES, _MOST_PARTICLES = 256, 6000
_FEWEST_STEPS, _MOST_STAGES = 2500, 14
_SHARE = 0.35  # of the tolerance, for each of the box, the cut-off, the step and the curvature
_STEP_ERROR = 4e-4  # of the density, with a pilot's time step
_SOFTEST = 14  # the largest S for which a box is chosen
_GAIN = 2.5  # the most by which a stage aims to lower the error
_FARTHEST = 0.12  # relative; the most by which a stage moves or spreads its densities


@dataclass(frozen=True)
class Bulk:
    """A state of the bulk fluid. The error of its `pressure` is that at exactly this `density`."""

    density: float
    pressure: Estimate
    energy: Estimate
    slope: float
    is_ordered: bool = False

    @property
    def error(self) -> float:
        """The relative error of the density, at exactly this pressure."""
        return float(self.pressure.error / (self.density * self.slope))


class Search:
    """Finds the density of a `pressure`, or without one the pressure of the `density`.

    `slope` is a rough dP/dρ. After a pause, `found` is the best that is known.
    """

    def __init__(
        self,
        probes: Probes,
        drive: Drive,
        guide: Guide,
        density: float,
        slope: float,
        pressure: float | None = None,
    ) -> None:
        self.probes, self.drive, self.guide, self.target = probes, drive, guide, pressure
        self._density, self._temperature = density, probes.virial.fluid.temperature
        # A small box misjudges the attraction by a fixed amount, which counts where P is flat.
        slope = max(slope, 0)
        spread = 0.25 * slope + 0.06 * self._temperature
        self._slopes = [(slope, spread if drive.is_at_rest else 4 * spread)]
        self._noise = 0.0  # the variance of the pressure, times the particles and the steps
        self._stages, self._is_centred = 0, False
        self.found: Bulk | None = None

    def refined(self, tolerance: float, most_work: float) -> Bulk:
        """Go on until the relative error meets the `tolerance`, or a stage would cost too much."""
        if self.drive.is_at_rest and (gas := self._as_gas()) and gas.error <= tolerance:
            self.found = gas
        while not self.found or self.found.error > tolerance:
            reached = self.found.error if self.found else 0.01 * self._softness
            aim = tolerance if reached < 1.3 * _GAIN * tolerance else min(reached, 0.2) / _GAIN
            samples, dt, settling, steps = self._plan(aim)
            work = (settling + steps) * sum(x.fluid.particles * x.fluid.cost for x in samples)
            is_close = self.found and self._is_centred
            if self.found and ((is_close and work > most_work) or self._stages >= _MOST_STAGES):
                break
            if self.probes.budget.is_stopped:
                raise PausedError
            pair = self.probes.measure(samples, dt, settling, steps, self.drive)
            self._learn(pair, samples[0], dt, steps)
        return self.found

    def _as_gas(self) -> Bulk | None:
        virial, density = self.probes.virial, self._density
        if not self.probes.task.is_bulk or not math.isfinite(virial.error(density / 1.2)):
            return None
        target = virial.pressure(density) if self.target is None else self.target
        for _ in range(8):
            density += (target - virial.pressure(density)) / virial.slope(density)
            density = float(np.clip(density, self._density / 2, 1.01 * THIN / virial.volume))
        pressure = virial.pressure(density)
        error = max(virial.error(density), 1e-6) * pressure
        # The energy is one order lower in the density, and lacks its next term sooner.
        energy, share = virial.energy(density), (virial.volume * density) ** 2 + 2e-3
        if virial.fluid.dimensions == 2:
            share += virial.volume * density
        known = (
            Estimate.independent(*x) for x in ((pressure, error), (energy, share * abs(energy)))
        )
        return Bulk(density, next(known), next(known), virial.slope(density))

    @property
    def _slope(self) -> tuple[float, float]:
        """dP/dρ and its error, from all stages. It is never taken for less than that error."""
        values, errors = np.transpose(self._slopes)
        error = float(np.sum(errors**-2.0) ** -0.5)
        return max(float(np.average(values, weights=errors**-2.0)), error), error

    @property
    def _softness(self) -> float:
        return min(self._temperature / self._slope[0], _SOFTEST)

    @property
    def _curvature(self) -> float:
        """Roughly ρP″/2P′, which is small in a gas and about 3.5 in a liquid."""
        crowding = min(1, 2 * self._density * self.probes.virial.volume)
        return crowding * (1 + 2.5 * max(0, 1 - self._softness))

    def _size_error(self, particles: float) -> float:
        return self._curvature * self._softness / particles * self.probes.task.is_bulk

    def _cutoff_error(self, edge: float) -> float:
        # The second term is for the shells of a liquid, which reach beyond the cut-off.
        softness = self._softness
        return (0.4 * self._curvature * softness + 2) * softness * edge / self._temperature

    def _plan(self, tolerance: float) -> tuple[list[Sample], float, int, int]:
        allowed, density = _SHARE * tolerance, self._density
        spread = min(math.sqrt(allowed / self._curvature), _FARTHEST)
        sides = [float(f"{density * (1 + x):.5g}") for x in (-spread, spread)]
        if self.probes.task.is_bulk:
            count = np.clip(self._size_error(1) / allowed, _FEWEST_PARTICLES, _MOST_PARTICLES)
            denser = self.probes.sample(sides[1], round(count), self._reach(allowed, sides[1]))
            size = denser.fluid.particles, denser.fluid.potential.reach
            samples = [self.probes.sample(sides[0], *size), denser]
        else:
            samples = [*map(self.probes.own_sample, sides)]
        fluid = samples[0].fluid
        dt = float(f"{self.guide.dt * min(1, math.sqrt(allowed / _STEP_ERROR)):.2g}")
        noise = 0.7 * tolerance * density * self._slope[0]
        steps = max(self._noise / (2 * fluid.particles * dt * noise**2), _FEWEST_STEPS)
        # The long waves of a soft fluid grow by diffusion, which takes longer in a larger box.
        waves = 0.1 * max(0, self._softness - 1) * fluid.particles ** (2 / fluid.dimensions)
        settling = max(self.guide.settling * max(1, waves / 100) / dt / 2, steps / 8)
        return samples, dt, int(float(f"{settling:.2g}")), int(float(f"{steps:.2g}"))

    def _reach(self, allowed: float, density: float) -> float:
        """Find the shortest cut-off whose error is `allowed`, in a box of bearable size."""
        virial = self.probes.virial
        if not virial.tail:
            return 0.0
        own = np.sqrt(virial.fluid.potential.pair_constants["cutoff_squared"])
        longest = (_MOST_PARTICLES / density) ** (1 / virial.fluid.dimensions) / 2 / own.max()
        factors = np.geomspace(1, max(1, longest), 60)
        edges = np.abs([u(x * factors) for u, x in zip(virial.tail.pairs, own, strict=True)])
        harsh = self._cutoff_error(1) * edges.mean(axis=0) > allowed
        return float(f"{own.max() * factors[harsh].max(initial=1):.3g}")

    def _learn(self, pair: list[Probe], sample: Sample, dt: float, steps: int) -> None:
        (low, high), centre, fluid = pair, self._density, sample.fluid
        width, noise = high.density - low.density, math.hypot(low.error, high.error) / 2
        self._noise = 2 * fluid.particles * steps * dt * noise**2
        measured = (high.pressure - low.pressure) / width
        self._slopes.append((measured, 2 * noise / width + 0.02 * abs(measured) + 1e-12))
        slope, slope_error = self._slope
        pressure, middle = (low.pressure + high.pressure) / 2, (low.density + high.density) / 2
        shift = centre - middle if self.target is None else (self.target - pressure) / slope
        spread = width / (2 * middle)
        left = (
            self._size_error(fluid.particles),
            self._cutoff_error(sample.tail.edge) if sample.tail else 0,
            _STEP_ERROR * (dt / self.guide.dt) ** 2,
            self._curvature * (spread**2 + (shift / middle) ** 2),
        )
        error = math.hypot(noise, shift * slope_error, middle * slope * math.hypot(*left))
        moved = float(np.clip(shift, -2 * _FARTHEST * middle, _FARTHEST * middle))
        rise = (high.energy - low.energy) / width
        spreads = low.energy_error / 2, high.energy_error / 2, rise * middle * math.hypot(*left)
        self.found = Bulk(
            middle + moved,
            Estimate.independent(
                pressure + slope * shift, math.hypot(error, slope * (shift - moved))
            ),
            Estimate.independent(
                (low.energy + high.energy) / 2 + rise * moved, math.hypot(*spreads)
            ),
            slope,
            any(x.order_peak for x in pair),
        )
        self._density, self._stages = middle + moved, self._stages + 1
        self._is_centred = abs(shift) < max(width, 3 * noise / slope)
        if not self._is_centred:  # so the slope so far belongs to other densities
            self._slopes = [(slope, 0.5 * slope + slope_error)]
