"""What the commands in force in a LAMMPS run state, and whether they leave its viscosity alone."""

import math
import re
from collections.abc import Iterator

from analysis.checks.findings import Finding, Findings, doubt, passed, remark, unchecked

from ....model.state import digest
from ....model.units import PHYSICAL
from ...facts.fact import Fact
from ...series.tilts import unknown_rate
from . import forms
from .script import Fix, Script, number, quoted

HOW_TO_RECORD = 'docs/own-data.md has a sound set-up under "How to record"'
_DAMPED = ("langevin", "temp/berendsen", "temp/csvr", "temp/csld", "temp/rescale")
# Pair styles with friction or noise. In plain DPD these are the fluid's own, and not an addition.
_DISSIPATIVE = re.compile(r"[emts]?dpd.*|brownian.*|lubricate.*|gran.*|sph/.*|rheo.*|dsmc")
_DPD = ("dpd", "dpd/ext")
# For each tilt, the axes of the flow and of its gradient.
_TILTS = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
# Pair styles that are no steeper than Lennard-Jones, and bind no atoms into molecules.
_SOFT = re.compile(r"lj/(?!expand).*|(eam|buck|born|coul|dpd|hybrid)(/.*)?|soft|yukawa|gauss")
_ATOMS_IN_A_BIN = 100  # each bin's own velocity takes one atom's worth from the kinetic stress
_SLLOD_REPLACED = 2026  # the year in whose first release LAMMPS replaced that integrator


def _deforms(script: Script) -> list[Fix]:
    return [fix for fix in script.fixes.values() if fix.style.startswith("deform")]


def _rates(script: Script) -> dict[str, float | None]:
    """For each tilt that is driven, its steady shear rate, or None if the log shows none."""
    return {
        tilt: _rate(fix, tilt, script)
        for fix in _deforms(script)
        for tilt in _TILTS
        if fix.after(tilt)
    }


def _rate(fix: Fix, tilt: str, script: Script) -> float | None:
    how, amount = [*fix.after(tilt), ""][:2]
    if how.startswith("erate") or (value := number(amount)) is None:
        return number(amount)
    flow, gradient = _TILTS[tilt]
    if how == "delta" and script.steps and script.time_step:
        value /= script.steps * script.time_step
    elif how != "vel":
        return None
    if len(script.edges) < 3 or min(script.edges) <= 0:
        return None
    scale = 1 if fix.after("units")[:1] == ["box"] else fix.spacing[flow]
    return value * scale / script.edges[gradient]


def flows(script: Script) -> set[tuple[int, int]]:
    """For each shear, the axes of the flow and of its gradient."""
    return {_TILTS[tilt] for tilt, rate in _rates(script).items() if rate != 0}


def removes_flow(compute: str, script: Script) -> bool:
    """Whether this temperature counts only thermal motion."""
    _, style, *words = script.compute(compute) or ["", ""]
    if any(fix.is_peculiar for fix in script.fixes.values()):
        return style == "temp"
    flags, bins = dict(enumerate(words[:3])), "".join(words[3:4])
    if style == "temp/partial":
        return all(flags.get(flow) == "0" for flow, _ in flows(script))
    if style == "temp/profile":
        return all(flags.get(x) == "1" and "xyz"[across] in bins for x, across in flows(script))
    return (style == "temp/deform" and not words) or not flows(script)


def is_whole(compute: str, script: Script) -> bool:
    """Whether this temperature gives a pressure its whole kinetic part, as far as is shown."""
    group, style, *words = script.compute(compute) or ["all", "temp"]
    atoms = script.groups.get("all", 0)
    if group != "all" and script.groups.get(group, -1) != atoms:
        return False
    if style == "temp/profile" and words[3:]:
        bins = math.prod(number(x) or math.inf for x in words[4 : 4 + len(words[3])])
        return bins * _ATOMS_IN_A_BIN <= atoms
    if style == "temp/deform":  # with peculiar velocities it takes the flow away a second time
        return not words and not any(fix.is_peculiar for fix in script.fixes.values())
    return style in ("temp", "temp/com")


def _targets(fix: Fix) -> list[float | None]:
    """A thermostat's first and last temperature; nothing for any other fix."""
    if fix.style in _DAMPED:
        words = fix.words[fix.style == "temp/rescale" :]
    else:
        words = fix.after("temp") if re.match(r"(rigid/)?n[vp]t", fix.style) else []
    return [number(word) for word in words[:2]]


def _dpd_temperature(script: Script) -> list[float | None]:
    after = zip(script.pair, script.pair[1:], strict=False)
    return [number(word) for style, word in after if style in _DPD]


def _pair_styles(script: Script) -> list[str]:
    return [word for word in script.pair if word[:1].isalpha()]


def facts(script: Script) -> dict[str, Fact]:
    """A shear rate is under the name of its component."""
    found = {"units": Fact(script.units, "file")} if script.units else {}
    if script.is_dimension_known and (script.has_box or script.dimension == 2):
        found["dimensions"] = Fact(script.dimension, "file")
    is_bulk = script.is_periodic and script.is_dimension_known
    if is_bulk and len(script.edges) == 3 and min(script.edges) > 0:
        x, y, z = script.edges
        volume = x * y * (z if script.dimension == 3 else 1)
        where = "the box" if script.dimension == 3 else "the area of the box"
        found["volume"] = Fact(volume, "file", where, tolerance=0.01)
    targets = {x for fix in script.fixes.values() for x in _targets(fix)}
    targets = targets or set(_dpd_temperature(script))
    if len(targets) == 1 and (target := targets.pop()):
        found["temperature"] = Fact(target, "file", "the thermostat", tolerance=0.02)
        found["thermostat"] = found["temperature"]  # which a column of temperatures leaves alone
    if len(script.edges) == 3:
        found |= {
            f"{axis}_edge": Fact(x, "file") for axis, x in zip("xyz", script.edges, strict=True)
        }
    if script.pair:
        found["pair_style"] = Fact(script.pair[0], "file")
    stiff = [f"`pair_style {x}`" for x in _pair_styles(script) if not _SOFT.fullmatch(x)]
    if stiff := ["molecules"] * script.has_molecules + stiff:
        found["stiff_forces"] = Fact(stiff[0], "file")
    if script.time_step and not script.varies_time_step:
        found["time_step"] = Fact(script.time_step, "file")
        if script.thermo and not script.hidden:
            found["dt"] = Fact(script.thermo * script.time_step, "file", "thermo and timestep")
    if script.force_field:
        found["force_field"] = Fact(digest(script.force_field), "file")
    masses = [number(x[-1]) for name, x in script.force_field.items() if name.startswith("mass")]
    if masses and all(masses):
        found["masses"] = Fact(tuple(masses), "file")
    for fix in script.fixes.values():
        if forms.matches(forms.FRICTION, fix.form) and (time := number(fix.words[2])):
            found["friction_time"] = Fact(time, "file")
        is_coupled = "iso" in fix.words or fix.after("couple")[:1] == ["xyz"]
        if fix.changes_volume and not is_coupled:
            found["free_edges"] = Fact(f"the barostat {fix}", "file")
    if noisy := [x for x in _pair_styles(script) if re.match(r"[emts]?dpd|brownian", x)]:
        found["random_force"] = Fact(f"pair_style {noisy[0]}", "file")
    unit = f"per {PHYSICAL[script.units][1]}" if script.units in PHYSICAL else None
    for tilt, rate in _rates(script).items():
        if rate is None:
            why = f"{_deforms(script)[-1]} states no steady rate, and no column shows {tilt}"
            found[f"{tilt}_rate"] = unknown_rate(why, unit)
        else:
            found[f"{tilt}_rate"] = Fact(rate, "file", "fix deform", unit)
    return found


def active_fixes(script: Script) -> list[Fix]:
    passive = forms.PASSIVE_FIXES if flows(script) else forms.PASSIVE_AT_REST
    return [x for x in script.fixes.values() if not forms.matches(passive, x.form)]


def judge(script: Script) -> Findings:
    """The doubts about a run's set-up, or the evidence that it is sound."""
    active = active_fixes(script)
    movers = [fix for fix in active if forms.matches(forms.INTEGRATORS, fix.form)]
    known = forms.FIXES_UNDER_SHEAR if flows(script) else forms.FIXES_AT_REST
    # Text on a screen need not be a command. A log that echoes them shows the one that ran.
    commands = list(script.unknown.values()) if script.launch or script.fixes else []
    if script.launch and not forms.matches(forms.RUN, script.launch):
        commands.append(script.launch)
    elif not script.is_dynamics:
        commands.append("minimize")
    found = [_unsound(f"{quoted(x)} {forms.why_not(x)}") for x in commands]
    for fix in active:
        if forms.matches(known, fix.form):
            found += _judge_fix(fix, script)
        else:
            found.append(_unsound(f"{fix} {forms.why_not(fix.form)}"))
    found += _judge_whole(script, movers)
    if script.hidden or not (movers and script.has_box):
        why = script.hidden or "the log does not show all the commands of the run"
        return (*found, unchecked("set-up", why))
    listed = ", ".join(dict.fromkeys(fix.style for fix in active))
    return (*found, passed("set-up", f"the fixes that act on the atoms are {listed}"))


def between_runs(script: Script) -> Findings:
    """What speaks against joining this run to the one before."""
    if not script.preparation:
        return ()
    return (_unsound(f"{quoted(script.preparation)} changes the system between the joined runs"),)


def _unsound(text: str) -> Finding:
    return doubt("unsound_setup", f"{text}; {HOW_TO_RECORD}")


def _judge_fix(fix: Fix, script: Script) -> Iterator[Finding]:
    """Of one that has a known form, and is sound if it fits the rest of the run."""
    pressures = [fix.after(word)[:2] for word in ("iso", "aniso", "x", "y", "z")]
    ranges = [_targets(fix), *([number(x) for x in pair] for pair in pressures)]
    if fix.style != "deform" and any(len(set(ends)) > 1 for ends in ranges):
        yield doubt("unsteady_state", f"{fix} does not hold one temperature and pressure")
    if forms.matches(forms.FRICTION, fix.form):
        yield doubt(
            "friction", f"{fix} adds friction, which changes the viscosity; {HOW_TO_RECORD}"
        )
    if fix.group != "all" and not forms.matches(forms.INTEGRATORS, fix.form):
        yield _unsound(f"{fix} acts on only a part of the fluid")
    if _targets(fix) and not removes_flow(fix.temperature, script):
        yield _unsound(f"{fix} takes the flow for heat, and so brakes it and cools the fluid")
    if not flows(script):
        return
    if _is_old_sllod(fix, script):
        yield remark(
            "old_sllod",
            f"{fix} counts the kinetic part of the viscosity about twice at every rate, before "
            "LAMMPS 11Feb2026 or with `integrator legacy`. Use nvt with `compute temp/deform`; "
            + HOW_TO_RECORD,
        )
    if fix.style == "deform":
        yield from _judge_deform(fix, script)


def _is_old_sllod(fix: Fix, script: Script) -> bool:
    if fix.style != "nvt/sllod" or fix.after("integrator"):
        return fix.after("integrator")[:1] == ["legacy"]
    year = re.search(r"20\d\d", script.version)
    is_newer = {"peculiar", "kick"} & set(fix.words) or (year and int(year[0]) >= _SLLOD_REPLACED)
    return not is_newer


def _judge_deform(fix: Fix, script: Script) -> Iterator[Finding]:
    sllod = [x for x in script.fixes.values() if x.style == "nvt/sllod"]
    # With 0 the newer SLLOD moves the box itself.
    if fix.words[0] != "1" and not (
        fix.words[0] == "0" and sllod and not _is_old_sllod(sllod[0], script)
    ):
        yield _unsound(f"{fix} does not move the box at every step, so the stress lags the flow")
    wanted = "none" if any(x.is_peculiar for x in sllod) else "v"
    if fix.after("remap")[:1] != [wanted]:
        yield _unsound(
            f"{fix} gives atoms the wrong velocity as they cross the boundary: this run needs "
            f"`remap {wanted}`, and `remap x` is the default"
        )
    options = script.launch.partition(" every ")[0]
    if re.search(r" pre (no|off|false|0)", options) and not {"start", "stop"} <= {*options.split()}:
        yield _unsound(
            f"{quoted(script.launch)} puts the box back to an earlier tilt as it starts, since "
            "`pre no` does not set fix deform up again"
        )
    if len(flows(script)) > 1:
        yield _unsound(f"{fix} is not the only shear, so the flow is no simple one")


def _judge_whole(script: Script, movers: list[Fix]) -> Iterator[Finding]:
    is_sheared = bool(flows(script))
    if not script.is_periodic:
        yield _unsound("the box is not periodic in every direction, so it holds no bulk fluid")
    moved = sum(script.groups.get(fix.group, 0) for fix in movers)
    groups = [fix.group for fix in movers]
    if movers and groups != ["all"] and ("all" in groups or moved != script.groups.get("all")):
        listed = " and ".join(map(str, movers))
        yield _unsound(f"the log does not show that every atom is moved once by {listed}")
    targets = {_targets(fix)[0] for fix in script.fixes.values() if _targets(fix)}
    if len(targets) > 1:
        yield _unsound("its thermostats aim at different temperatures")
    dissipative = [style for style in _pair_styles(script) if _DISSIPATIVE.fullmatch(style)]
    for style in dissipative:
        if style not in _DPD:
            yield _unsound(f"`pair_style {style}` adds friction, which changes the viscosity")
        elif not is_sheared:
            yield _unsound(
                f"`pair_style {style}` puts a random force into the stress. That has no "
                "correlation time, so no sampling can follow it, and the plain Green-Kubo formula "
                "does not hold; shear the fluid instead"
            )
    is_cooled = targets or dissipative or script.hidden
    if is_sheared and movers and script.has_box and not is_cooled:
        yield doubt("unsteady_state", "it is sheared without a thermostat, so it heats up")
