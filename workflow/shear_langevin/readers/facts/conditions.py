"""The units and the state behind a viscosity: from the files, else the user, else by assumption."""

import math
from dataclasses import dataclass, replace

from analysis.checks.findings import Findings, doubt, remark

from ...model import units
from ...model.options.reading import UserFacts
from ...model.units import PHYSICAL, REDUCED, Conversion
from ..series.loading import Replicas
from ..series.tilts import ALIASED, is_unknown
from .checks import file_checks
from .fact import Fact

_LARGEST_MODULUS = 1e13  # Pa, some twenty times the shear modulus of diamond
_SYSTEMS = "--units real, metal or gromacs"


@dataclass(frozen=True)
class RunConditions:
    """`factor` turns ∫⟨P(0)P(t)⟩dt at rest, or −⟨P_yx⟩/γ under shear, into a viscosity."""

    facts: dict[str, Fact]
    conversion: Conversion
    time_unit: str | None
    checks: Findings = ()

    @property
    def shear_rate(self) -> float:
        """Per `time_unit`."""
        rate = self.facts["shear_rate"]
        return units.rate_per(self.time_unit, float(rate.value), rate.unit)

    @property
    def factor(self) -> float:
        if self.shear_rate:
            return self.conversion.viscosity
        return self.conversion.green_kubo(*(self.facts[x].value for x in ("volume", "temperature")))

    @property
    def findings(self) -> Findings:
        is_reduced = self.conversion.unit == REDUCED
        unsure = (x for x in self.facts.values() if not (is_reduced and x.is_sure_if_reduced))
        found = [finding for fact in unsure for finding in fact.findings]
        return tuple(dict.fromkeys([*found, *self.checks]))

    def check_variance(self, variance: float) -> Findings:
        """Whether stress fluctuations of this size can be in the unit that was taken for them.

        V⟨P²⟩/kT is the instantaneous shear modulus: at least N kT/V, and never many TPa.
        """
        unit, volume = self.facts["stress_unit"], self.facts["volume"].value
        if self.conversion.unit == REDUCED or unit.detail in ("--stress-unit", "the column's name"):
            return ()
        per_stress = self.conversion.energy * volume / self.facts["temperature"].value
        modulus = per_stress * variance * units.in_si(unit.value, "pressure")
        if per_stress**2 * variance >= 1 and modulus < _LARGEST_MODULUS:
            return ()
        text = (
            f"no fluid of this volume and temperature fluctuates by {variance**0.5:.2g} "
            f"{unit.value}; check the volume, and state the column's unit with --stress-unit"
        )
        return (doubt("implausible_stress", text),)


def resolve_conditions(
    loaded: Replicas, given: UserFacts, *, needs_state: bool = False
) -> RunConditions:
    """A sheared series has a volume, a temperature and times only if it `needs_state`."""
    loaded.require_steady()
    if given.stress_unit and not units.is_reduced(given.stress_unit):
        units.in_si(given.stress_unit, "pressure")  # refuses what is no unit of pressure
    for reading in loaded.readings:
        for finding in (*reading.facts["column"].findings, *reading.findings):
            if finding.name in ("not_a_pressure", "solid"):
                text = finding.text.replace(f"{finding.subject} shows", "it shows")
                raise ValueError(f"{loaded.name} can give no viscosity: {text}")
    stated = loaded.facts
    rate = _number(loaded, "shear_rate", given.shear_rate, stated.get("shear_rate"))
    if rate and is_unknown(rate):
        others = "".join(f"; {x}" for x in loaded.setup_findings if x.name == "unsound_setup")
        raise ValueError(
            f"{loaded.name} is sheared, but the rate cannot be told from this file: {rate.detail}. "
            f"If the rate is steady, give it with --shear-rate{others}"
        )
    facts = {"column": stated["column"]}
    if system := _system(loaded, given):
        facts["units"] = system
    name = system.value if system else None
    stress, time, volume = PHYSICAL.get(name or "", (name,) * 3)
    facts["stress_unit"] = _stress_unit(loaded, given.stress_unit, stress, system)

    dt = stated.get("dt", Fact(None, "assumed"))
    usual_time, time = time, _unit(loaded, "time", dt.unit, time)
    is_sheared = bool(rate and rate.value)
    if rate and is_sheared:
        if rate.origin == "user" and not rate.unit and time and usual_time not in (None, time):
            text = (
                f"the shear rate is taken to be per {time}, as the times are, not per {usual_time}"
            )
            rate = replace(rate, findings=(*rate.findings, remark("unsure_time_unit", text)))
        # A rate that the file states keeps its unit, whatever that of the time column.
        rate = replace(rate, unit=rate.unit or (time and f"per {time}"))
        if rate.unit and not needs_state:
            time = rate.unit.removeprefix("per ")
    elif needs_state:
        why = "".join(f"; {x}" for x in loaded.setup_findings if x.is_doubt)
        raise ValueError(f"{loaded.name} must be sheared; give its rate with --shear-rate{why}")
    if needs_state or not is_sheared:
        state = {"volume": _volume(loaded, given.volume, volume)}
        kelvin = name if name == REDUCED else "K"
        if recorded := stated.get("temperature"):
            recorded = replace(recorded, unit=_unit(loaded, "temperature", recorded.unit, kelvin))
        state["temperature"] = _number(loaded, "temperature", given.temperature, recorded)
        if missing := [f"--{key}" for key, fact in state.items() if not fact]:
            lack = f"needs {' and '.join(missing)}, which the file does not state"
            if "--volume" in missing and (column := stated.get("volume_column")):
                lack += f' (if "{column.detail}" is the volume, give --volume {column.value:.6g})'
            if is_sheared:
                raise ValueError(f"the dissipation {lack}")
            raise ValueError(f"Green-Kubo {lack}; for a sheared series, give --shear-rate instead")
        loaded.require_times()
        facts["dt"] = replace(dt, unit=time)
        facts |= {key: fact for key, fact in state.items() if fact}
        if kelvin == "K":
            facts["temperature"] = replace(facts["temperature"], unit="K")
    facts["shear_rate"] = rate or Fact(0.0, "assumed", "at rest, which the mean stress tests")
    volume = facts["volume"].unit if "volume" in facts else None
    conversion = units.conversion(facts["stress_unit"].value, time or REDUCED, volume or "Å³")
    if "prefactor" in stated:
        facts["prefactor"] = stated["prefactor"]
    if "dimensions" in stated and stated["dimensions"].value == 2:
        facts["dimensions"] = stated["dimensions"]
        if conversion.unit != REDUCED:
            text = (
                f"{loaded.name} is two-dimensional, so a viscosity in {conversion.unit} is that of "
                "a layer one unit of length thick; multiply by that unit for a surface viscosity"
            )
            layer = (remark("two_dimensional", text),)
            facts["dimensions"] = replace(stated["dimensions"], findings=layer)
    return RunConditions(facts, conversion, time, tuple(file_checks(loaded, facts)))


def _contradiction(loaded: Replicas, name: str, given: object, stated: Fact) -> ValueError:
    return ValueError(
        f"{name.replace('_', ' ')} is given as {given}, which contradicts {loaded.name}: it states "
        f"{stated.amount}{f' ({stated.detail})' * bool(stated.detail)}. Leave the option out"
    )


def _number(loaded: Replicas, name: str, given: float | None, stated: Fact | None) -> Fact | None:
    if given is None:
        return stated
    if not stated or (stated.origin == "assumed" and not stated.value):
        return Fact(given, "user", unit=stated.unit if stated else None)
    if math.isclose(given, stated.nearest(given), rel_tol=stated.tolerance):
        detail = "" if given == stated.value else f"the file has {stated.value:.6g}"
        left = tuple(x for x in stated.findings if x != ALIASED)
        return replace(stated, value=float(given), origin="user", detail=detail, findings=left)
    error = _contradiction(loaded, name, f"{given:g}", stated)
    if stated.origin == "assumed":
        return Fact(given, "user").doubted("overridden", str(error))
    raise error


def _system(loaded: Replicas, given: UserFacts) -> Fact | None:
    """None if physical units are stated one by one."""
    if stated := loaded.facts.get("units"):
        if given.units not in (None, stated.value):
            raise _contradiction(loaded, "units", given.units, stated)
    elif given.units:
        stated = Fact(given.units, "user")
    else:
        own = loaded.facts.get("stress_unit"), loaded.facts.get("dt")
        named = given.stress_unit or (own[0] and own[0].value) or (own[1] and own[1].unit)
        if named and not units.is_reduced(named):
            return None
        if named:
            return Fact(REDUCED, "user" if given.stress_unit else "file")
        text = "the units are not stated, and were taken as reduced; state them with --units"
        return Fact(REDUCED, "assumed").doubted("assumed_units", text)
    if stated.value not in (REDUCED, *PHYSICAL):
        raise ValueError(
            f"the units must be lj or one of {', '.join(PHYSICAL)}, not {stated.value}"
        )
    return stated


def _unit(loaded: Replicas, kind: str, stated: str | None, usual: str | None) -> str | None:
    """The file's own unit, or else the system's `usual` one. None stands for a reduced unit."""
    if stated and not units.is_reduced(stated):
        try:
            units.in_si(stated, kind)
        except ValueError as error:
            remedy = "state it with --stress-unit" if kind == "pressure" else "correct the label"
            raise ValueError(f"{loaded.name}: {error}; {remedy}") from error
        if usual == REDUCED:
            raise ValueError(
                f"{loaded.name} is in physical units ({stated}), not reduced ones; give {_SYSTEMS}"
            )
        return stated
    if stated and usual != REDUCED:
        raise ValueError(f"{loaded.name} has its {kind} in reduced units; give --units lj")
    if not usual:
        raise ValueError(f"{loaded.name} does not fix the unit of its {kind}; give {_SYSTEMS}")
    return None if usual == REDUCED else usual


def _stress_unit(
    loaded: Replicas, given: str | None, usual: str | None, system: Fact | None
) -> Fact:
    fact = loaded.facts.get("stress_unit", Fact(None, "assumed"))
    if fact.value is None and system:
        origin = system.origin if fact.origin == "file" or system.origin == "user" else "assumed"
        detail = f"that of {system.value} units"
        fact = replace(fact, value=usual, origin="assumed" if fact.doubt else origin, detail=detail)
    if given:
        is_known = fact.value and (units.is_reduced(fact.value) or units.kind_of(fact.value))
        if fact.origin == "file" and is_known and not units.are_alike(given, fact.value):
            raise _contradiction(loaded, "stress_unit", given, fact)
        fact = Fact(given, "user", "--stress-unit")
    elif fact.doubt:
        text = f"{fact.doubt}; state the column's unit with --stress-unit"
        fact = replace(fact, findings=(doubt("unsure_stress_unit", text),))
    return replace(fact, value=_unit(loaded, "pressure", fact.value, usual) or REDUCED)


def _volume(loaded: Replicas, given: float | None, usual: str | None) -> Fact | None:
    stated = loaded.facts.get("volume")
    if given is None and not stated:
        return None
    unit = _unit(loaded, "volume", stated.unit if stated else None, usual)
    if stated and stated.unit and unit and usual:
        scale = units.in_si(unit, "volume") / units.in_si(usual, "volume")
        stated, unit = replace(stated, value=stated.value * scale), usual
    elif given is not None:
        _unit(loaded, "volume", None, usual)
    fact = _number(loaded, "volume", given, stated and replace(stated, unit=unit))
    return fact and replace(fact, unit=unit)
