"""Units as people and H5MD spell them, and the unit systems of LAMMPS and GROMACS."""

import math
import re
import unicodedata
from dataclasses import dataclass

BOLTZMANN = 1.380649e-23  # J/K
REDUCED = "lj"
# The units of stress, time and volume.
PHYSICAL = {
    "real": ("atm", "fs", "Å³"),
    "metal": ("bar", "ps", "Å³"),
    "gromacs": ("bar", "ps", "nm³"),
    "si": ("Pa", "s", "m³"),
    "cgs": ("dyn/cm²", "s", "cm³"),
    "micro": ("kPa", "μs", "μm³"),
    "nano": ("MPa", "ns", "nm³"),
    "electron": ("Pa", "fs", "bohr³"),
}

Powers = tuple[int, ...]  # of kg, m, s and K
KINDS: dict[str, Powers] = {
    "pressure": (1, -1, -2, 0),
    "time": (0, 0, 1, 0),
    "length": (0, 1, 0, 0),
    "volume": (0, 3, 0, 0),
    "temperature": (0, 0, 0, 1),
    "energy": (1, 2, -2, 0),
    "force": (1, 1, -2, 0),
    "mass": (1, 0, 0, 0),
    "number": (0, 0, 0, 0),
}
_ELECTRONVOLT = 1.602176634e-19
# mPa is left out: it is far more often a slip for MPa.
_SIZES: dict[str, dict[str, float]] = {
    "pressure": {"Pa": 1, "hPa": 100, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "TPa": 1e12}
    | {"bar": 1e5, "bars": 1e5, "kbar": 1e8, "Mbar": 1e11, "psi": 6894.757293}
    | {"atm": 101325, "atmospheres": 101325, "katm": 101325e3},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15},
    "length": {"m": 1, "cm": 1e-2, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "pm": 1e-12}
    | dict.fromkeys(("Å", "A", "AA", "Ang", "Angstrom", "Ångström"), 1e-10)
    | {"bohr": 5.29177210544e-11},
    "temperature": {"K": 1},
    "energy": {"J": 1, "kJ": 1e3, "kcal": 4184, "eV": _ELECTRONVOLT, "meV": _ELECTRONVOLT / 1e3}
    | {"Ha": 4.3597447222e-18, "hartree": 4.3597447222e-18, "Ry": 2.1798723611e-18},
    "force": {"N": 1, "dyn": 1e-5},
    "mass": {"kg": 1, "g": 1e-3, "u": 1.66053906892e-27, "amu": 1.66053906892e-27},
    "number": {"mol": 6.02214076e23},
}
_SPELT_OUT = {"pascal": "Pa", "megapascal": "MPa", "gigapascal": "GPa", "kelvin": "K"}
_SPELT_OUT |= {"femtosecond": "fs", "picosecond": "ps", "nanosecond": "ns", "nanometer": "nm"}
# Units of a table of states. In the header of a series, these could be the names of columns.
_IN_STATES = dict.fromkeys(("L", "l"), "(0.001 m3)") | dict.fromkeys(("mL", "ml", "cc"), "cm3")
_IN_STATES |= {"dm": "(0.1 m)", "Da": "u", "Torr": "(133.322368421 Pa)", "mbar": "hPa"}
# Each scale's degree and zero, in kelvin.
_DEGREES = {r"(°|º|deg(rees?)?) ?C|C|celsius": (1, 273.15), r"(°|º|deg) ?F": (5 / 9, 255.372222)}
_SYMBOLS = {name: (size, KINDS[kind]) for kind, x in _SIZES.items() for name, size in x.items()}
_SYMBOLS |= {word: _SYMBOLS[symbol] for word, symbol in _SPELT_OUT.items()}
_REDUCED = re.compile(
    r"(?i)(lj|reduced|r\.? ?u\.?)( units?)?|tau|τ|(ε|eps|epsilon) ?/ ?(σ|sigma)(\^|\*\*)?3|-|1"
)
_FACTOR = re.compile(
    r"[\s*·.]*(/?)\s*(\([^()]*\)|[^\W\d_]+|\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)"
    r"(?:(?:\^|\*\*)?[({]?([-+]?\d{1,2})[)}]?(?![\w.]))?"
)


def _plain(unit: str) -> str:
    """Write superscripts as digits, and Å, μ and the minus sign in one way."""
    raised = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])", "^", unit)
    return unicodedata.normalize("NFKC", raised).replace("−", "-").strip()


def _symbol(name: str) -> tuple[float, Powers] | None:
    # Letter case is ignored except where it tells milli from mega, or one letter from another.
    alike = (
        k
        for k in _SYMBOLS
        if k.lower() == name.lower() and len(k) > 1 and (k[0] == name[0] or k[0] not in "mM")
    )
    return _SYMBOLS.get(name) or _SYMBOLS.get(next(alike, ""))


def _parse(text: str) -> tuple[float, Powers] | None:
    """A product such as `eV/Å^3`, `kJ/(mol nm3)` or H5MD's `10+5 Pa`, in SI units."""
    size, powers, position = 1.0, KINDS["number"], 0
    while position < len(text):
        if len(text) > 60 or not (match := _FACTOR.match(text, position)):
            return None
        divides, base, exponent = match.groups()
        if base[0].isdigit():
            factor = (float(base), KINDS["number"])
        elif not (factor := _parse(base[1:-1]) if base[0] == "(" else _symbol(base)):  # type: ignore[assignment]
            return None
        power = int(exponent or 1) * (-1 if divides else 1)
        if not 0 < factor[0] < math.inf or abs(power * math.log10(factor[0])) > 100:
            return None
        size *= factor[0] ** power
        powers = tuple(x + power * y for x, y in zip(powers, factor[1], strict=True))
        position = match.end()
    return size, powers


def is_reduced(unit: str) -> bool:
    return bool(_REDUCED.fullmatch(_plain(unit)))


def degrees(unit: str | None) -> tuple[float, float] | None:
    """The factor and the offset that turn Celsius or Fahrenheit into kelvin."""
    named = (x for name, x in _DEGREES.items() if re.fullmatch(f"(?i:{name})", _plain(unit or "")))
    return next(named, None)


def kind_of(unit: str) -> str | None:
    """Classify a unit as one of `KINDS` or "other", or as None if it is not known here."""
    if degrees(unit):
        return "temperature"
    if not (parsed := _parse(_plain(unit))):
        return None
    return next((kind for kind, powers in KINDS.items() if powers == parsed[1]), "other")


def in_si(unit: str, kind: str) -> float:
    parsed = _parse(_plain(unit))
    if not parsed or parsed[1] != KINDS[kind]:
        examples = "bar, atm, MPa, GPa or eV/A^3" if kind == "pressure" else "fs, ps, A^3 or nm^3"
        raise ValueError(f"{unit!r} is not a known unit of {kind}; units are written as {examples}")
    return parsed[0]


def ratio(unit: str, other: str) -> float | None:
    """The size of one unit in another, to twelve digits; None unless they are of one kind."""
    plain = re.sub(r"[^\W\d_]+", lambda x: _IN_STATES.get(x[0], x[0]), _plain(unit))
    first, second = _parse(plain), _parse(other)
    if not unit or not first or not second or first[1] != second[1]:
        return None
    return float(f"{first[0] / second[0]:.12g}")


def are_alike(first: str, second: str) -> bool:
    """Whether two spellings are of one unit."""
    if is_reduced(first) or is_reduced(second):
        return is_reduced(first) and is_reduced(second)
    one, other = _parse(_plain(first)), _parse(_plain(second))
    if not one or not other:
        return first == second
    return one[1] == other[1] and math.isclose(one[0], other[0], rel_tol=1e-6)


def rate_per(time: str | None, rate: float, unit: str | None) -> float:
    """A rate in a `unit` such as "per fs", as one per `time`. None stands for the same unit."""
    if not time or not unit:
        return rate
    return rate * (in_si(time, "time") / in_si(unit.removeprefix("per "), "time"))


@dataclass(frozen=True)
class Conversion:
    """Factors from stress × time to a viscosity's `unit`, and from stress × volume to kelvin."""

    unit: str
    viscosity: float
    energy: float

    def green_kubo(self, volume: float, temperature: float) -> float:
        """The factor on ∫⟨P(0)P(t)⟩dt."""
        return self.viscosity * self.energy * volume / temperature


def conversion(stress: str, time: str, volume: str = "Å³") -> Conversion:
    if stress == REDUCED:
        return Conversion(REDUCED, 1.0, 1.0)
    pascals = in_si(stress, "pressure")
    energy = pascals * in_si(volume, "volume") / BOLTZMANN
    return Conversion("mPa s", 1e3 * pascals * in_si(time, "time"), energy)
