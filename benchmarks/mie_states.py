"""`flow` on random rows of Chaparro and Müller's viscosities of Mie fluids, and on thin gases.

Give the path of `databases/miefluid-visc.csv` from
github.com/gustavochm/Transport-Properties-Mie-Fluid.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from flow_curves import processor_seconds
from peer import markdown

from shear_langevin.figures.style import BLUE, GREY, RED, drawing

OUTPUT = Path("results/mie")
_THIN = 0.06  # the density up to which a gas is compared with kinetic theory


def mie(r: np.ndarray, n: float) -> np.ndarray:
    return n / (n - 6) * (n / 6) ** (6 / (n - 6)) * (r**-n - r**-6.0)


def chapman_enskog(n: float, temperature: float) -> float:
    """The viscosity of the dilute gas in the first approximation, 5√(T/π)/(16Ω), by quadrature."""
    energies, weights = np.polynomial.laguerre.laggauss(24)
    impacts, grid = np.linspace(0.003, 4.5, 750), np.geomspace(8, 0.4, 4000)
    angles = (np.arange(200) + 0.5) * np.pi / 400
    sections = []
    for energy in temperature * energies:

        def room(r: np.ndarray, energy: float = energy) -> np.ndarray:
            return 1 - (impacts[:, None] / r) ** 2 - mie(r, n) / energy

        # The outermost turning point, by bisection from the first point of the grid that is barred.
        first = np.argmax(room(grid) < 0, axis=1)
        inner, outer = grid[first, None], grid[first - 1, None]
        for _ in range(40):
            is_barred = room(middle := (inner + outer) / 2) < 0
            inner, outer = np.where(is_barred, middle, inner), np.where(is_barred, outer, middle)
        # With r = r₀/cos θ, the integrand has no singularity.
        terms = np.sin(angles) / np.sqrt(np.maximum(room(outer / np.cos(angles)), 1e-12))
        deflections = np.pi - impacts / outer[:, 0] * np.pi * terms.mean(axis=1)
        sections.append(3 * np.trapezoid(np.sin(deflections) ** 2 * impacts, impacts))
    return 5 * np.sqrt(temperature / np.pi) / (16 * (weights * energies**3) @ sections / 6)


def measure(published: Path, count: int, seed: int) -> pd.DataFrame:
    names = {"lr": "n", "rho*": "density", "T*": "temperature"}
    names |= {"shear_viscosity": "theirs", "shear_viscosity_std": "their_error"}
    drawn = pd.read_csv(published).sample(count, random_state=seed)[list(names)]
    OUTPUT.mkdir(parents=True, exist_ok=True)
    drawn.rename(columns=names).to_csv(OUTPUT / "drawn.csv", index=False)
    options = ["--states", OUTPUT / "drawn.csv", "--potential", "mie(n, 6)", "--error", "0.05"]
    command = [sys.executable, "-P", "-m", "shear_langevin", "flow", *options, "-o", OUTPUT]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    print(f"{processor_seconds() / count:.1f} processor-seconds a state, if none was stored")
    return pd.read_csv(OUTPUT / "flow.csv")


def report(table: pd.DataFrame) -> None:
    table["offset"] = table.viscosity / table.theirs - 1
    errors = np.hypot(table.viscosity_error, table.their_error)
    table["score"] = (table.viscosity - table.theirs) / errors
    sound = table[table.trusted]
    print(
        f"{len(sound)} of {len(table)} are trusted. Their mean offset is {sound.offset.mean():.1%} "
        f"± {sound.offset.sem():.1%}, and they scatter by {np.sqrt(np.mean(sound.score**2)):.2f} "
        f"combined errors, with {np.sum(sound.score.abs() > 3)} beyond three."
    )
    state = ["n", "given_density", "temperature", "viscosity", "viscosity_error", "theirs"]
    odd = table[~table.trusted | (table.score.abs() > 3)]
    print(odd[[*state, "their_error", "score", "failed"]].round(3).to_string())
    thin = sound[sound.density <= _THIN]
    theory = np.array([chapman_enskog(*x) for x in zip(thin.n, thin.temperature, strict=True)])
    rows = [
        [name, f"{np.mean(x):.3f} ± {x.sem():.3f}", f"{x.std():.3f}"]
        for name, x in (("Ours", thin.viscosity / theory), ("Theirs", thin.theirs / theory))
    ]
    print(markdown([f"{len(thin)} thin gases", "Over Chapman-Enskog", "Scatter"], rows))
    with drawing(4, 3.8, OUTPUT / "parity.png") as figure:
        axes = figure.subplots()
        for is_trusted, x in table.groupby("trusted"):
            style = {"fmt": "o", "color": BLUE} if is_trusted else {"fmt": "x", "color": RED}
            bars = x.viscosity_error, x.their_error
            label = "trusted" if is_trusted else "not trusted"
            axes.errorbar(
                x.theirs, x.viscosity, *bars, **style, ms=2.5, lw=0.5, capsize=0, label=label
            )
        axes.axline((1, 1), (2, 2), color=GREY, lw=0.6)
        axes.set(
            xscale="log",
            yscale="log",
            xlabel=r"$\eta$ of Chaparro and Müller",
            ylabel=r"our $\eta$",
        )
        axes.legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("published", type=Path)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    report(measure(**vars(parser.parse_args())))
