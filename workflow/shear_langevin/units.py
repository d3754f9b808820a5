"""The unit systems of LAMMPS and GROMACS, as far as a viscosity needs them."""

from dataclasses import dataclass

BOLTZMANN = 1.380649e-23  # J/K
PASCALS = {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "kbar": 1e8, "atm": 101325.0}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}

# Pressure, time, and the volume unit in m³.
PHYSICAL = {
    "real": ("atm", "fs", 1e-30),
    "metal": ("bar", "ps", 1e-30),
    "gromacs": ("bar", "ps", 1e-27),
}


@dataclass(frozen=True)
class Conversion:
    """`viscosity` turns stress × time into `unit`; `energy` turns stress × volume into kelvin."""

    unit: str
    viscosity: float
    energy: float

    def green_kubo(self, volume: float, temperature: float) -> float:
        """The factor on ∫⟨P(0)P(t)⟩dt."""
        return self.viscosity * self.energy * volume / temperature


def conversion(
    system: str, stress_unit: str | None = None, time_unit: str | None = None
) -> Conversion:
    """Units that a file states for its own columns take the place of the system's."""
    stress, time = _known(stress_unit, PASCALS), _known(time_unit, SECONDS)
    if system == "lj":
        if stress or time:
            raise ValueError(
                f"the data are in physical units ({stress or time}), not reduced ones; give "
                "--units real, metal or gromacs, which also fixes the unit of --volume"
            )
        return Conversion("lj", 1.0, 1.0)
    if system not in PHYSICAL:
        raise ValueError(f"the units must be lj, real, metal or gromacs, not {system}")
    for stated, known in ((stress_unit, stress), (time_unit, time)):
        if stated and not known:
            raise ValueError(
                f"the file gives the unit {stated!r}, which is none of "
                f"{', '.join([*PASCALS, *SECONDS])}; convert the column or correct its label"
            )
    default_stress, default_time, volume = PHYSICAL[system]
    pascals, seconds = PASCALS[stress or default_stress], SECONDS[time or default_time]
    return Conversion("mPa s", 1e3 * pascals * seconds, pascals * volume / BOLTZMANN)


def _known(unit: str | None, table: dict[str, float]) -> str | None:
    # Letter case is ignored except where it tells milli from mega.
    spelt = (unit or "").replace("μ", "µ")
    return next(
        (k for k in table if k == spelt or (k.lower() == spelt.lower() and k[0] not in "mM")), None
    )
