"""What a column holds, as far as its name tells."""

import re
from dataclasses import dataclass, replace

from ...model import units

VOIGT = ("xx", "yy", "zz", "xy", "xz", "yz")  # in LAMMPS's order

_BRACKETED = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(?![\d*]+\])([^\[\]]*)\]|\{([^{}]*)\})")
_COMPONENT = re.compile(
    r"(?:[vcf]_)?(?:.*/)?(?:(?:p|pres|press|pressure|s|sigma|σ|(?:shear[-_ ]?)?stress)"
    r"(?:[-_ ]tensor)?[-_ .]?)?([xyz]{2})(?:[-_ ](?:stress|pressure))?"
)
_WHOLE = r"(?:(?:box|cell|system|total|sim(?:ulation)?|instantaneous|current|kinetic)[-_ ]?)+"
_NAMES = {
    "time": r"(?:[vc]_)?(?:sim(?:ulation)?[_ ]?)?time(?:_lj)?",
    "step": r"(?:[vc]_)?(?:time[-_ ]?|n|md[-_ ]?)?steps?|frame|index",
    "temperature": rf"(?:.*/|v_|c_thermo_|{_WHOLE})?temp(?:erature)?\.?",
    "volume": rf"(?:.*/|v_|{_WHOLE})?vol(?:ume)?",
    "edge": r"l[xyz]|box-[xyz]|[abc][xyz]",
    "strain": r"(?:v_)?(?:shear[-_ ]?)?strain(?:[-_ ]?(?:xy|yx))?",
    "other": r"(?:.*/)?(?:vir(?:ial)?[-_ ]?[xyz]{2}|.*energy|.*eng|e_?(?:pot|kin|tot|pair|total)"
    r"|[pk]e|potential|kinetic.*|enthalpy|density|conserved.*)",
}
_NOT_PRESSURE = re.compile(r"msd|vacf|temp|ke\b|rdf")


@dataclass(frozen=True)
class Meaning:
    """`kind` is pressure, time, step, temperature, volume, edge, tilt, strain, msd or another.

    `component` of a pressure has its letters sorted, since the tensor is symmetric. A column that
    `is_native` is certainly in the unit system of its file; `unit_doubt` says why one may not be.
    `sign` is −1 for a stress that is known to be minus the pressure.
    """

    kind: str = "unknown"
    component: str = ""
    unit: str | None = None
    definition: str = ""
    is_native: bool = False
    unit_doubt: str = ""
    is_sure_if_reduced: bool = False
    doubt: str = ""
    sign: int = 1
    includes_flow: bool = False
    is_average: bool = False

    @property
    def is_shear(self) -> bool:
        return self.kind == "pressure" and self.component in VOIGT[3:]

    @property
    def is_clock(self) -> bool:
        return self.kind in ("time", "step")


def split_unit(name: str) -> tuple[str, str | None]:
    """`Pres-XY (bar)` is the name Pres-XY and the unit bar; so are `Pxy/bar` and `Pxy_bar`."""
    # The brackets of Stress(xy) and P_{xy} hold a component.
    name = re.sub(r"(?i)[_ ]?[(\[{]([xyz]),? ?([xyz])[)\]}]", r"_\1\2", name.strip())
    for match in re.finditer(r"\s*/\s*|\s+in\s+|,\s*|[\s_-]", name[:80]):
        head, tail = name[: match.start()], name[match.end() :]
        if not head or re.search(r"[(\[{]", head):
            continue
        bare = re.sub(r"^[(\[](.*)[)\]]$", r"\1", tail)
        # After a slash, a known name is followed by its unit, be that known or not.
        follows_name = "/" in match[0] and _of_bare_name(head).kind != "unknown"
        if (follows_name and _of_bare_name(name).kind == "unknown") or (
            units.kind_of(bare) in ("pressure", "time", "volume", "temperature", "energy", "length")
            and (len(bare) > 1 or _of_bare_name(head).kind != "unknown")
        ):
            return head, bare
    if parts := _BRACKETED.fullmatch(name):
        return parts[1], (parts[2] or parts[3] or parts[4] or "").strip() or None
    return name, None


def _of_bare_name(name: str) -> Meaning:
    key = name.lower()
    if name in ("t", "v_t", "T", "v_T"):
        return Meaning("time" if name.islower() else "temperature")
    if box := re.fullmatch(r"box-([xyz])([xyz])", key):  # GROMACS's, by vector and axis
        return Meaning("edge", box[1]) if box[1] == box[2] else Meaning("tilt", box[2] + box[1])
    for kind, pattern in _NAMES.items():
        if re.fullmatch(pattern, key):
            return Meaning(kind, key[-2:].lstrip("-l") if kind == "edge" else "")
    if match := _COMPONENT.fullmatch(key):
        return Meaning("pressure", "".join(sorted(match[1])))
    if (match := re.fullmatch(r"c_\w+\[([1-6])\]", key)) and not _NOT_PRESSURE.search(key):
        return Meaning("pressure", VOIGT[int(match[1]) - 1])
    return Meaning()


def of_name(name: str) -> Meaning:
    bare, unit = split_unit(name)
    meaning = replace(_of_bare_name(bare), unit=unit)
    measures = units.kind_of(unit) if unit and not units.is_reduced(unit) else None
    if bare in ("T", "V") and measures in ("time", "volume"):
        return Meaning(measures, unit=unit)
    if meaning.kind in ("pressure", "unknown") and measures not in (None, "pressure"):
        return Meaning("other", unit=unit, definition=f"its unit is {unit}")
    if unit or not re.match(r"[vcf]_", bare) or bare.startswith("c_thermo_"):
        return meaning
    # A compute of a pressure is never converted. Any other may be stress × volume.
    is_pressure = bool(re.match(r"(?i)c_(\w*press\w*|p)\[", bare))
    if is_pressure or meaning.kind not in ("pressure", "time", "unknown"):
        return meaning
    return replace(
        meaning,
        unit_doubt=f"the file does not show how {bare} is defined",
        is_sure_if_reduced=not bare.startswith("c_"),
    )
