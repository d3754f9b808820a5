"""The lists of numbers that `flow` is given, and the drives that they stand for."""

from typing import Any

from md_engine.drives import Drive, Oscillating, Rest, drive_of

from .listing import amounts_in

_MOST_POINTS = 50


def _rising(name: str, given: Any) -> list[float]:
    """Sort a list of numbers, with twelve digits as in the names of their folders."""
    flag = "--" + name.replace("_", "-")
    amounts = amounts_in(name, given)
    if any(x.unit for x in amounts):
        raise ValueError(f"{flag} must be numbers without a unit, not {given!r:.60}")
    if not (listed := sorted(float(f"{x.value:.12g}") + 0.0 for x in amounts)):
        raise ValueError(f"{flag} must be numbers, and at least one")
    if len(listed) > _MOST_POINTS:
        raise ValueError(f"{flag} lists {len(listed):,} values, and the limit is {_MOST_POINTS}")
    if len(set(listed)) < len(listed):
        twice = max(listed, key=listed.count)
        raise ValueError(f"{flag} lists {twice:g} twice; write decimals with a point")
    return listed


def listed_drives(
    rates: Any, amplitudes: Any, frequencies: Any, linear: bool | None
) -> list[Drive]:
    """List each steady rate; or else each oscillation, after rest unless `linear` is False."""
    shears = _rising("rates", 0 if rates is None else rates)
    if amplitudes is None and frequencies is None:
        if linear is not None:
            raise ValueError("--linear and --no-linear need --strain-amplitude and --frequency")
        return [drive_of({"shear_rate": x}) for x in shears]
    if amplitudes is None or frequencies is None:
        raise ValueError("oscillatory shear needs both --strain-amplitude and --frequency")
    if any(shears):
        raise ValueError("give either --rates or an oscillation; each needs a command of its own")
    strains, omegas = _rising("strain_amplitude", amplitudes), _rising("frequency", frequencies)
    if min(strains + omegas) <= 0:
        raise ValueError(
            "each --strain-amplitude and --frequency must be positive; write decimals with a point"
        )
    if (count := len(strains) * len(omegas)) > _MOST_POINTS:
        raise ValueError(f"these lists make {count} oscillations, and the limit is {_MOST_POINTS}")
    oscillations: list[Drive] = [Oscillating(x, omega) for omega in omegas for x in strains]
    return oscillations if linear is False else [Rest(), *oscillations]
