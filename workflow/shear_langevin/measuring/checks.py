"""The checks that every result from a series shares, whatever it measures."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from analysis import Estimate
from analysis.checks.findings import Finding, Findings, doubt, doubt_texts, passed
from analysis.checks.names import CHECK_OF
from analysis.checks.stationarity import FEWEST_ROWS, level_change, mean_record
from analysis.checks.thresholds import LARGEST_ERROR
from analysis.checks.time_step import BIAS_OF_VARIANCE, check_time_step, energy_error_of
from analysis.langevin.origin import Origin, sampled

from ..readers.facts.checks import file_checks
from ..readers.series.loading import Replicas
from ..storage.run_findings import check_box_size


def shared_checks(loaded: Replicas, result: Estimate | None, bias: float) -> Findings:
    """Check the steady state, the box and the time step, which the `result` feels by `bias`."""
    found = [*_steady_state(loaded)]
    if run := loaded.run:
        found += [
            check_box_size(run.fluid.particles, run.fluid.dimensions),
            *_time_step(loaded, result, bias),
        ]
    return tuple(finding.after(loaded.name) for finding in found)


def run_doubts(loaded: Replicas) -> Findings:
    """What speaks against the runs, whatever is measured from them and in whichever units."""
    facts = [x for name, x in loaded.facts.items() if name in ("column", "dt")]
    found = [*loaded.findings, *file_checks(loaded, {})]
    found += [x for fact in facts for x in fact.findings if CHECK_OF.get(x.name) != "units"]
    found += shared_checks(loaded, None, BIAS_OF_VARIANCE)
    return tuple(x for x in dict.fromkeys(found) if x.is_doubt)


def fluctuation_doubts(loaded: Replicas) -> Findings:
    """Turn into doubts the remarks that spare the mean stress, but not its fluctuations."""
    found = (
        *loaded.findings,
        *(x for own in loaded.readings for x in own.facts["column"].findings),
    )
    names = "includes_flow", "averaged_rows"
    return tuple(dict.fromkeys(replace(x, is_doubt=True) for x in found if x.name in names))


def origin_of_runs(loaded: Replicas) -> Origin:
    """Gather the doubts and errors that would be lost if only the samples were handed on."""
    return Origin(loaded.model_error, tuple(doubt_texts(run_doubts(loaded))))


def check_model(loaded: Replicas, result: Estimate | None, *, needs_times: bool) -> Findings:
    """Whether the model that made a series is known well enough for this result."""
    if not loaded.model_error or not result:
        return ()
    if needs_times and not loaded.model_error.misfit:
        text = (
            "is of a model from an earlier release, which did not record how well it follows "
            "C(t); fit the model again"
        )
        return (doubt("inherited", text).after(loaded.name),)
    if (error := model_part(result)) > LARGEST_ERROR * abs(result.value):
        text = (
            f"is of a model that leaves the result uncertain by {error:.2g}, over "
            f"{LARGEST_ERROR:.0%} of it; fit the model to longer runs, or with --order auto"
        )
        return (doubt("imprecise", text).after(loaded.name),)
    return ()


def model_part(result: Estimate) -> float:
    """The part of its error that is a model's."""
    return float((result - sampled(result)).error)


def _steady_state(loaded: Replicas) -> Iterator[Finding]:
    """Look for a drift that all replicas share. Each has already been searched by itself."""
    readings = loaded.readings
    if any(x.correlation or len(x.replicas[0]) < FEWEST_ROWS for x in readings):
        return
    shared = [
        name
        for name in readings[0].monitored
        if all(len(x.monitored.get(name, ())) >= FEWEST_ROWS for x in readings)
    ]
    yield passed("steady state", f"no drift in the {', '.join(['stress', *shared])}")
    if len(readings) == 1 or any(x.name == "unsteady_state" for x in loaded.findings):
        return
    for name in shared:
        if change := level_change(mean_record([x.monitored[name] for x in readings])[0]):
            place, before, after = change
            yield doubt(
                "unsteady_state",
                f"is not steady: the {name}, averaged over the replicas, goes from {before:.5g} to "
                f"{after:.5g} after {place:.0%} of the record; leave out at least that (--skip)",
            )
            return


def _time_step(loaded: Replicas, result: Estimate | None, bias: float) -> Iterator[Finding]:
    """Replicas may differ in their steps, and each step must do for the pooled precision."""
    if any(finding.name == "long_time_step" for finding in loaded.findings):
        return
    precision = abs(result.error / result.value) if result and result.value else float("inf")
    groups: dict[tuple[float, int], list[dict[str, Any]]] = {}
    for x in loaded.readings:
        assert x.run and x.run.recording
        groups.setdefault((x.run.numerics.dt, x.run.recording.thermo_every), []).append(x.recorded)
    for (dt, stride), runs in groups.items():
        energies = ([run[name] for run in runs] for name in ("conserved", "potential_energy"))
        yield check_time_step(energy_error_of(*energies), dt, stride, precision, bias)


def is_not_one_phase(findings: Findings) -> bool:
    """A crystal, or a fluid in two phases, has no viscosity however long it runs."""
    return any(x.is_doubt and CHECK_OF.get(x.name) == "one disordered phase" for x in findings)
