"""Seeded Gaussian series whose Green-Kubo integrals are known, and how the estimator meets them."""

import itertools
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from peer import markdown
from scipy import signal

from analysis import Series, spectral_integral

FAST = 4.0  # rows
MOST_OFF_BY_FIVE = 7  # trusted answers; other seeds give 4 on average
FAINT = "faint tail"  # it adds half of the fast integral, and is near the limit of detection


@dataclass(frozen=True)
class Case:
    """C(t) = Σ variance · e^(−t/time) · cos(frequency · t) over the `modes`, with t in rows."""

    family: str
    modes: tuple[tuple[float, float, float], ...]
    rows: int
    is_well_sampled: bool = True

    @property
    def integral(self) -> float:
        return sum(variance * time / (1 + (w * time) ** 2) for variance, time, w in self.modes)

    @property
    def slow_times(self) -> float:
        return self.rows / max(time for _, time, _ in self.modes)

    def sample(self, seed: int) -> np.ndarray:
        rng, total = np.random.default_rng(seed), np.zeros(self.rows)
        for variance, time, frequency in self.modes:
            keep = np.exp(-1 / time + 1j * frequency) if frequency else math.exp(-1 / time)
            noise = rng.standard_normal(self.rows + 1)
            if frequency:
                noise = noise + 1j * rng.standard_normal(self.rows + 1)
            noise[1:] *= math.sqrt(1 - abs(keep) ** 2)  # the first starts it stationary
            total += math.sqrt(variance) * signal.lfilter([1], [1, -keep], noise)[1:].real
        return total


def _power_law(time: float, share: float, rows: int) -> Case:
    """A fast decay, and a tail ∝ (1 + t/time)^(−3/2) that adds `share` of its integral.

    The tail is ∫ √s e^(−s) e^(−st/time) ds, as a sum over a ladder of rates s.
    """
    rates = np.geomspace(1e-7, 10, 24)
    weights = rates**1.5 * np.exp(-rates)
    weights *= share * FAST / np.sum(weights * time / rates)
    modes = [(weight, time / rate, 0.0) for weight, rate in zip(weights, rates, strict=True)]
    return Case("t^(−3/2) tail", ((1, FAST, 0), *modes), rows)


def cases() -> Iterator[Case]:
    for time, lengths, _ in itertools.product((4, 10, 40), (300, 3000, 30_000), range(6)):
        yield Case("single decay", ((1, time, 0),), time * lengths)
    for cycles, lengths, _ in itertools.product((1, 3, 10), (3000, 20_000), range(7)):
        yield Case("oscillating decay", ((1, 30, cycles / 30),), 30 * lengths)
    for slower, lengths, share, _ in itertools.product(
        (10, 100, 1000), (30, 100, 300, 1000, 3000), (0.5, 1, 3), range(5)
    ):
        modes = (1, FAST, 0), (share / slower, FAST * slower, 0)
        run = "30 to 100" if lengths < 300 else "300 to 3,000"
        yield Case(
            f"{FAINT if share < 1 else 'tail'}, run of {run} slow times",
            modes,
            int(FAST * slower * lengths),
        )
    for share, rows, _ in itertools.product((0.1, 0.5), (30_000, 300_000), range(8)):
        yield _power_law(2 * FAST, share, rows)
    for time, rows, _ in itertools.product((0.3, 0.8, 1.05, 1.5, 2.5), (10_000, 400_000), range(4)):
        yield Case("coarse sampling", ((1, time, 0),), rows, is_well_sampled=False)


def judge(replicas: list[np.ndarray], truth: float) -> tuple[bool, float, float]:
    """Whether the answer is trusted, its miss in errors, and its relative error."""
    found = spectral_integral(Series(replicas, quiet=True), quiet=True)
    value, error = found.integral.value, found.integral.error
    return found.trusted, (value - truth) / error, error / value


def validate() -> tuple[str, list[bool]]:
    """A table by family, and whether each aim is met."""
    tried = list(cases())
    results = [judge([case.sample(seed)], case.integral) for seed, case in enumerate(tried)]
    trusted, misses, errors = (np.array(column) for column in zip(*results, strict=True))
    families = np.array([case.family for case in tried])
    rows = []
    for family in [*dict.fromkeys(families), "all"]:
        own = (families == family) | (family == "all")
        sizes = np.abs(misses[own & trusted])
        typical = f"{np.median(errors[own & trusted]):.0%}" if len(sizes) else "–"
        counts = own.sum(), len(sizes), np.sum(sizes < 2), np.sum(sizes > 5)
        rows.append([str(family), *map(str, counts), typical])
    header = ["Series", "Tried", "Trusted", "Of those, within 2 errors", "Off by 5", "Median error"]

    resolved = np.array([case.slow_times >= 300 for case in tried])
    long = np.array([case.slow_times >= 1000 and case.is_well_sampled for case in tried])
    is_faint = np.char.startswith(families, FAINT)
    covered, share = np.mean(np.abs(misses[trusted]) < 2), trusted[long].mean()
    wrong = trusted & resolved & (np.abs(misses) > 5)
    text = (
        f"\n{covered:.1%} of trusted answers lie within two errors.\n"
        "Trusted answers off by over five errors, in runs of 300 slow times or more: "
        f"{np.sum(wrong) or 'none'}.\n"
    )
    if np.any(wrong):
        text += f"Of these, the number whose tail is faint: {np.sum(wrong & is_faint)}.\n"
    text += f"{share:.1%} of well-sampled runs of 1,000 slow times or more are trusted.\n"
    return markdown(header, rows) + text, [
        covered >= 0.9,
        np.sum(wrong & ~is_faint) <= 1,  # chance gives one in about a seventh of all sets of seeds
        np.sum(trusted & (np.abs(misses) > 5)) <= MOST_OFF_BY_FIVE,
    ]


def report(text: str, aims: list[bool]) -> None:
    """Print a result, and end with a failure if an aim is missed."""
    print(f"{text}\n{sum(aims)} passed, {len(aims) - sum(aims)} failed")
    sys.exit(not all(aims))


if __name__ == "__main__":
    report(*validate())
