"""The workflow's settings, checked as a whole before any job starts."""

import difflib
import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)

from md_engine.baths import BATHS
from md_engine.parameters import Parameters
from md_engine.potentials import Potential
from md_engine.potentials.scales import Conditions
from md_engine.startup import MOST_STARTS, MOST_STEPS

from ...model.options.declaration import Option
from ...model.options.reading import ReadingOptions, UnitSystem, UserFacts
from ...model.options.simulating import FluidOptions, MDOptions
from ...readers.setup.potentials import conditions_of, resolve

MOST_JOBS = 100_000
T = TypeVar("T")


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    # YAML reads 1e7 as text.
    try:
        return float(value) if isinstance(value, str) and not value.isdecimal() else value
    except ValueError:
        return value


def _as_text(potential: Any) -> Any:
    """A mixture's mapping goes to `md` as one word."""
    return json.dumps(potential, default=str) if isinstance(potential, Mapping) else potential


def _listed(value: Any) -> list:
    return value if isinstance(value, list) else [value]


def _distinct(values: list) -> list:
    if len(set(values)) < len(values):
        raise ValueError(f"lists {max(values, key=values.count)} twice")
    return values


Whole = Annotated[int, BeforeValidator(_number), Field(ge=0, le=10**13)]
Count = Annotated[Whole, Field(ge=1)]
# Twelve digits, as in file names, and no negative zero.
Real = Annotated[
    float, BeforeValidator(_number), AfterValidator(lambda x: float(f"{x:.12g}") + 0.0)
]
Positive = Annotated[Real, Field(gt=0)]
OneOrMore = Annotated[
    list[T],
    BeforeValidator(_listed),
    Field(min_length=1),
    AfterValidator(_distinct),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_misspelt_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, n=1)
                hint = (
                    f"did you mean {close[0]}?" if close else "use " + ", ".join(cls.model_fields)
                )
                raise ValueError(f'unknown key "{key}"; {hint}')
        return given


class ExternalSeries(Section):
    shear_rate: Real
    files: OneOrMore[str]


def _field(option: Option) -> tuple[Any, Any]:
    """The type and the default of an option as a setting."""
    numbers = {int: Count, float: Positive} if option.positive else {int: Whole, float: Real}
    kind: Any = numbers.get(option.kind, option.kind)
    if option.sweep:
        return OneOrMore[kind], [option.usual]
    if option.usual is None:
        return kind | None, None
    return kind, option.usual


def _declared(options: Iterable[Option]) -> Any:
    """A base class with these options as keys. A section restates only those that differ."""
    keys: dict[str, Any] = {option.name: _field(option) for option in options}
    return create_model("Declared", **keys)


_SIMULATING = [*FluidOptions.options().values(), *MDOptions.options().values()]
_READING = [*UserFacts.options().values(), *ReadingOptions.options().values()]
_FluidKeys: Any = _declared(x for x in _SIMULATING if x.section == "fluid")
_MDKeys: Any = _declared(x for x in _SIMULATING if x.section == "md")
_ExternalKeys: Any = _declared(x for x in _READING if x.name not in ExternalSeries.model_fields)


class FluidSettings(Section, _FluidKeys):
    potential: OneOrMore[Annotated[str, BeforeValidator(_as_text)]] = ["wca"]

    def options(self, potential: str) -> dict[str, Any]:
        """What `md` is told of one of the potentials. WCA's cut-off is part of it."""
        own = {"potential": potential, "cutoff": self.cutoff, "shift": self.shift}
        return {} if potential.lower() == "wca" else own

    @cached_property
    def known_potentials(self) -> dict[Conditions, dict[Potential, str]]:
        return {}

    def potentials(self, state: Mapping[str, Any]) -> dict[Potential, str]:
        """Each as `md` makes it in this state, on which a formula's table can depend."""
        if (self.cutoff or self.shift) and not any(map(self.options, self.potential)):
            raise ValueError("fluid.cutoff and fluid.shift need a fluid.potential other than wca")
        if (conditions := conditions_of(state)) not in self.known_potentials:
            found = {}
            for text in self.potential:
                told = self.options(text)
                found[resolve(text, told.get("cutoff"), told.get("shift"), conditions)] = text
            if len(found) < len(self.potential):
                raise ValueError("fluid.potential lists one potential twice")
            self.known_potentials[conditions] = found
        return self.known_potentials[conditions]


class MD(Section, _MDKeys):
    equilibration_steps: Whole = 50_000
    steps: Count = 8_000_000
    steps_by_rate: dict[Real, Count] = {}
    replicas: Count = 2
    table_replicas: Count = 8
    tensor_at_rest: bool = True
    trace_steps: Annotated[Count, Field(ge=2000)] = 200_000
    checkpoint_seconds: Whole = 10

    @property
    def usual_thermostat(self) -> str:
        """The one that a state's name leaves unsaid, whatever the order of the list."""
        return Parameters.thermostat if len(self.thermostat) > 1 else self.thermostat[0]

    @property
    def usual_thermostat_time(self) -> float:
        is_listed = Parameters.thermostat_time in self.thermostat_time
        return Parameters.thermostat_time if is_listed else min(self.thermostat_time)


class FitSettings(Section):
    window: Positive | None = None
    order: Annotated[str, Field(pattern=r"^(auto|[1-6], ?[0-5])$")] = "auto"
    channels: Literal["auto"] | Annotated[Count, Field(le=4)] | None = None

    @property
    def fixed_order(self) -> tuple[int, int] | None:
        return None if self.order == "auto" else (int(self.order[0]), int(self.order[-1]))

    @model_validator(mode="after")
    def _fewer_zeros(self) -> Self:
        if self.fixed_order and self.fixed_order[1] >= self.fixed_order[0]:
            raise ValueError("order must have fewer zeros than poles")
        return self


class LD(Section):
    samples: Annotated[Count, Field(ge=1000)] = 6_000_000
    scheme: Literal["verlet", "verlet-footnote", "exact"] = "verlet"


class StartupSettings(Section):
    shear_rates: Annotated[list[Real], BeforeValidator(_listed), AfterValidator(_distinct)] = []
    steps: Annotated[Count, Field(ge=2, le=MOST_STEPS)] = 1000
    starts: Annotated[Count, Field(ge=2, le=MOST_STARTS)] = 4000
    batches: Annotated[Count, Field(le=1000)] = 2


class External(Section, _ExternalKeys):
    series: list[ExternalSeries]
    units: UnitSystem
    column: OneOrMore[str | int] | None = None
    block: OneOrMore[Count | Annotated[str, Field(pattern=r"^(all|\d+-\d+)$")]] | None = None


class Cluster(Section):
    nanoseconds_per_particle_step: Positive = 25.0
    longest_job_minutes: Count = 1440


class Settings(Section):
    seed: Whole = 1
    fluid: FluidSettings = FluidSettings()
    vary: Literal["together", "one-at-a-time"] = "together"
    shear_rates: OneOrMore[Real] = [0, 0.25, 0.5, 0.75, 1, 1.5, 2]
    table_rate: Real | None = None
    md: MD = MD()
    fit: FitSettings = FitSettings()
    ld: LD = LD()
    startup: StartupSettings = StartupSettings()
    external: External | None = None
    runs: list[ExternalSeries] = []
    cluster: Cluster = Cluster()

    @property
    def rates(self) -> list[float]:
        listed = [x.shear_rate for x in self.external.series] if self.external else self.shear_rates
        return sorted(map(float, listed))

    def given_files(self, rate: float) -> list[str]:
        """List the files that stand in for the MD at this rate."""
        given = self.external.series if self.external else self.runs
        return [name for x in given if x.shear_rate == rate for name in x.files]

    @property
    def compared_rate(self) -> float:
        """Where the models are simulated and compared with the data."""
        if self.table_rate is not None:
            return self.table_rate
        return 1.0 if 1 in self.rates else max(self.rates, key=abs)

    @property
    def relation_rate(self) -> float | None:
        """The steady relation goes with the start-ups, at the rate with most negative values."""
        return min(filter(None, self.rates), key=abs) if self.startup.shear_rates else None

    def replicas(self, rate: float) -> int:
        return self.md.table_replicas if rate in (0, self.compared_rate) else self.md.replicas

    def states(self) -> list[Parameters]:
        """The combinations of all that is listed, at rest. The first has the first entries."""
        varied = self._engine_values
        first = {name: values[0] for name, values in varied.items()}
        listed = [first | {name: x} for name, values in varied.items() for x in values]
        if self.vary == "together":
            listed = [
                dict(zip(varied, x, strict=True)) for x in itertools.product(*varied.values())
            ]
        for state in listed:
            by_text = {text: x for x, text in self.fluid.potentials(state).items()}
            state["potential"] = by_text[state["potential"]]
            if not BATHS[state["thermostat"]].has_time:
                state["thermostat_time"] = self.md.usual_thermostat_time
        return list(dict.fromkeys(Parameters(**state) for state in listed))

    @property
    def _engine_values(self) -> dict[str, list[Any]]:
        """For each of the engine's parameters that is a setting, the values that it takes."""
        names, values = {field.name for field in fields(Parameters)}, {}
        for option in FluidOptions.options().values():
            if option.section and option.name in names:
                value = getattr(getattr(self, option.section), option.name)
                values[option.name] = value if option.sweep else [value]
        return values

    def _check_runs(self) -> None:
        for entry in self.runs:
            if entry.shear_rate not in self.rates:
                raise ValueError(f"runs names {entry.shear_rate:g}, which is not in shear_rates")
            if lost := [x for x in entry.files if not Path(x).is_file()]:
                raise ValueError(
                    f"runs names {lost[0]}, which is not a file. If its folder has moved, repeat "
                    "the command `flow` there, which writes settings.yaml anew"
                )
        if self.runs and len(self.states()) > 1:
            raise ValueError("runs are of one state; leave them out to simulate several")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        where = "external.series" if self.external else "shear_rates"
        if len(set(self.rates)) < len(self.rates):
            raise ValueError(f"{where} lists a shear rate twice; give its files in one entry")
        if 0 not in self.rates or len(self.rates) < 2:
            raise ValueError(f"{where} needs the rate 0, which fixes a, b and A, and one more")
        if self.compared_rate == 0 or self.compared_rate not in self.rates:
            raise ValueError(f"table_rate must be one of the non-zero rates of {where}")
        if self.startup.shear_rates and self.external:
            raise ValueError("startup runs our own engine, so it cannot go with external series")
        if any(abs(rate) < 1e-12 for rate in self.startup.shear_rates):
            raise ValueError("startup.shear_rates must each be at least 1e-12 in size")
        if self.external:
            for name in (name for entry in self.external.series for name in entry.files):
                if not Path(name).is_file():
                    raise ValueError(f"external.series names {name}, which is not a file")
                if special := re.search("<[a-z][a-z0-9_]*>|[{}]", name):
                    raise ValueError(
                        f"Snakemake takes the {special[0]} in {name} for a variable; rename it"
                    )
            return self
        self._check_runs()
        lengths = list(map(len, self._engine_values.values()))
        states = math.prod(lengths) if self.vary == "together" else sum(lengths) - len(lengths) + 1
        jobs = states * ((len(self.rates) - 2) * self.md.replicas + 2 * self.md.table_replicas)
        jobs += len(self.startup.shear_rates) * self.startup.batches
        if jobs > MOST_JOBS:
            raise ValueError(f"these settings make {jobs:,} MD jobs; the limit is {MOST_JOBS:,}")
        if self.md.steps < 100 * self.md.sample_every:
            raise ValueError("md.steps must be at least 100 times md.sample_every")
        for rate, steps in self.md.steps_by_rate.items():
            if rate not in self.rates:
                raise ValueError(f"md.steps_by_rate names {rate:g}, which is not in shear_rates")
            if steps < 100 * self.md.sample_every:
                raise ValueError("md.steps_by_rate must be at least 100 times md.sample_every")
        if "none" in self.md.thermostat:
            raise ValueError("md.thermostat none gives no steady state under shear")
        fastest = max(self.rates + self.startup.shear_rates, key=abs)
        for state in self.states():
            replace(state, shear_rate=fastest)  # checks the strain per step
        return self


def validate(config: Mapping[str, Any]) -> Settings:
    try:
        return Settings.model_validate(config)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = ".".join(part for part in problem["loc"] if isinstance(part, str))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] not in ("value_error", "missing"):
                message += f" (given: {problem['input']!r:.60})"
            problems.append(f"{key}: {message}" if key else message)
        raise ValueError("invalid settings:\n  " + "\n  ".join(problems)) from None
