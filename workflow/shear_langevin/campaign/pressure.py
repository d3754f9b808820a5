"""The density at which a fluid has a given pressure, from short runs at fixed densities."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, interpolate

from analysis import Series
from analysis.checks.findings import Finding, doubt, remark
from analysis.checks.thresholds import SIGNIFICANT
from md_engine import BlowUpError, Parameters, initial_state

from ..model.point import Measured
from ..model.run import Run
from ..storage.files import UnavailableError
from .trial import SAMPLE_STEPS, THERMOSTAT_STEPS, Simulate, rough_step

_SCAN_STEPS, _MOST_STEPS = 4000, 256_000
_STRIDE = 11  # steps between records of the pressure
_MOST_DENSITIES, _MOST_REFINEMENTS = 60, 10
# Densities in units of the particles' diameter: a gas's, and one above any vapour's.
_DILUTE, _DENSE = 0.05, 0.7
_STIFFEST = 10  # about the most by which a liquid's viscosity outgrows its density


@dataclass(frozen=True)
class Root:
    """The `slope` is dP/dρ. `choice` says which of two phases was taken, if there were two."""

    density: float
    slope: float
    choice: str


class Isotherm:
    """`fluid_at` gives the parameters at a density, and what to add to their pressure."""

    def __init__(
        self,
        fluid_at: Callable[[float], tuple[Parameters, float]],
        simulate: Simulate,
        seed: int,
    ) -> None:
        self.fluid_at, self.simulate, self.seed = fluid_at, simulate, seed
        self._dt = 0.0

    def root(self, target: float, phase: str | None, tolerance: float, gas: Parameters) -> Root:
        """`tolerance` is for the relative change of the viscosity. `gas` is any dilute state."""
        densities, pressures = self._scan(target, gas)
        curve = interpolate.PchipInterpolator(densities, pressures - target)
        slope = curve.derivative()
        roots = [x for x in curve.roots(extrapolate=False) if slope(x) > 0]
        if not roots:
            raise ValueError("the fluid has so low a pressure at no density")
        density, choice = roots[-1], ""
        if len(roots) > 1:
            # By Maxwell's rule, this is the liquid's chemical potential less the vapour's.
            between = np.geomspace(roots[0], roots[-1], 400)
            is_liquid = integrate.trapezoid(curve(between) / between**2, between) < 0
            taken = phase or ("liquid" if is_liquid else "vapour")
            density, other = (roots[-1], "vapour") if taken == "liquid" else (roots[0], "liquid")
            stability = "stable" if is_liquid == (taken == "liquid") else "only metastable"
            choice = (
                f"both a liquid and a vapour have this pressure. This is the {taken}, which seems "
                f"to be {stability}; --phase {other} gives the other"
            )
        elif phase:
            choice = f"only one density has this pressure, so --phase {phase} made no difference"
        return Root(*self._refine(density, slope, target, tolerance, gas.temperature), choice)

    def _scan(self, target: float, gas: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """From a gas below the pressure, past any loop of the isotherm, to a state above it."""
        potential, temperature = gas.potential, gas.temperature
        unit = (potential.closest_approach(temperature) or potential.reach) ** -gas.dimensions
        distances = np.linspace(0, potential.reach, 200)[1:-1]
        kinds = np.arange(len(potential.fractions) ** 2)[:, None]
        energies = np.minimum(potential.energy(distances, kinds), 100 * temperature)
        attracts = np.any(np.diff(energies) > 1e-6 * temperature)
        density = min(_DILUTE * unit, target / temperature / 3 if target > 0 else math.inf)
        found = []
        for _ in range(_MOST_DENSITIES):
            try:
                found.append((density, pressure := self._pressure(density, _SCAN_STEPS)[0]))
            except ValueError as error:
                if not found or isinstance(error, UnavailableError):
                    raise
                raise ValueError(f"no density reaches this pressure: {error}") from error
            if pressure > target and len(found) > 2 and (density >= _DENSE * unit or not attracts):
                return np.array(found).T[0], np.array(found).T[1]
            density = min(2 * density, density + max(0.1 * unit, 0.12 * density))
        raise ValueError(f"no density up to {density:.3g} reaches this pressure")

    def _refine(
        self, density: float, slope: Callable, target: float, tolerance: float, temperature: float
    ) -> tuple[float, float]:
        """Newton's method, with runs that grow until their noise no longer matters."""
        steps, rise = 2 * _SCAN_STEPS, float(slope(density))
        allowed = tolerance / np.clip(rise / temperature, 1, _STIFFEST)
        for _ in range(_MOST_REFINEMENTS):
            pressure, error = self._pressure(density, steps)
            change, noise = ((x / rise / density) for x in (target - pressure, error))
            density *= 1 + float(np.clip(change, -0.1, 0.1))
            is_precise = noise <= allowed or steps >= _MOST_STEPS
            if is_precise and abs(change) <= 3 * max(noise, allowed):
                break
            steps = int(min(_MOST_STEPS, steps * np.clip(1.2 * (noise / allowed) ** 2, 1, 8)))
        return float(f"{density:.5g}"), rise

    def _pressure(self, density: float, steps: int) -> tuple[float, float]:
        fluid, added = self.fluid_at(density)
        start = initial_state(fluid, seed=self.seed)
        self._dt = self._dt or rough_step(self.simulate, fluid, start)
        for _ in range(4):
            parameters = replace(fluid, dt=self._dt, thermostat_time=THERMOSTAT_STEPS * self._dt)
            if fluid.frequency:  # the pressure swings too, so its mean needs whole periods
                period = 2 * math.pi / (fluid.frequency * self._dt)
                steps = round(math.ceil(steps / period) * period)
            run = Run(
                parameters=parameters,
                start=start,
                steps=steps,
                equilibration_steps=_SCAN_STEPS // 2,
                sample_every=SAMPLE_STEPS if fluid.frequency else steps,
                thermo_every=_STRIDE,
            )
            try:
                mean = Series(self.simulate(run).pressure, quiet=True).cumulants[0]
                return float(mean.value) + added, float(mean.error)
            except BlowUpError as error:
                failure, self._dt = error, self._dt / 2
        raise ValueError(str(failure))


@dataclass(frozen=True)
class Miss:
    """How far a point's density is from that of the pressure: by the `shift`, with its `noise`.

    The viscosity is taken to grow as this `power` of the density.
    """

    density: float
    shift: float
    noise: float
    power: float
    has_tail: bool

    @classmethod
    def of(
        cls, found: Measured, fluid: Parameters, target: float, root: Root, wants_tail: bool
    ) -> "Miss | None":
        has_tail = wants_tail and bool(found.estimates.get("pressure_with_tail"))
        met = found.estimates.get("pressure_with_tail" if has_tail else "pressure")
        if not met or not found.viscosity:
            return None
        shift, noise = (target - met.value) / root.slope, met.error / root.slope
        return cls(fluid.density, shift, noise, _growth(found.viscosity.value, fluid), has_tail)

    @property
    def error(self) -> float:
        return math.hypot(self.shift, self.noise)

    @property
    def share(self) -> float:
        """The relative error that this gives the viscosity."""
        return self.power * self.error / self.density

    def exceeds(self, bias: float) -> bool:
        """Whether it is significant, and changes the viscosity by more than this share."""
        size = abs(self.shift)
        return self.power * size / self.density > bias and size > SIGNIFICANT * self.noise

    def findings(self, root: Root, is_off: bool) -> Iterator[Finding]:
        yield remark(
            "found_density",
            f"the density was found for the pressure {'with' if self.has_tail else 'without'} a "
            f"tail correction. The viscosity's error includes about {self.share:.1%} for the "
            "density's",
        )
        if root.choice:
            yield remark("chosen_phase", root.choice)
        if is_off:
            yield doubt("found_density", "the runs miss the pressure that was asked for")


def _growth(viscosity: float, fluid: Parameters) -> float:
    """Estimate d ln η/d ln ρ generously, from how far the viscosity exceeds a hard-sphere gas's."""
    diameter = fluid.potential.closest_approach(fluid.temperature) or fluid.length_scale
    momentum = math.sqrt(min(fluid.potential.masses) * fluid.temperature)
    return 3 * math.log1p(abs(viscosity) * diameter ** (fluid.dimensions - 1) / (0.18 * momentum))
