"""What `fit --curve` returns: one model for all the rates of a flow curve or a study."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis import BlockSums, Estimate
from analysis.checks.findings import Findings, doubt, doubt_texts, remark, warn
from analysis.langevin.law import SIZE_ERROR, Law, LeftOut, fit_law
from analysis.langevin.origin import Origin, origin_of, with_origin
from analysis.langevin.shapes import favoured_shape
from ld_engine import Model
from ld_engine.model import Noise

from ..measuring.checks import is_not_one_phase
from ..measuring.models import Rate, inherited_doubts
from ..model import units
from ..storage import law_file
from ..storage.run_findings import check_box_size
from .cells import aligned, cells
from .result import ModelResult, Preformatted

if TYPE_CHECKING:
    from analysis.langevin.histories import LawStandIn

_LIGHT_TAILS = 0.07  # a lack of kurtosis that leaves out a third of a tail at four deviations
_FARTHEST = 1000  # times the highest fitted rate; beyond it, the unit is mistaken


def units_of(state: dict[str, Any]) -> tuple[str | None, str | None]:
    """Name those of the stress and of time, if they are physical ones."""
    stress, time, _ = units.PHYSICAL.get(state.get("units", ""), (None,) * 3)
    stated = state.get("stress_unit", stress)
    return None if stated == units.REDUCED else stated, state.get("time_unit", time)


def _in_words(state: dict[str, Any]) -> str:
    if all(named := units_of(state)):
        return " Its stress is in {}, and its time in {}.".format(*named)
    return " It is in reduced units, as its runs are." * (state.get("units") == "lj")


def model_at(law: Law, state: dict[str, Any], rate: float, particles: int | None) -> Model:
    """The law's model, with the doubts about this rate and size, of which it warns."""
    limits = _warn_of_limits(law, state, rate, particles)
    origin = origin_of(model := law.at(rate, particles))
    _warn_of_light_tails(law, model, rate, particles)
    doubts = dict.fromkeys([*origin.doubts, *limits])
    return with_origin(model, Origin(origin.error, tuple(doubts)))


def _warn_of_light_tails(law: Law, model: Model, rate: float, particles: int | None) -> None:
    """Kicks of one sign give no kurtosis without a skewness, which a weak shear lacks."""
    if "kurtosis" not in law.curves:
        return
    _, variance, _, fourth = model.cumulants()
    fluids = law.curves["kurtosis"](rate) * (
        (law.particles or 1) / (particles or law.particles or 1)
    )
    if (lacking := fluids - fourth / variance**2).is_resolved and lacking.value > _LIGHT_TAILS:
        text = (
            f"at γ = {rate:g} the model has the excess kurtosis {fourth / variance**2:.2f}, and "
            f"the fluid {fluids}, so it understates the probability of far tails"
        )
        warn([remark("poor_model_fit", text)])


def coupling_of(state: dict[str, Any]) -> float | None:
    """Find V/kT in the units of the series, if its state is known."""
    if not state.keys() >= {"volume", "temperature", "units"}:
        return None
    stress, time, volume = units.PHYSICAL.get(state["units"], (units.REDUCED,) * 3)
    if not (stress := state.get("stress_unit", stress)) or not time or not volume:
        return None
    energy = units.conversion(stress, time, volume).energy
    return float(energy * state["volume"] / state["temperature"])


def require_near(law: Law, state: dict[str, Any], rate: float) -> None:
    if abs(rate) > _FARTHEST * law.rates[1]:
        raise ValueError(
            f"the law was fitted to rates up to {law.rates[1]:g}, and says nothing of "
            f"{rate:g}.{_in_words(state)}"
        )


def stand_in_of(
    law: Law, state: dict[str, Any], dt: float, seed: int, particles: int | None, every: int = 1
) -> "LawStandIn":
    from analysis.langevin.histories import LawStandIn  # which imports numba

    doubts = [*origin_of(law).doubts, *_warn_of_limits(law, state, law.rates[1], particles)]
    if "volume" not in state:
        doubts.append(
            "the law's runs do not state one volume for all rates, as at a given pressure, and the "
            "model was tested only at a fixed volume"
        )
    law = replace(law, coupling=law.coupling or coupling_of(state))  # version 1 stored none
    return LawStandIn(with_origin(law, Origin(doubts=tuple(doubts))), dt, seed, particles, every)


def _warn_of_limits(
    law: Law, state: dict[str, Any], rate: float, particles: int | None
) -> list[str]:
    """Warn of a rate or a size to which the law was not fitted, and return the doubts."""
    require_near(law, state, rate)
    found = [doubt("beyond_the_fit", text) for text in law.extrapolation(rate)]
    if particles and particles != law.particles:
        text = (
            f"the cumulants are rescaled from {law.particles} particles by κ_n ∝ N^(1−n). They "
            f"can depart from that by {SIZE_ERROR:.0%}, which the errors include"
        )
        box = check_box_size(particles, state.get("dimensions", 3))
        found += [remark("beyond_the_fit", text), box.after("the rescaled fluid")]
    warn(found)
    return doubt_texts(found)


class _Usable:
    law: Law
    state: dict[str, Any]

    def at(self, rate: float, particles: int | None = None) -> Model:
        """The `ld_engine.Model` at this shear rate, and for this many particles."""
        return model_at(self.law, self.state, rate, particles)

    def stand_in(self, dt: float, seed: int = 1, particles: int | None = None) -> "LawStandIn":
        """The fluid at rest, whose `advance(rates)` shears it by a step of `dt` at each rate."""
        return stand_in_of(self.law, self.state, dt, seed, particles)

    def statistics(self, rate: float, particles: int | None = None) -> dict[str, Estimate]:
        """The predicted mean, variance and skewness, with errors that include the law's misfit."""
        found = self.law.statistics(rate, particles)
        _warn_of_limits(self.law, self.state, rate, particles)
        return found


@dataclass(frozen=True)
class StoredLaw(_Usable):
    """What `read_law` returns. It has the `at`, `statistics` and `stand_in` of a `LawFit`."""

    law: Law
    state: dict[str, Any]


@dataclass(frozen=True, repr=False)
class LawFit(_Usable, Preformatted, ModelResult):
    """What `fit` returns for a `curve`. `at(rate)` is an ordinary model, which `ld` simulates.

    Attributes:
        law: The `analysis.Law`.
        left_out: For each rate, its mean, variance and skewness as the other rates predict them.
        doubts: What speaks against the data.
    """

    law: Law
    left_out: list[LeftOut]
    inputs: list[BlockSums]
    state: dict[str, Any]
    fit_findings: Findings

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        return {}

    @property
    def findings(self) -> Findings:  # type: ignore[override]
        return self.fit_findings

    def __repr__(self) -> str:
        table = [["shear rate", "quantity", "measured", "from the other rates", "miss"]]
        for x in self.left_out:
            miss = f"{x.predicted.value / x.measured.value - 1:+.1%}"
            miss = miss if x.measured.is_resolved else "unresolved"
            miss += ", extrapolated" * (x.rate == self.law.rates[1])
            table.append([f"{x.rate:g}", x.quantity, str(x.measured), str(x.predicted), miss])
        low, high = self.law.rates
        poles, zeros = self.law.shape.order if self.law.shape else (2, 0)
        head = f"A law for shear rates from {low:g} to {high:g}, with {self.law.noise} noise and a "
        head += f"response of the order {poles},{zeros}."
        head += _in_words(self.state)
        return "\n".join([head, *aligned(table), *(f"doubt: {x}" for x in self.doubts)])

    def to_frame(self) -> Any:
        """A pandas table of `left_out`."""
        import pandas as pd

        return pd.DataFrame(
            {"shear_rate": x.rate, "quantity": x.quantity}
            | cells("measured", x.measured)
            | cells("predicted", x.predicted)
            for x in self.left_out
        )

    def _content(self) -> dict[str, Any]:
        origin = self._origin() | {"sample_interval": min(x.dt for x in self.inputs)}
        return law_file.describe(self.law) | {"left_out": [vars(x) for x in self.left_out]} | origin

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_law

        return plot_law(self.to_frame(), self.law, units_of(self.state), self.trusted, path)


@dataclass(frozen=True)
class StateLaw:
    """What `flow --langevin` fitted to one state and where it saved that, or `why_not`."""

    fit: LawFit | None
    path: Path | None = None
    why_not: str = ""

    @property
    def findings(self) -> Findings:
        if not self.fit:
            return (doubt("no_model", f"there is no Langevin law: {self.why_not}"),)
        return tuple(x for x in self.fit.findings if x.name == "no_model")

    def __str__(self) -> str:
        if not self.fit:
            return "none"
        where = f"{self.path}, " if self.path else ""
        doubted = "" if self.fit.trusted else ", with doubts"
        return f"{where}for reduced rates up to {self.fit.law.rates[1]:.3g}{doubted}"


def law_of(rates: list[Rate], noise: Noise) -> LawFit:
    if noise == "pade":
        raise ValueError("a law has exponential, shot or gaussian noise")
    used = sorted((x for x in rates if not is_not_one_phase(x.findings)), key=lambda x: abs(x.rate))
    sizes = [abs(x.rate) for x in used] or [0]
    # The law is not used beyond its rates without a doubt, but it would bridge a gap among them.
    findings = [
        (doubt if sizes[0] <= abs(x.rate) <= sizes[-1] else remark)(
            "no_model", f"γ = {x.rate:g} is left out, since it is not one disordered phase"
        )
        for x in rates
        if x not in used
    ]
    findings += [y.after(f"at γ = {x.rate:g},") for x in used for y in inherited_doubts(x.findings)]
    # At a given pressure each rate has a density of its own, so the law states none.
    first = (used or rates)[0].state.items()
    state = {k: x for k, x in first if all(y.state.get(k, x) == x for y in used)}
    state.pop("shear_rate", None)
    if particles := dict(first).get("particles"):
        state["particles"] = particles
    shape = None
    with suppress(ValueError, IndexError):  # `fit_law` says what is lacking
        shape = favoured_shape(used[0].sums)
    measured = [x.measurement(particles, shape) for x in used]
    if shape and not all(x.response for x in measured):  # the paper's is easier to fix
        shape, measured = None, [x.measurement(particles, None) for x in used]
    law, left_out = fit_law(measured, particles=particles, noise=noise, shape=shape)
    law = replace(law, coupling=coupling_of(used[0].state))
    law = with_origin(law, Origin(doubts=tuple(doubt_texts(findings))))
    return LawFit(law, left_out, [x.sums for x in used], state, tuple(findings))
