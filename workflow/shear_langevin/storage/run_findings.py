"""The findings that follow from what a run's file states. Each is worded to follow its name."""

from dataclasses import dataclass

from analysis.checks.findings import Finding, Findings, doubt, passed, remark, unchecked
from analysis.checks.structure import EMPTY, one_phase_limit
from md_engine.drives import Drive

from ..model.spec import FromAttributes, RunSpec
from .cutoff import stated_cutoff

_EASILY_ORDERED = 200  # particles
# In narrower boxes the viscosity of a dense fluid is off by several percent.
_FEWEST_ACROSS = {3: 4, 2: 8}  # particles, by the number of dimensions
# How near to a multiple of half a strain a stride may be, if a run is too short to drift off it.
_ROUND = 1e-3
_ORDER_SHOWS_FROM = 20  # particles


@dataclass(frozen=True)
class Ending(FromAttributes):
    """How a run ended: the cause of any `blow_up`, and what S(k) and the density showed."""

    blow_up: str = ""
    order_peak: float = 0.0
    long_wave_peak: float | None = None
    least_density: float = 1.0


def stated_findings(run: RunSpec, ending: Ending) -> Findings:
    found = [
        passed("column and sign", "P_yx of our own engine"),
        passed("units", "the reduced units of our own engine"),
        passed(
            "set-up", f"our own equations of motion, with the thermostat {run.fluid.thermostat}"
        ),
        _check_phases(run.fluid.particles, ending),
        *stated_cutoff(run.fluid),
        *round_strides(run),
    ]
    if ending.blow_up:
        found.append(doubt("blow_up", f"{_what_is_left(run)} ({ending.blow_up})"))
    if ending.order_peak:
        found.append(doubt("ordered", _order(run, ending.order_peak)))
    return tuple(found)


def check_box_size(count: int, dimensions: int) -> Finding:
    """Doubt the viscosity of a small box, though not the statistics of that box."""
    fewest = _FEWEST_ACROSS[dimensions] ** dimensions
    if count >= fewest:
        return passed("box size", f"{count:,} particles, where {fewest} are needed")
    text = (
        f"has too small a box: the viscosity of {count} particles can differ from a large fluid's "
        f"by 20% or more; use at least {fewest}"
    )
    return doubt("small_box", text)


def size_dependence(dimensions: int) -> Findings:
    """Remark that in two dimensions no box is large enough for a viscosity at rest."""
    if dimensions == 3:
        return ()
    text = (
        "is two-dimensional, so its viscosity at rest holds only for its box: the Green-Kubo "
        "integral grows with the logarithm of time and size"
    )
    why = "in two dimensions a viscosity at rest grows with the box"
    return remark("two_dimensional", text), unchecked("box size", why)


def _cycles(drive: Drive, time: float) -> float:
    """Count how often the box comes back to its shape in this time."""
    return time / drive.period if drive.period else drive.peak_rate * time


def is_round_stride(drive: Drive, dt: float, stride: int, steps: int = 1) -> bool:
    """Whether all records of a run of so many `steps` meet the box in one or two shapes."""
    halves = 2 * _cycles(drive, dt * stride)
    return round(halves) > 0 and abs(halves - round(halves)) < min(_ROUND, stride / steps)


def round_strides(run: RunSpec) -> Findings:
    """Report round strides. That of the coarse records leaves the shear stress alone."""
    found, drive, dt = [], run.drive, run.numerics.dt
    for name, report in (("sample_every", doubt), ("thermo_every", remark)):
        if run.recording and is_round_stride(
            drive, dt, stride := getattr(run.recording, name), run.steps
        ):
            cycles = _cycles(drive, dt * stride)
            span, met = f"a strain of {cycles:g}", "sheared box in the same one or two shapes"
            if drive.period:
                span, met = f"{cycles:g} periods", "oscillation in the same one or two phases"
            text = (
                f"has a {name} that spans {span}, so every record meets the {met}, which biases "
                "averages; use a stride that is not round"
            )
            found.append(report("round_stride", text))
    return tuple(found)


def _check_phases(particles: int, ending: Ending) -> Finding:
    check, limit = "one disordered phase", one_phase_limit(particles)
    if (peak := ending.long_wave_peak) is None:
        return unchecked(check, "no state is stored in which to look for two phases")
    if peak > limit:
        return doubt(
            "two_phases",
            f"has separated into two phases, as a drop, a slab or a bubble does: S(k) at the "
            f"smallest wave vectors is {peak:.0f}, where one phase stays below {limit:.0f}. It has "
            "no single viscosity; choose a state outside the region of coexistence",
        )
    if (share := ending.least_density) < EMPTY:
        return doubt(
            "two_phases",
            f"has separated into two phases: a part of its box has only {max(share, 0):.0%} of the "
            "mean density, as a bubble or a vapour does. It has no single viscosity; choose a "
            "state outside the region of coexistence",
        )
    if particles < _ORDER_SHOWS_FROM:
        return unchecked(check, "so few particles cannot show it")
    return passed(check, f"S(k) has no Bragg peak, and is {peak:.2g} at the smallest wave vectors")


def _what_is_left(run: RunSpec) -> str:
    if not run.recording:
        return (
            "holds only the starts finished before a failure, so it lacks those with the hardest "
            "collisions"
        )
    return (
        f"is only the first {run.steps:,} steps of a run that failed, and what ended it may "
        "bias them too"
    )


def _order(run: RunSpec, peak: float) -> str:
    if not run.recording:
        return "is of a fluid that is ordered at rest, as a crystal is"
    phase = "a crystal or a hexatic phase" if run.fluid.dimensions == 2 else "a crystal"
    if not run.drive.is_at_rest:
        phase = "a crystal or a string phase"
    text = (
        "is not a liquid, or not throughout: its structure factor S(k) peaks at "
        f"{peak:.0f}, as in {phase}, where a liquid's is about 3. Try a lower density "
        "or shear rate, a higher temperature, or a longer equilibration"
    )
    if run.fluid.particles < _EASILY_ORDERED:
        text += ". So small a box orders more easily, and more --particles may keep it liquid"
    if not run.drive.is_at_rest and not run.fluid.bath.moves_positions:
        text += (
            ". Strings at a high rate are an artefact of thermostats that assume a linear velocity "
            "profile; --thermostat configurational assumes none"
        )
    return text
