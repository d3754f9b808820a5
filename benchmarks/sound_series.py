"""Whether long series of a single decay are trusted, and whether advice on a length suffices."""

import re
from dataclasses import replace

import numpy as np
from battery import FAST, Case, cases, report
from peer import markdown

from analysis import Series, spectral_integral
from analysis.green_kubo.spectral import SpectralIntegral

LENGTHS = {10**4: 200, 3 * 10**4: 200, 10**5: 100, 10**6: 20}  # correlation times, and how many
_MOST_ROWS = 4 * 10**6  # of a series that is made as long as was advised


def estimate(case: Case, seed: int) -> SpectralIntegral:
    return spectral_integral(Series(case.sample(seed), quiet=True), quiet=True)


def advice_suffices() -> list[bool]:
    """For each series of the battery that is told to be longer, whether a new one that long is."""
    followed = []
    for seed, case in enumerate(cases()):
        if case.rows > _MOST_ROWS / 2 or not case.is_well_sampled:
            continue
        advice = re.search(r"about ([\d,]+) times as long", " ".join(estimate(case, seed).doubts))
        if advice and (rows := case.rows * int(advice[1].replace(",", ""))) <= _MOST_ROWS:
            followed.append(estimate(replace(case, rows=rows), 1000 + seed).trusted)
    return followed


def validate() -> tuple[str, list[bool]]:
    """A table by length, and whether each aim is met."""
    rows, shares = [], []
    for length, count in LENGTHS.items():
        case = Case("single decay", ((1, FAST, 0),), int(FAST * length))
        found = [estimate(case, 7 * length + seed) for seed in range(count)]
        values, errors, noises = (
            np.transpose([(x.integral.value, x.integral.error, x.statistical_error) for x in found])
            / FAST
        )
        shares.append(np.mean([x.trusted for x in found]))
        sizes = shares[-1], values.std(ddof=1), np.median(noises), np.median(errors)
        rows.append([f"{length:,}", str(count), *(f"{x:.1%}" for x in sizes)])
    header = ["Correlation times", "Tried", "Trusted", "Scatter", "Statistical error", "Error"]
    followed = advice_suffices()
    text = f"\nThe advised length sufficed for {sum(followed)} of {len(followed)} series.\n"
    aims = [min(shares) >= 0.9, shares[2] >= shares[0], np.mean(followed) >= 0.9]
    return markdown(header, rows) + text, aims


if __name__ == "__main__":
    report(*validate())
