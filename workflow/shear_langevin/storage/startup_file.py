"""The file of `startup`, which is also its checkpoint: each chain's sums and last state."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.driven.transient import Sums
from md_engine import State

from ..model.spec import FluidSpec
from . import h5md
from .crystallinity import stored_long_wave_peak
from .md_file import load_state, store_state

EXAMINED_CHAINS = 8  # for their structure. They are all of one fluid, so a few will do
ENERGY_STRIDE = 97  # steps between the records behind the attribute energy_wobble


@dataclass(frozen=True)
class Chain:
    """Starts drawn from one run at rest."""

    state: State | None
    sums: Sums

    @property
    def starts(self) -> int:
        return int(self.sums["starts"][0]) if self.sums else 0


def write(path: Path, settings: Mapping[str, Any], chains: list[Chain]) -> None:
    with h5md.create(path, {**settings, "starts": sum(x.starts for x in chains)}) as file:
        for index, chain in enumerate(chains):
            group = file.create_group(f"chains/{index}/sums")
            for name, values in chain.sums.items():
                packing = "gzip" if values.size > 1000 else None
                group.create_dataset(name, data=values, fletcher32=True, compression=packing)
            if chain.state:
                store_state(file.create_group(f"chains/{index}/state"), chain.state)


def _long_wave_peak(groups: list[Any], settings: dict[str, Any]) -> float:
    used = [group for group in groups if len(group["sums"])][:EXAMINED_CHAINS]
    return float(
        np.mean([stored_long_wave_peak(group["state"], FluidSpec.of(settings)) for group in used])
    )


def read(path: Path, *, states: bool = True) -> tuple[dict[str, Any], list[Chain]]:
    with h5md.open_file(path) as file:
        try:
            if (settings := h5md.read_parameters(file)).get("kind") != "startup":
                raise ValueError(f"{path} is not a result of `startup`")
            groups = [file[f"chains/{index}"] for index in range(settings["chains"])]
            if "volume" in settings:  # a checkpoint has none
                settings["long_wave_peak"] = _long_wave_peak(groups, settings)
            return settings, [
                Chain(
                    load_state(x["state"]) if states and "state" in x else None,
                    {name: np.array(values) for name, values in x["sums"].items()},
                )
                for x in groups
            ]
        except (OSError, KeyError, RuntimeError) as error:
            raise ValueError(f"{path} is damaged ({error})") from error
