"""How an option is declared: as a field of a group, with its type, default and help."""

import numbers
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from types import NoneType
from typing import Any, Self, get_args, get_origin

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Option:
    """One option of a command.

    Attributes:
        kind: Its type, without None. An `int` is a count, which may be written as 2e6.
        otherwise: The value where the default is None, and a starting file gives none either.
        section: The section of the workflow's settings that has it, if any.
        sweep: Whether the settings may list several values, each for a state of its own.
        positive: Whether the settings refuse zero and less.
        minimum: The least number that its flag takes.
        is_drive: Whether it is of a drive other than steady shear, which `startup` cannot take.
        is_argument: Whether the command line takes it without a flag.
        panel: The heading under which a command's help lists it.
    """

    name: str
    kind: Any
    default: Any
    help: str
    otherwise: Any = None
    section: str = ""
    sweep: bool = False
    positive: bool = False
    minimum: float | None = None
    is_drive: bool = False
    is_argument: bool = False
    panel: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.strip("_").replace("_", "-")

    @property
    def usual(self) -> Any:
        """The value that is used if nobody gives one."""
        return self.default if self.otherwise is None else self.otherwise

    @property
    def full_help(self) -> str:
        if self.otherwise is None:
            return self.help
        return f"{self.help} The default is {self.otherwise}."

    def convert(self, value: Any) -> Any:
        """Turn whatever a Python caller may give into the declared type."""
        if get_origin(self.kind) is tuple:
            if self.kind == tuple[str, ...]:
                return tuple(map(str, listed(value)))
            return tuple(listed(value))
        if value is None and self.default is None:
            return None
        if self.kind is int:
            return whole(self.name, value)
        if self.kind in (float, bool):
            return self.kind(value)
        return value


def option(default: Any, help: str, **details: Any) -> Any:
    """A field of a `Group`. The `details` are the further fields of `Option`."""
    return field(default=default, metadata={"help": help, **details})


@dataclass(frozen=True, kw_only=True)
class Group:
    """Options that travel together. An instance holds their values."""

    @classmethod
    @cache
    def options(cls) -> dict[str, Option]:
        return {
            x.name: Option(x.name, _without_none(x.type), x.default, **x.metadata)
            for x in fields(cls)
            if x.metadata
        }

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick this group's values out of a function's `locals()`, or out of settings."""
        given = [x for x in cls.options().values() if x.name in arguments]
        return cls(**{x.name: x.convert(arguments[x.name]) for x in given})

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.options()}


def _without_none(kind: Any) -> Any:
    return get_args(kind)[0] if NoneType in get_args(kind) else kind


def whole(name: str, value: Any) -> int:
    """A count, which may be written as 2e6."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value < 2**63 and value == int(value)):
        raise ValueError(f"{name} must be a whole number from 0 to 2⁶³, not {value!r}")
    return int(value)


def listed(items: Any) -> list:
    if items is None:
        return []
    return list(items) if isinstance(items, list | tuple | range) else [items]
