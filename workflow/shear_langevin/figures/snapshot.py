"""A run's last state: its particles from two sides, its velocity profile and its S(k)."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.checks.structure import structure_factor
from md_engine import Parameters, State
from md_engine.state import masses_of, species_of

from ..model.spec import RunSpec
from ..storage.h5md import PinnedFile, read_parameters
from ..storage.md_file import last_state
from . import PAGE
from .style import BLUE, GREEN, GREY, ORANGE, RED, drawing

_COLOURS = np.array([BLUE, ORANGE, GREEN, RED, GREY, "black"])
_MOST_DRAWN = 30_000  # particles in a view; of a larger box, a slice is drawn


def plot_state(fluid: Parameters, state: State, path: Path | None) -> Figure:
    length, dimensions = fluid.box_length, fluid.dimensions
    offset = state.offset - length * round(state.offset / length)
    layers = np.floor(state.positions[:, 1] / length)
    positions = (state.positions - np.outer(layers, [offset, 0, 0])) % length
    colours = _COLOURS[species_of(fluid, state) % len(_COLOURS)]
    views = {"across": (0, 2, "seen across the flow"), "along": (2, 0, "seen along the flow")}
    layout: Any = [["across", "along" if dimensions == 3 else "across"], ["profile", "factor"]]
    with drawing(PAGE, 6.2, path) as figure:
        panels = figure.subplot_mosaic(layout, height_ratios=[3, 2])
        for name in panels.keys() & views.keys():
            shown, hidden, title = views[name]
            drawn = np.argsort(positions[:, hidden])[: _MOST_DRAWN if dimensions == 3 else None]
            area = min(40, 10_000 / len(drawn))
            points = positions[drawn, shown], positions[drawn, 1]
            panels[name].scatter(*points, s=area, c=colours[drawn], linewidths=0, rasterized=True)
            panels[name].set(xlim=(0, length), ylim=(0, length), aspect=1, title=title)
            panels[name].set(xlabel=f"${'xyz'[shown]}$", ylabel="$y$")
        velocities = state.momenta[:, 0] / masses_of(fluid, state)
        _draw_profile(
            panels["profile"],
            fluid,
            fluid.drive.rate(state.step * fluid.dt),
            positions[:, 1],
            velocities,
        )
        sizes, values = structure_factor([(positions[:, :dimensions], offset)], length)
        _draw_factor(
            panels["factor"], 2 * math.pi * fluid.density ** (1 / dimensions) * sizes, values
        )
        figure.suptitle(
            f"$N$ = {fluid.particles:,}, density {fluid.density:g}, $T$ = {fluid.temperature:g}, "
            f"{_drive(fluid)}, after {state.step:,} steps"
        )
    return figure


def _drive(fluid: Parameters) -> str:
    return fluid.drive.label.replace("γ₀", r"$\gamma_0$").replace("γ", r"$\gamma$")


def _draw_profile(
    axes: Any, fluid: Parameters, rate: float, heights: np.ndarray, peculiar: np.ndarray
) -> None:
    length, slabs = fluid.box_length, int(np.clip(math.sqrt(fluid.particles) / 2, 4, 30))
    places = np.minimum(heights / length * slabs, slabs - 1).astype(int)
    groups = [peculiar[places == k] for k in range(slabs)]
    filled = [k for k in range(slabs) if len(groups[k]) > 1]
    middles = (np.array(filled) + 0.5) * length / slabs
    means = rate * middles + [groups[k].mean() for k in filled]
    errors = [groups[k].std(ddof=1) / math.sqrt(len(groups[k])) for k in filled]
    axes.plot([0, length], [0, rate * length], color=GREY, label="imposed")
    axes.errorbar(middles, means, errors, fmt="o", color="black", label="in slabs")
    axes.set(xlabel="$y$", ylabel="mean velocity $v_x$")
    axes.legend()


def _draw_factor(axes: Any, numbers: np.ndarray, values: np.ndarray) -> None:
    axes.plot(numbers, values, ".", color=BLUE, ms=2, rasterized=True, label="each wave")
    shells = (numbers / numbers.max() * 25).astype(int)
    means = [[x[shells == k].mean() for k in np.unique(shells)] for x in (numbers, values)]
    axes.plot(*means, color="black", label="mean")
    axes.set(xlabel="wave number $k$", ylabel="structure factor $S(k)$", xlim=(0, None))
    axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(0, None)
    axes.legend(loc="upper left")


def draw_state(source: Path | PinnedFile, path: Path) -> None:
    with (PinnedFile(source) if isinstance(source, Path) else source).open() as file:
        run, state = read_parameters(file), last_state(file)
    if state is None:
        raise ValueError(f"{source} holds no last state, since it was cut from a longer run")
    plot_state(RunSpec.of(run).parameters, state, path)
