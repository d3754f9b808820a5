"""What each column of a table of states stands for: an option, a name in a formula, or a label."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache

from ...model.amounts import is_unit_of, require_known
from .states import Sheet

# The usual spellings of each option besides its name. They ignore letter case, unless they say so.
_SPELLINGS = {
    "temperature": r"temp|k_?b? ?t|t",
    "density": r"(number|mass|molar)[ _-]?density|dens|rho|ρ",
    "pressure": r"press|pres|p",
    "particles": r"(n|num|number)[ _]?(of[ _])?(particles|atoms|molecules)|npart|atoms|(?-i:N)",
    "cutoff": r"cut[ _-]off|cutoff[ _]radius|r_?c(ut(off)?)?",
    "dimensions": r"dimension|n?dims?",
    "sigma": r"sig|σ",
    "epsilon": r"(epsilon|eps|ε)( ?/ ?k_?b?|_k_?b)|eps|ε",
    "mass": r"(molar|molecular|atomic)[ _](mass|weight)|mw",
    "composition": r"(mole?|molar)[ _]fraction",
    **dict.fromkeys(("potential", "shift", "thermostat", "phase"), "(?!)"),
}
OPTIONS = tuple(_SPELLINGS)
_OF_ALL_ROWS = re.compile(
    r"(?i)(shear[ _-]?|strain[ _-]?)?rates?|(gamma|γ)[ _]?dot|(strain[ _-]?)?amplitude|frequency"
    r"|dt|time[ _-]?step|seed|(equilibration_)?steps|thermostat_time|sample_every|tensor|from_?"
)
# Names that hint at an option without spelling it.
_HINTS = {
    "temperature": r"temp|(?<![a-z])t(?![a-z])",
    "density": r"dens|rho|ρ|kg ?/ ?m|g ?/ ?c[mc]",
    "pressure": r"press|(?<![a-z])(p|[kmg]?pa|k?bar|atm|psi)(?![a-z])",
    "particles": r"partic|atom|molecule|size|^n$",
    "cutoff": r"cut|^r_?max",
    "dimensions": r"^dim|^d$",
    "potential": r"^pot(?!.*energy)|^model$|force.?field|^pair",
    "thermostat": r"thermo?stat|ensemble",
    "shift": r"shift",
    "sigma": r"sigma|diameter",
    "epsilon": r"epsilon",
    "mass": r"mass(?!es)|^m$",
    "rates": r"^(gamma|γ|shear)",
    "frequency": r"^(omega|ω|freq)",
}
_OF_A_MIXTURE = re.compile(r"(?i)frac|masses|composition|concentration|^x(_?\w{1,2})?$")
# Words that make any column a label, and words that do so unless another hints at an option.
_OF_A_RESULT = re.compile(
    r"(?i)(?<![a-z])(label|eta|η|visc[a-z]*|err|error|std|uncertainty)(?![a-z])"
)
_OF_A_NAME = re.compile(
    r"(?i)(?<![a-z])(id|no|nr|num|number|i|idx|index|row|name|tag|batch|sample|run|case|state|point"
    r"|set|group|series|job|trial|year|ref|reference|source|note|column 1|unnamed)(?![a-z])|^#$"
)


@dataclass(frozen=True)
class Role:
    """The `option` that a column gives, with its `unit`. `is_exact` if it has that very name."""

    option: str
    unit: str
    is_exact: bool


@cache
def role_of(column: str) -> Role | None:
    """Read a name such as T, rho*, p [bar], P_MPa or temperature in K."""
    for option, spellings in _SPELLINGS.items():
        found = re.fullmatch(rf"(?i)(?P<name>{spellings}|{option})(?P<rest>[\s_,/(\[*].*)?", column)
        if not found:
            continue
        rest = (found["rest"] or "").strip(" _,")
        unit = re.sub(r"^(in[ _]|/)\s*", "", rest)
        unit = re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit).strip()
        is_marked = unit != rest
        unit = re.sub(r"_(per_)?", "/", unit)
        # Without a bracket or the like, more words make another name, as in density_error.
        if is_marked or (is_unit_of(option, unit) and unit not in ("c", "1")):
            return Role(option, unit, found["name"].lower() == option)
    return None


def is_known(names: Collection[str], column: str) -> bool:
    """Whether a column describes a state, given the `names` in its formula."""
    return bool(role_of(column)) or column.lower() in map(str.lower, names)


@dataclass(frozen=True)
class Columns:
    """The column that gives each option, with its unit, and each name in the formula."""

    options: dict[str, tuple[str, str]]
    names: dict[str, str]
    labels: list[str]


def interpret(
    sheet: Sheet, names: Collection[str], given: Collection[str], *, is_mixture: bool
) -> Columns:
    """Assign the columns. `names` are those of the formulas, and `given` the command's options."""
    named = dict(_formula_columns(sheet.names, names, given))
    others = [x for x in sheet.names if x not in named.values()]
    options = _option_columns(others)
    labels = [x for x in others if x not in {column for column, _ in options.values()}]
    stated = {*given, *options}
    if stated & {"density", "pressure"}:
        stated |= {"density", "pressure"}
    for column in labels:
        _require_label(column, sheet.column(column), stated, is_mixture)
    return Columns(options, named, labels)


def _formula_columns(
    columns: list[str], names: Collection[str], given: Collection[str]
) -> Iterator[tuple[str, str]]:
    for name in sorted(names):
        alike = [x for x in columns if x.lower() == name.lower() and x not in names]
        if name in columns:
            yield name, name
        elif len(alike) == 1 and sum(x.lower() == name.lower() for x in names) == 1:
            others = (role_of(x) for x in columns if x != alike[0])
            stated = {*given, *(x.option for x in others if x)}
            if (role := role_of(alike[0])) and role.option not in stated:
                raise ValueError(
                    f"the column {alike[0]!r} may be the formula's {name} or the {role.option}; "
                    f"name it {name} or {role.option}"
                )
            yield name, alike[0]


def _option_columns(columns: list[str]) -> dict[str, tuple[str, str]]:
    """A column with an option's own name outranks a nickname, which is then a label."""
    roles = {column: role for column in columns if (role := role_of(column))}

    def rivals(role: Role) -> list[str]:
        alike = {"density", "pressure"} if role.option in ("density", "pressure") else {role.option}
        return [column for column, other in roles.items() if other.option in alike]

    options: dict[str, tuple[str, str]] = {}
    for column, role in roles.items():
        if not role.is_exact and any(roles[x].is_exact for x in rivals(role)):
            continue
        if role.option in options or (not role.is_exact and len(rivals(role)) > 1):
            first, second, *_ = rivals(role)
            raise ValueError(
                f"the columns {first!r} and {second!r} both fix the state. Give the one that does "
                f"its full name, such as {role.option}, and call the other 'label {second}'"
            )
        require_known(role.option, role.unit)
        options[role.option] = column, role.unit
    return options


def _require_label(column: str, cells: list[str], stated: set[str], is_mixture: bool) -> None:
    """Refuse a column that may have been meant for something that would take its default."""
    rename = f"if it is only a label, name it {'label ' + column!r}"
    if _OF_ALL_ROWS.fullmatch(re.sub(r"\s*[(\[/].*", "", column)):
        raise ValueError(f"{column!r} is an option of all rows, so give it as one; {rename}")
    if role_of(column) or _OF_A_RESULT.search(column):
        return
    is_numeric = 2 * sum(bool(re.match(r"\[?\s*[-+]?[.,]?\d", x)) for x in cells) > sum(
        map(bool, cells)
    )
    hinted = [name for name, hint in _HINTS.items() if re.search(hint, column.lower())]
    if is_numeric and is_mixture and _OF_A_MIXTURE.search(column):
        raise ValueError(
            f"{column!r} may be meant for the mixture, which no such column changes. Name it "
            "composition if --sigma lists the species, or else give each row its whole mixture in "
            f"a column named potential; {rename}"
        )
    if not is_numeric:
        hinted = [x for x in hinted if x in ("potential", "thermostat", "shift")]
    elif not _OF_A_NAME.search(column):
        hinted += ["temperature", "density"]
    for option in (x for x in hinted if x not in stated):
        remedy = f"name it {option}, or " * (option in OPTIONS) + f"give --{option}"
        raise ValueError(
            f"the column {column!r} may be meant for the {option}, which would otherwise take its "
            f"default; {remedy}, or {rename}"
        )
