"""Tell from names which column is the shear stress, and which the time."""

import re
from collections.abc import Sequence

_UNIT = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\]\d][^\]]*)\]|/\s*(\w+))")
_PRESSURE = r"(?:[vcf]_)?(?:.*/)?(?:p|pres|press|pressure|pressure_tensor)[-_ .]?"
_SHEAR = re.compile(_PRESSURE + "(?:xy|yx)")
_TENSOR_ENTRY = re.compile(r"c_(?!.*(?:msd|vacf|temp|ke\b|rdf))\w+\[4\]")
# These will do when the file offers nothing else.
_ALONE = re.compile(_PRESSURE + r"(?:xz|zx|yz|zy)|(?:shear[-_ ]?)?stress|value|alpha|")
_TIME = re.compile(r"(?:[vc]_)?(?:sim_?)?time(?:_(?:[fpnum]?s|lj))?|v_t")
_STEP = re.compile(r"(?:[vc]_)?(?:time[-_ ]?|n|md[-_ ]?)?steps?|frame|index")


def split_unit(name: str) -> tuple[str, str | None]:
    """`Pres-XY (bar)` is the name Pres-XY and the unit bar."""
    name = name.strip()
    if (match := _UNIT.fullmatch(name)) and match[1] and (match[4] is None or len(match[4]) < 4):
        return match[1], (match[2] or match[3] or match[4] or "").strip() or None
    if match := re.fullmatch(r"(?i)(.+)_([fpnu]?s|bar|atm|[kmg]?pa)", name):
        return match[1], match[2]
    return name, None


def _key(name: str) -> str:
    return split_unit(name)[0].lower()


def is_time(name: str) -> bool:
    # A capital T is a temperature.
    return split_unit(name)[0] == "t" or bool(_TIME.fullmatch(_key(name)))


def is_step(name: str) -> bool:
    return bool(_STEP.fullmatch(_key(name)))


def is_clock(name: str) -> bool:
    return is_time(name) or is_step(name)


def is_shear(name: str) -> bool:
    return bool(_SHEAR.fullmatch(_key(name)) or _TENSOR_ENTRY.fullmatch(_key(name)))


def label(names: Sequence[str], index: int) -> str:
    return f'"{names[index]}"' if names[index] else f"number {index + 1}"


def _listing(names: Sequence[str]) -> str:
    shown = [f"{k} {name or '(no name)'}" for k, name in enumerate(names[:120], start=1)]
    return "its columns are: " + ", ".join(shown) + (", …" if len(names) > 120 else "")


class NoSuchColumnError(ValueError):
    pass


def choose(names: Sequence[str], asked: Sequence[str], clocks: Sequence[int] = ()) -> list[int]:
    """The columns asked for, or else the one shear stress. `clocks` are known not to be it."""
    if asked:
        return [_find(names, wanted) for wanted in asked]
    found = [index for index, name in enumerate(names) if is_shear(name)]
    # The tensor is symmetric, so xy and yx are the same series.
    twins = {_key(names[index]).replace("yx", "xy") for index in found}
    if len(twins) == 1 and len({_key(names[index]) for index in found}) == len(found):
        return found[:1]
    if found:
        options = " or ".join(label(names, index) for index in found)
        raise ValueError(
            f"the shear stress could be {options}; pick with --column; {_listing(names)}"
        )
    others = [index for index in range(len(names)) if index not in clocks]
    if len(others) == 1 and _ALONE.fullmatch(_key(names[others[0]])):
        return others
    raise NoSuchColumnError(
        f"no column is named like a shear stress; pick one with --column; {_listing(names)}"
    )


def _find(names: Sequence[str], wanted: str) -> int:
    for spelling in (str.strip, lambda name: name.strip().lower(), _key):
        found = [index for index, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f'several columns are named "{wanted}"; use a number; {_listing(names)}'
            )
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise NoSuchColumnError(f'there is no column "{wanted}" for --column; {_listing(names)}')
