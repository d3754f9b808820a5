"""What the files show of the checks that lie outside the stress series, and what they cannot."""

from collections.abc import Iterator

from analysis.checks.findings import Finding, passed, unchecked
from analysis.checks.stationarity import FEWEST_ROWS

from ...storage.run_findings import check_box_size
from ..series.loading import Replicas
from ..series.table import Reading
from .fact import Fact


def file_checks(loaded: Replicas, used: dict[str, Fact]) -> Iterator[Finding]:
    """`used` are the facts that the result rests on."""
    yield from loaded.setup_findings
    for reading in loaded.readings:
        yield from (x for x in reading.facts["column"].findings if x.is_evidence)
        if not reading.attributes:
            yield from (x.after(loaded.name) for x in _of_other_code(reading))
    # A file that does not show its own shear leaves what speaks against shearing to this point.
    rate = used.get("shear_rate")
    if rate and rate.value and (shearing := loaded.facts.get("shearing")):
        yield from (x.after(f"{loaded.name}:") for x in shearing.findings)
    stated = [name for name in ("units", "stress_unit", "dt") if name in used]
    if unstated := [name for name in stated if used[name].origin != "file"]:
        words = {"units": "unit system", "stress_unit": "unit of stress", "dt": "time between rows"}
        listed = " or the ".join(words[name] for name in unstated)
        yield unchecked("units", f"the data do not state the {listed}")
    else:
        yield passed("units", "the file states them")
    if "prefactor" in used:
        text = "the correlations are taken to have no prefactor; divide the result by any they have"
        yield unchecked("units", text)


def _of_other_code(reading: Reading) -> Iterator[Finding]:
    if not any(x.is_evidence for x in reading.setup):
        yield unchecked("set-up", "the data do not show how the run was thermostatted or driven")
    if reading.correlation and min(map(len, reading.monitored.values())) >= FEWEST_ROWS:
        yield passed("steady state", "no drift in C(0) from record to record")
    elif reading.correlation:
        yield unchecked("steady state", f"a drift shows only in {FEWEST_ROWS} records or more")
    if atoms := reading.facts.get("particles"):
        yield check_box_size(atoms.value, reading.dimensions)
        if atoms.detail:
            yield unchecked("box size", f"the file counts {atoms.detail}, not the molecules")
    if reading.diffusion:
        text = "the atoms diffuse, so it is no solid; two phases would not show in a log"
        yield unchecked("one disordered phase", text)
    if step := reading.facts.get("time_step"):
        yield unchecked("time step", f"it is {step.amount}; compare with a run at half of that")
