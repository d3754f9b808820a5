"""One function for each claim of the paper, from measurements to a row with its verdict.

The resolutions below say when "no significant difference" counts as none. A significant difference
is judged without them. Each claim is also judged at the paper's own precision, or where it states
none, at one that is assumed and printed.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis import Estimate, ResponseFit, propagate
from analysis.checks.thresholds import SIGNIFICANT
from analysis.checks.verdicts import CurveFit, Verdict, is_not_zero, is_within, is_zero
from analysis.core.estimate import Floats, format_measurement, stack
from analysis.langevin.response_fit import largest_size

from .published import TABLE_I, WORDS

RELATIVE = 0.1  # for forces, rates and viscosities
CORRELATION = 0.01
SHAPE = 0.07  # for skewness and kurtosis: the paper's own error on the kurtosis
ACCURATE = 0.05  # assumed of a model of C(t) that is called accurate
PAPERS_RATE = 1.0  # the one rate at which the paper takes a and b from rest
_, _VARIANCE, _SKEWNESS, _KURTOSIS = TABLE_I["MD"]


def _short(x: Estimate, scale: float = 1) -> str:
    return format_measurement(scale * x.value, scale * x.error, compact=True)


@dataclass(frozen=True)
class Claim:
    """`topic` is the short name; `ours` is a measurement of `quantity`.

    `deciding` words the number from which the standing follows, which need not be `ours`.
    """

    topic: str
    claim: str
    paper: str
    quantity: str
    test: str
    ours: Estimate | None = None
    verdict: Verdict = Verdict.UNRESOLVED
    detail: str = ""
    at_papers_precision: Verdict = Verdict.UNRESOLVED
    precision: str = ""
    deciding: str = ""

    def decided(self, ours: Estimate, verdict: Verdict, detail: str = "") -> "Claim":
        claim = replace(self, ours=ours, detail=detail, deciding=f"{self.quantity}: {_short(ours)}")
        return replace(claim, verdict=verdict, at_papers_precision=verdict)

    def loosely(self, verdict: Verdict, precision: str, deciding: str) -> "Claim":
        """At the paper's precision. What holds at ours holds at that too."""
        if self.verdict == Verdict.HOLDS:
            return replace(self, precision=precision)
        return replace(self, at_papers_precision=verdict, precision=precision, deciding=deciding)

    def inapplicable(self, ours: Estimate | None) -> "Claim":
        detail = "The paper's number is for 125 WCA spheres, density 0.8, T = 1, dt = 0.001, γ = 1."
        none = Verdict.INAPPLICABLE
        return replace(self, ours=ours, detail=detail, verdict=none, at_papers_precision=none)

    @property
    def standing(self) -> str:
        if self.topic not in WORDS:
            return "our own test"
        if self.at_papers_precision == Verdict.HOLDS:
            return "refined" if self.verdict == Verdict.FAILS else "reproduced"
        return (
            "contradicted"
            if self.at_papers_precision == Verdict.FAILS
            else str(self.at_papers_precision)
        )


def _zero_test(resolution: str) -> str:
    return f"Fails if significantly different; holds if not, and {resolution} would have shown."


def _relative(value: Estimate, reference: Estimate) -> Estimate:
    return propagate(lambda x, y: x / y - 1, value, reference)


def table_column(
    source: str, ours: dict[str, Estimate] | None, published: list[Estimate] | None
) -> Claim:
    """`ours` is None where no athermal model exists, and `published` where it does not apply."""
    test = (
        "Fails if any of the four statistics is over 3 combined errors from the paper's; holds if "
        "none is and our errors are no larger than its. The farthest is shown."
    )
    claim = Claim("Table I", f"Table I, column {source}", "", "", test)
    if published is None:
        return claim.inapplicable(None)
    if ours is None:
        return replace(claim, detail="No athermal model could be fitted.")
    pairs = dict(zip(ours, zip(ours.values(), published, strict=True), strict=True))
    apart = {
        name: abs(x.value - y.value) / np.hypot(x.error, y.error) for name, (x, y) in pairs.items()
    }
    farthest = max(apart, key=apart.__getitem__)
    sharp = all(x.error <= y.error for x, y in pairs.values())
    verdict = (
        Verdict.FAILS
        if apart[farthest] > SIGNIFICANT
        else Verdict.HOLDS
        if sharp
        else Verdict.UNRESOLVED
    )
    mine, theirs = pairs[farthest]
    claim = replace(
        claim, paper=f"{theirs.value:g} ± {theirs.error:g}", quantity=farthest.replace("_", " ")
    )
    distance = f"{apart[farthest]:.1f} combined errors"
    deciding = f"farthest entry: {distance} from the paper's"
    if verdict == Verdict.UNRESOLVED:
        deciding += ", but some of our errors are larger than its"
    claim = claim.decided(mine, verdict, f"{distance} apart.")
    return replace(claim, precision="Table I's own errors.", deciding=deciding)


def constant_force(F: Estimate | None, mean_force: float) -> Claim:
    test = (
        f"Holds if F is significant; fails if not, and {RELATIVE:.0%} of the mean force would "
        "have shown."
    )
    claim = Claim(
        "F ≠ 0", "The force needs a constant term F", "not zero", "F, exponential noise", test
    )
    if F is None:
        return replace(claim, detail="No athermal model could be fitted.")
    return claim.decided(F, is_not_zero(F, RELATIVE * abs(mean_force)))


def with_papers_errors(k: float, rest: Floats, sheared: Floats) -> Estimate:
    """k with the error that runs as long as Table I's would give both series' cumulants."""
    chi_error = _VARIANCE[1] / _VARIANCE[0] * np.hypot(rest[1], sheared[1])
    skewness = sheared[2] / sheared[1] ** 1.5
    relative = np.hypot(2 * chi_error / (sheared[1] - rest[1]), _SKEWNESS[1] / skewness)
    return Estimate.independent(k, abs(k) * relative)


def k_is_proportional(
    fits: dict[str, CurveFit], largest_k: float, loose: CurveFit | None = None
) -> Claim:
    """`loose` is the line through the origin, fitted with the paper's errors."""
    test = (
        "Least squares with the full covariance. Fails if the line through the origin is "
        "rejected or a free offset is significant; holds if neither, and "
        f"{RELATIVE:.0%} of the largest k would have shown."
    )
    claim = Claim(
        "k ∝ γ",
        "k is proportional to the shear rate",
        '"nearly linear"',
        "offset of a free line",
        test,
    )
    if "offset" not in fits:
        return replace(claim, detail="Fewer than three rates have a resolved k.")
    offset = fits["offset"].parameters[1]
    verdict = (
        Verdict.FAILS if fits["proportional"].is_rejected else is_zero(offset, RELATIVE * largest_k)
    )
    names = {
        "proportional": "through the origin",
        "offset": "with an offset",
        "quadratic": "starting as γ²",
    }
    detail = "; ".join(
        f"{names[form]} {fit.chi_squared:.1f}/{fit.freedom} (p = {fit.p_value:.2g})"
        for form, fit in fits.items()
    )
    claim = claim.decided(offset, verdict, f"Chi-squared per degrees of freedom: {detail}.")
    if loose is None:
        return claim
    line = fits["proportional"]
    ours = f"{line.chi_squared:.1f}" if line.is_rejected else f"an offset of {_short(offset)}"
    return claim.loosely(
        Verdict.FAILS if loose.is_rejected else Verdict.HOLDS,
        "Assumed, as its text gives none for Fig. 1: the errors that Table I's imply for k. With "
        f"those the line has a chi-squared of {loose.chi_squared:.1f}/{loose.freedom}.",
        f"chi-squared of the line: {loose.chi_squared:.1f} for {loose.freedom} degrees of freedom "
        f"with errors like Table I's; {ours} with ours",
    )


def _changes_with_rate(name: str, fits: dict[float, ResponseFit]) -> Estimate:
    at_rest = getattr(fits[0], name)
    return stack([_relative(getattr(fit, name), at_rest) for rate, fit in fits.items() if rate])


def independent_of_rate(name: str, by_window: list[dict[float, ResponseFit]]) -> Claim:
    """`by_window` holds fits at every rate for a short, the usual and a long window."""
    claim = Claim(
        "a and b independent of γ",
        f"{name} does not depend on the shear rate",
        "0",
        f"largest relative change of {name} from rest",
        "One fit window for all rates. " + _zero_test(f"{RELATIVE:.0%}"),
    )
    if len(by_window[1]) < 2:
        return replace(claim, detail="No sheared series could be fitted.")
    short, usual, long = (_changes_with_rate(name, fits) for fits in by_window)
    detail = (
        f"Fitted up to t = {by_window[1][0].window:.2g}. Up to {by_window[0][0].window:.2g} it is "
        f"{largest_size(short)}; up to {by_window[2][0].window:.2g}, {largest_size(long)}."
    )
    claim = claim.decided(largest_size(usual), is_zero(usual, RELATIVE), detail)
    used = {rate: fit for rate, fit in by_window[1].items() if abs(rate) <= PAPERS_RATE}
    if len(used) < 2:
        lack = f"No rate up to γ = {PAPERS_RATE:g} was fitted."
        return claim.loosely(Verdict.UNRESOLVED, lack, lack)
    changes = _changes_with_rate(name, used)
    return claim.loosely(
        is_within(changes, RELATIVE),
        f"Assumed, as it states none: {RELATIVE:.0%}, up to γ = {PAPERS_RATE:g}, where it uses "
        f"them. The change there is {largest_size(changes)}. Its source, arXiv:1610.04538, claims "
        "this only for the linear regime.",
        f"change up to γ = {max(map(abs, used)):g}: {_short(largest_size(changes), 100)}%; "
        f"we allow {RELATIVE:.0%}",
    )


def independent_of_window(short: ResponseFit, long: ResponseFit) -> Claim:
    claim = Claim(
        "a and b independent of the fit window",
        "a and b are constants of the fluid, whatever the fit window",
        "no claim",
        "largest relative change from a long to a short window",
        "At rest. " + _zero_test(f"{RELATIVE:.0%}"),
    )
    changes = stack([_relative(getattr(short, name), getattr(long, name)) for name in "ab"])
    detail = "; ".join(
        f"up to t = {fit.window:.2g}, a = {fit.a} and b = {fit.b}" for fit in (short, long)
    )
    claim = claim.decided(largest_size(changes), is_zero(changes, RELATIVE), f"Fitted {detail}.")
    return replace(claim, at_papers_precision=Verdict.INAPPLICABLE)


def fits_autocorrelation(fit: ResponseFit) -> Claim:
    claim = Claim(
        "the form of C(t)",
        "The second-order model describes C(t)",
        '"accurate"',
        "largest misfit at rest",
        "Over all lags. " + _zero_test(f"a misfit of {CORRELATION}"),
    )
    return claim.decided(fit.misfit, is_zero(fit.residuals, CORRELATION)).loosely(
        is_within(fit.residuals, ACCURATE),
        f"Assumed, as it states none: a misfit of {ACCURATE}.",
        f"largest misfit at rest: {_short(fit.misfit)}; we allow {ACCURATE}",
    )


def model_kurtosis(noise: str, ours: Estimate | None, published: float | None) -> Claim:
    claim = Claim(
        "the theoretical kurtoses",
        f"The theoretical excess kurtosis with {noise} noise",
        "" if published is None else f"{published:g}",
        "exact value for the fitted model",
        _zero_test(str(SHAPE)),
    )
    if published is None:
        return claim.inapplicable(ours)
    if ours is None:
        return replace(claim, detail="No athermal model could be fitted.")
    return claim.decided(ours, is_zero(ours - published, SHAPE)).loosely(
        is_within(ours - published, 0.5 * published),
        "Assumed, as it states no error: half of its value.",
        f"exact value: {_short(ours)}; the paper gives {published:g}",
    )


def kurtosis_is_zero(kurtosis: Estimate) -> Claim:
    claim = Claim(
        "zero kurtosis",
        "MD's excess kurtosis is compatible with zero",
        "0",
        "excess kurtosis",
        _zero_test(str(SHAPE)),
    )
    return claim.decided(kurtosis, is_zero(kurtosis, SHAPE)).loosely(
        is_within(kurtosis, SIGNIFICANT * _KURTOSIS[1]),
        f"Three of Table I's errors of {_KURTOSIS[1]}.",
        f"excess kurtosis: {_short(kurtosis)}; we allow {SIGNIFICANT * _KURTOSIS[1]:.2g}",
    )


def noises_are_equivalent(statistics: tuple[list[Estimate], list[Estimate]] | None) -> Claim:
    """The four statistics of the simulations with exponential and with shot noise."""
    claim = Claim(
        "the two noises agree to third order",
        "Exponential and shot noise are equivalent up to third order",
        "0",
        "largest difference in standardised mean, variance or skewness",
        "Between the two simulations. " + _zero_test(str(SHAPE)),
    )
    if statistics is None:
        return replace(claim, detail="No athermal model could be fitted.")
    first, second = map(stack, statistics)
    scales = np.array([first.value[1] ** 0.5, first.value[1], 1, 1])
    apart = propagate(lambda x, y: (x - y) / scales, first, second)
    detail = f"Their excess kurtoses differ by {apart[3]}; in theory the ratio is 9 to 8."
    largest = largest_size(apart[:3])
    return claim.decided(largest, is_zero(apart[:3], SHAPE), detail).loosely(
        is_within(apart[:3], SIGNIFICANT * _SKEWNESS[1]),
        f"Three of Table I's errors of {_SKEWNESS[1]}.",
        f"largest difference: {_short(largest)}; we allow {SIGNIFICANT * _SKEWNESS[1]:.2g}",
    )


def green_kubo(model: Estimate, direct: Estimate, spectral: Estimate | None) -> Claim:
    """The first two come from the same blocks, so that their ratio has its true error."""
    claim = Claim(
        "the model's Green-Kubo viscosity",
        "The model's closed form gives the Green-Kubo viscosity",
        "0",
        "relative difference from the direct integral of the measured C(t)",
        _zero_test(f"{RELATIVE:.0%}"),
    )
    apart = _relative(model, direct)
    detail = f"Model {model}; direct integral {direct}; with its tail {spectral or 'no estimate'}."
    return claim.decided(apart, is_zero(apart, RELATIVE), detail).loosely(
        is_within(apart, RELATIVE),
        f"Assumed, as it states none: {RELATIVE:.0%}.",
        f"difference from the direct integral: {_short(apart, 100)}%; we allow {RELATIVE:.0%}",
    )


def md_is_smoother(md: Estimate, models: list[Estimate]) -> Claim:
    claim = Claim(
        "MD is smoother than the model",
        "MD trajectories are smoother than the model's",
        '"slightly smoother"',
        "turning points of the model over those of MD",
        "Holds if both models turn significantly more often; fails if one turns less often, or as "
        f"often to within {RELATIVE:.0%}. The nearer model is shown.",
    )
    nearer = min(models, key=lambda rate: rate.value)
    excess = _relative(nearer, md)
    verdict = is_not_zero(excess, RELATIVE)
    if verdict == Verdict.HOLDS and excess.value < 0:
        verdict = Verdict.FAILS
    detail = f"Per unit time, MD turns {md} times and the model {nearer}."
    return claim.decided(propagate(lambda x: x + 1, excess), verdict, detail)
