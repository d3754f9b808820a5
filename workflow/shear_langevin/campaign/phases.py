"""Whether a state is one phase, and which of a liquid and a vapour has a given pressure."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from analysis.checks.findings import Findings, doubt, remark
from analysis.checks.thresholds import SIGNIFICANT

from .isotherm import LEVELS, Isotherm, scan, scanned, sharpened
from .probes import Probes
from .virial import THIN

# In k_B T for each particle. A small box has a shallower loop even above the critical temperature.
_DEEP = 0.01
_STRETCHED = 0.94  # of the liquid's density; above it a cold liquid or a glass lasts
_CLEAR = 2.5  # errors, by which a pressure must differ from the vapour pressure
_NONIDEAL = 1.15  # the factor by which a mixture of like molecules may depart from Raoult's law
_QUICK = 1500  # steps
_AVERSE, _LARGE = 1.0, 1000  # half the χ at which species separate, and the particles that show it


@dataclass(frozen=True)
class Start:
    """A rough `density` for a pressure at rest, and the `slope` dP/dρ there."""

    density: float
    slope: float
    findings: Findings = ()


def _isotherms(probes: Probes, pressure: float = -math.inf) -> Iterator[Isotherm]:
    """Yield a quick isotherm, and then a better one for a close call."""
    yield (first := scan(probes, 0, pressure))
    yield sharpened(probes, first, pressure)


def at_density(probes: Probes, density: float) -> Findings:
    """Doubt a density well inside coexistence. A fluid that cannot condense runs nothing here."""
    return _of_density(probes, density) or unmixing(probes, density)


def unmixing(probes: Probes, density: float) -> Findings:
    """Doubt a mixture that separates in a large box. A small one may keep it mixed."""
    task = probes.task
    is_ours = task.is_substance or task.state.options.particles is None
    if not is_ours or probes.virial.aversion(density) < _AVERSE:
        return ()
    sample = probes.sample(density, _LARGE)
    dt = probes.rough_step(scanned(probes, density, LEVELS[0][0]).fluid)
    if not probes.measure([sample], dt, 8 * _QUICK, _QUICK)[0].has_separated:
        return ()
    text = (
        f"the mixture separates into two phases in a box of {sample.fluid.particles:,} particles, "
        "so it has no viscosity"
    )
    return (doubt("two_phases", text),)


def _of_density(probes: Probes, density: float) -> Findings:
    virial = probes.virial
    if virial.can_condense and density * virial.volume > 1:
        # Most liquids show by one short run that their pressure is too high for a vapour.
        sample = scanned(probes, density, LEVELS[0][0])
        (found,) = probes.measure([sample], probes.rough_step(sample.fluid), _QUICK, _QUICK)
        if found.pressure - SIGNIFICANT * found.error > virial.highest_coexistence:
            return _of_mixture(probes, found.pressure)
    findings = _inside(probes, density) if virial.can_condense else ()
    if findings or len(probes.task.state.composition) < 2:
        return findings
    isotherm = scan(probes, pressure=2 * virial.highest_coexistence)
    return _of_mixture(probes, isotherm.pressure(min(density, isotherm.densities[-1])))


def _inside(probes: Probes, density: float) -> Findings:
    for isotherm in _isotherms(probes):
        both, excess = isotherm.coexistence, isotherm.excess(density)
        if not both.vapour < density < _STRETCHED * both.liquid or excess < _DEEP:
            return ()
        noise = np.std([x.excess(density) for x in isotherm.draws()], ddof=1)
        if excess > 2 * _DEEP + SIGNIFICANT * noise:
            break
    text = (
        f"the state lies well inside the coexistence of a vapour of density {both.vapour:.2g} and "
        f"a liquid of density {both.liquid:.2g}, in reduced units, so it is not one phase and has "
        "no viscosity. Give a density outside those, or a pressure"
    )
    return (doubt("two_phases", text),)


def at_pressure(probes: Probes, pressure: float, phase: str | None) -> Start:
    """Find the stable phase with this pressure, or the one that is asked for."""
    if findings := _of_mixture(probes, pressure):
        return Start(math.nan, math.nan, findings)
    start = _of_pressure(probes, pressure, phase)
    unmixed = unmixing(probes, float(f"{start.density:.3g}"))
    return replace(start, findings=unmixed or start.findings)


def _of_pressure(probes: Probes, pressure: float, phase: str | None) -> Start:
    virial = probes.virial
    findings: Findings = ()
    only = f"only one density has this pressure, so --phase {phase} made no difference"
    alone = (remark("chosen_phase", only),) * bool(phase)
    if not virial.can_condense and 0 < pressure <= virial.pressure(thin := THIN / virial.volume):
        density = pressure / virial.fluid.temperature
        return Start(density, virial.slope(min(density, thin)), alone)
    for isotherm in _isotherms(probes, pressure):
        if not (roots := isotherm.roots(pressure)):
            raise ValueError("the fluid has so low a pressure at no density")
        both, density = isotherm.coexistence, min(roots, key=lambda x: x[1])[0]
        middle = math.sqrt(both.vapour * both.liquid)
        if not virial.can_condense or both.depth < _DEEP / 2:
            return Start(density, isotherm.slope(density), alone)
        gap = math.log(max(pressure, 1e-300) / max(both.pressure, 1e-300))
        error = isotherm.vapour_pressure_error
        if (is_clear := abs(gap) > _CLEAR * error or pressure <= 0) or phase:
            break
    sides = {"vapour": roots[0][0], "liquid": roots[-1][0]}
    stable = "liquid" if density > middle else "vapour"
    if (sides[taken := phase or stable] > middle) != (taken == "liquid"):
        taken, findings = stable, alone
    density = sides[taken] if taken != stable else density
    if taken != stable or pressure <= 0:
        if inside := _inside(probes, density):
            return Start(density, isotherm.slope(density), inside)
        if pressure <= 0:
            findings += (remark("chosen_phase", "this stretched liquid is only metastable"),)
    saturation = f"{both.pressure:.3g} ± {error * both.pressure:.1g} in reduced units"
    if not is_clear and not phase:
        text = (
            f"the runs cannot tell the pressure from the vapour pressure, {saturation}, so they "
            f"cannot tell which phase is stable. This is the {taken}; give --phase liquid or "
            "--phase vapour"
        )
        findings += (doubt("chosen_phase", text),)
    elif sides["vapour"] < middle < sides["liquid"]:
        other = "vapour" if taken == "liquid" else "liquid"
        stability = "the more stable one" if taken == stable else "only metastable"
        text = (
            f"both a liquid and a vapour have this pressure. This is the {taken}, which is "
            f"{stability if is_clear else 'close to coexistence'}; --phase {other} gives the other"
        )
        findings += (remark("chosen_phase", text),)
    return Start(density, isotherm.slope(density), findings)


def _of_mixture(probes: Probes, pressure: float) -> Findings:
    """Doubt a mixture of substances between its dew point and its bubble point.

    An isotherm at one composition cannot show that, so it follows from Raoult's law.
    """
    state = probes.task.state
    shares = np.array([x for x in state.composition.values() if x])
    if len(shares) < 2:
        return ()
    mixture = json.loads(str(state.options.potential))
    pure = [
        probes.changed(potential=json.dumps(mixture | {"fractions": x.tolist()}))
        for x in np.eye(len(shares))
    ]
    condenses = np.array([x.virial.can_condense for x in pure])
    # A species above its critical point is at least as volatile as it is there.
    own = np.array([x.virial.highest_coexistence / 2 for x in pure])
    if not condenses.any() or not 0 < pressure < 2 * shares @ own:
        return ()
    for k in np.flatnonzero(condenses):
        isotherm = scan(pure[k])
        both = isotherm.coexistence
        if both.depth > 1:
            both = sharpened(pure[k], isotherm).coexistence
        condenses[k] = both.depth > _DEEP
        own[k] = max(both.pressure, 1e-300) if condenses[k] else own[k]
    if not condenses.any():
        return ()
    dew, bubble = 1 / np.sum(shares / np.where(condenses, own, math.inf)), shares @ own
    if not _NONIDEAL * dew < pressure < bubble / _NONIDEAL:
        return ()
    text = (
        f"the pressure lies between the mixture's dew point and its bubble point, about {dew:.2g} "
        f"and {bubble:.2g} in reduced units by Raoult's law, so it is not one phase and has no "
        "viscosity"
    )
    return (doubt("two_phases", text),)
