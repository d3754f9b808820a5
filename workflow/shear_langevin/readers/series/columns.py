"""Choose the columns that hold the shear stress."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..facts.meanings import VOIGT, Meaning, split_unit

# These will do when the file offers nothing else.
_ALONE = re.compile(r"(?:shear[-_ ]?)?stress|value|alpha|")
_INDEXED = re.compile(r"c_\w+\[")
_CORRELATION = re.compile(r"(?i)(\b|_)(s?acf|(auto)?corr(elation)?|g\(t\))(\b|_)")
NO_SERIES = "holds correlations, and no series; give the stress against time that they came from"


class NoSuchColumnError(ValueError):
    pass


@dataclass(frozen=True)
class Pick:
    """The columns of the shear components, and of xx, yy and zz if those are to be used too."""

    shear: list[int]
    diagonal: list[int] = field(default_factory=list)
    is_a_guess: bool = False

    @property
    def columns(self) -> list[int]:
        return self.shear + self.diagonal


def diagonal_weights(count: int) -> list[list[float]]:
    """Combinations of xx, yy (and zz) that are shear stresses of turned axes, and uncorrelated."""
    root = math.sqrt(12)
    return {2: [[0.5, -0.5]], 3: [[0.5, -0.5, 0], [1 / root, 1 / root, -2 / root]]}.get(count, [])


def _key(name: str) -> str:
    return split_unit(name)[0].lower()


def label(names: Sequence[str], index: int) -> str:
    return f'"{names[index]}"' if names[index] else f"number {index + 1}"


def _listing(names: Sequence[str]) -> str:
    shown = [f"{k} {name or '(no name)'}" for k, name in enumerate(names[:120], start=1)]
    return "its columns are: " + ", ".join(shown) + (", …" if len(names) > 120 else "")


def choose(
    names: Sequence[str],
    meanings: Sequence[Meaning],
    asked: Sequence[str],
    *,
    tensor: bool = False,
    plane: str = "xy",
    clocks: Sequence[int] = (),
) -> Pick:
    """The columns asked for, or else the whole tensor or the shear in this `plane`.

    `clocks` are known not to be it.
    """
    if asked:
        return Pick([_find(names, wanted) for wanted in asked])
    if not any(x.is_shear for x in meanings) and any(map(_CORRELATION.search, names)):
        raise ValueError(f"it {NO_SERIES}; {_listing(names)}")
    if tensor:
        shear, diagonal = (
            [index for part in parts for index in _component(names, meanings, part)]
            for parts in (VOIGT[3:], VOIGT[:3])
        )
        if shear:
            # A guess from an index alone, as for c_flux[1], counts only within the same compute.
            kin = names[shear[0]].partition("[")[0]
            diagonal = [
                k
                for k in diagonal
                if not _INDEXED.match(names[k])
                or meanings[k].is_native
                or names[k].startswith(f"{kin}[")
            ]
            return Pick(shear, diagonal if len(diagonal) > 1 else [])
    if found := _component(names, meanings, plane) or _component(names, meanings, "xy"):
        return Pick(found)
    others = [index for index in range(len(names)) if index not in clocks]
    if len(others) == 1 and meanings[others[0]].is_shear:
        return Pick(others)
    if len(others) == 1 and _ALONE.fullmatch(_key(names[others[0]])):
        return Pick(others, is_a_guess=True)
    refuted = "".join(
        f"{label(names, k)} is not a pressure ({meaning.definition}); "
        for k, meaning in enumerate(meanings)
        if meaning.kind == "other" and meaning.definition and re.search(r"(?i)xy|\[4\]", names[k])
    )
    raise NoSuchColumnError(
        f"no column is named or defined as a shear stress; {refuted}if one holds it, pick that "
        f"with --column; {_listing(names)}"
    )


def _component(names: Sequence[str], meanings: Sequence[Meaning], component: str) -> list[int]:
    """The one column of this component, if there is any."""
    found = [k for k, x in enumerate(meanings) if x.kind == "pressure" and x.component == component]
    # What a log proves to be the stress itself beats a conversion or a part of it.
    if sure := [k for k in found if meanings[k].is_native and not meanings[k].doubt]:
        found = sure
    # In a table, "xy" alone is the tilt of the box if a pressure is named too.
    found = [k for k in found if _key(names[k]) not in (component, component[::-1])] or found
    # The tensor is symmetric, so xy and yx are the same series.
    twins = {_key(names[k]).replace(component[::-1], component) for k in found}
    if len(twins) <= 1 and len({_key(names[k]) for k in found}) == len(found):
        return found[:1]
    options = " or ".join(label(names, index) for index in found)
    raise ValueError(f"P_{component} could be {options}; pick with --column; {_listing(names)}")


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
