"""An isotherm of the uniform fluid, from a thin gas upwards, and the free energy along it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import interpolate, optimize

from analysis.core.estimate import Floats

from ..storage.files import UnavailableError
from .probes import Probes, Sample
from .virial import THIN, Virial

# The particles and the steps of each probe, in a first scan and in those that decide a close call.
LEVELS = ((125, 3000), (250, 12_000))
_SETTLING = 2000  # steps
_MOST_DENSITIES = 70
# In units of close packing: the least density that is run, the spacing, and one above any vapour's.
_THINNEST, _SPACING, _DENSE = 0.02, 0.09, 0.6
_LONGEST = 1.6  # times the fluid's own cut-off, if the box holds that
_DRAWS = 24
# A deeper loop holds drops that are slow to form, so a short run there misses the pressure.
_SLOW_DROPS = 0.15


@dataclass(frozen=True)
class Coexistence:
    """The densities and the pressure of Maxwell's construction.

    Its `depth` is the most by which the uniform fluid's free energy exceeds theirs, in k_B T for
    each particle.
    """

    vapour: float
    liquid: float
    pressure: float
    depth: float


@dataclass(frozen=True, eq=False)
class Isotherm:
    """Measured `pressures` with their `errors`, which the virial expansion joins to zero."""

    virial: Virial
    densities: Floats
    pressures: Floats
    errors: Floats
    has_detour: bool = False

    @cached_property
    def _excess(self) -> interpolate.PchipInterpolator:
        """(P/ρT − 1)/ρ, which is smooth, and integrates to the excess free energy."""
        densities, temperature = self.densities, self.virial.fluid.temperature
        thin = np.linspace(0, THIN / self.virial.volume, 3)
        measured = (self.pressures / (densities * temperature) - 1) / densities
        values = np.append(self.virial.excess(thin), measured)
        return interpolate.PchipInterpolator(np.append(thin, densities), values)

    @cached_property
    def _grid(self) -> Floats:
        top = self.densities[-1]
        return np.union1d(top * np.geomspace(1e-9, 0.05, 600), top * np.linspace(0.0501, 1, 1200))

    @cached_property
    def _free_energy(self) -> Floats:
        return np.log(self._grid) + self._excess.antiderivative()(self._grid)

    def pressure(self, density: float) -> float:
        return float(
            self.virial.fluid.temperature * density * (1 + density * self._excess(density))
        )

    def slope(self, density: float) -> float:
        """dP/dρ, over a range that is wide enough to average some noise."""
        low, high = 0.95 * density, min(1.05 * density, self.densities[-1])
        return (self.pressure(high) - self.pressure(low)) / (high - low)

    @cached_property
    def _maxwell(self) -> tuple[Floats, Floats]:
        """Return the nearest rising P/T, and the free energy's excess over its convex hull."""
        widths = -np.diff(1 / self._grid)
        own = np.diff(self._free_energy) / widths
        level = optimize.isotonic_regression(own, weights=widths).x
        return level, np.append(0, np.cumsum((own - level) * widths))

    def excess(self, density: float) -> float:
        """By how much separation would lower the free energy, in k_B T for each particle."""
        return float(np.interp(density, self._grid, self._maxwell[1]))

    @cached_property
    def coexistence(self) -> Coexistence:
        level, excess = self._maxwell
        pressure = level[min(int(excess.argmax()), len(level) - 1)]
        first, last = np.flatnonzero(level == pressure)[[0, -1]]
        ends = self._grid[first], self._grid[last + 1], pressure * self.virial.fluid.temperature
        return Coexistence(*map(float, (*ends, excess.max())))

    @property
    def vapour_pressure_error(self) -> float:
        """The relative error of the pressure of `coexistence`, with what the box and drops add."""
        both = self.coexistence
        noise = np.std([x.coexistence.pressure for x in self.draws()], ddof=1)
        drops = 0 if self.has_detour else 0.13 * both.depth**1.5
        return math.hypot(min(noise / max(both.pressure, 1e-300), 1), 0.015 + drops)

    def excess_free_energy(self, density: float) -> float:
        return float(self._excess.antiderivative()(density))

    def roots(self, pressure: float) -> list[tuple[float, float]]:
        """List each stable or metastable density with this pressure, and its μ/T."""
        gibbs = self._free_energy + pressure / (self.virial.fluid.temperature * self._grid)
        rises = np.append(np.diff(gibbs) > 0, True)
        found = []
        for k in np.flatnonzero(~rises[:-1] & rises[1:]) + 1:
            near = self._grid[max(k - 1, 0) : k + 2]
            density = np.interp(pressure, np.maximum.accumulate([*map(self.pressure, near)]), near)
            found.append((float(density), float(gibbs[k])))
        return found

    def draws(self) -> Iterator["Isotherm"]:
        """Yield the isotherms that other seeds might have given."""
        noise = np.random.default_rng(0).standard_normal((_DRAWS, len(self.errors)))
        return (replace(self, pressures=self.pressures + self.errors * x) for x in noise)


def scan(
    probes: Probes, level: int = 0, pressure: float = -math.inf, densest: float = 0
) -> Isotherm:
    """Go up in density, past any loop of the isotherm, the given `pressure` and `densest`."""
    virial, (particles, steps), found = probes.virial, LEVELS[level], []
    unit, dt = virial.close_packing, 0.0
    density = max(THIN / virial.volume, _THINNEST * unit)
    top = max(pressure, virial.highest_coexistence if virial.can_condense else 0)
    for _ in range(_MOST_DENSITIES):
        density = float(f"{min(1.8 * density, density + max(_SPACING * unit, density / 9)):.4g}")
        try:
            sample = scanned(probes, density, particles)
            dt = dt or probes.rough_step(sample.fluid)
            found += probes.measure([sample], dt, _SETTLING + steps // 4, steps)
        except ValueError as error:
            if not found or isinstance(error, UnavailableError):
                raise
            raise ValueError(f"no density reaches the pressure {top:.3g}: {error}") from error
        if found[-1].pressure > top and density >= max(
            densest, _DENSE * unit * virial.can_condense
        ):
            columns = np.transpose([(x.density, x.pressure, x.error) for x in found])
            return Isotherm(virial, *columns)
    raise ValueError(f"no density up to {density:.3g} reaches the pressure {top:.3g}")


def sharpened(probes: Probes, first: Isotherm, pressure: float = -math.inf) -> Isotherm:
    """Make an isotherm whose coexistence is known better than that of the `first`."""
    virial = probes.virial
    has_jump = not virial.tail and virial.fluid.potential.pair_constants["jump"].any()
    if first.coexistence.depth < _SLOW_DROPS or has_jump:  # the energy then has one too
        return scan(probes, 1, pressure)
    both, densities = first.coexistence, first.densities
    liquid = float(densities[min(int(np.searchsorted(densities, both.liquid)), len(densities) - 1)])
    wanted, found = _around_critical_point(probes, liquid), first
    # The probes inside the loop are the ones that erred, so they take the correction.
    weights = virial.fluid.temperature * densities**2 * (densities < 0.8 * both.liquid)
    for _ in range(4):
        miss = wanted - found.excess_free_energy(liquid)
        found = replace(found, pressures=found.pressures + weights * miss / (0.75 * both.liquid))
    return replace(found, errors=first.errors / 2, has_detour=True)


def _around_critical_point(probes: Probes, density: float) -> float:
    """Find a liquid's excess free energy by compressing it hot, and then cooling it."""
    cold = hottest = probes.virial.fluid.temperature
    while (hot := probes.changed(temperature=hottest)).virial.can_condense:
        hottest = float(f"{1.2 * hottest:.3g}")
    found = scan(hot, 1, densest=density).excess_free_energy(density)
    (particles, steps), width = LEVELS[1], (1 / cold - 1 / hottest) / 2
    for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        own = probes.changed(temperature=float(f"{1 / (1 / hottest + width * (1 + node)):.6g}"))
        sample = scanned(own, density, particles)
        (probe,) = own.measure([sample], own.rough_step(sample.fluid), _SETTLING, steps // 2)
        found += weight * width * probe.energy
    return found


def scanned(probes: Probes, density: float, particles: int) -> Sample:
    """Set up a small box at rest, with as long a cut-off as it holds."""
    gas = probes.virial.fluid
    half = (particles / density) ** (1 / gas.dimensions) / 2
    sample = probes.sample(density, particles, min(0.97 * half, _LONGEST * gas.potential.reach))
    return replace(sample, fluid=replace(sample.fluid, thermostat="nose-hoover"))
