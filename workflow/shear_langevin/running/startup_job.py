"""The chains of `startup` as a job of the driver."""

import json
import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import to_json
from analysis.checks.time_step import energy_error_of
from analysis.driven.transient import add_starts
from md_engine import BlowUpError, Parameters, State, advance, initial_state
from md_engine.simulation import verify
from md_engine.start import state_at
from md_engine.startup import MOST_STARTS, MOST_STEPS, switch_on

from ..model.options.declaration import REQUIRED, option
from ..model.options.identity import digest_of
from ..model.options.simulating import StartupOptions
from ..model.run import identity_of
from ..model.spec import RunSpec
from ..storage import startup_file
from ..storage.files import refuse_to_replace, require_file_name
from ..storage.h5md import differences
from ..storage.md_file import blown_up_name
from ..storage.run_findings import Ending, stated_findings
from ..storage.startup_file import ENERGY_STRIDE, EXAMINED_CHAINS, Chain
from .driver import Job
from .md_blocks import in_equilibration, steps_per_block
from .md_checks import order_peak

MOST_CHAINS = 1024
_ENERGY_RECORDS = 64

_say = logging.getLogger(__name__).info


@dataclass(frozen=True, kw_only=True)
class Campaign(StartupOptions):
    """A request for start-ups. `start` is None for the engine's own start."""

    parameters: Parameters
    spacing: int = option(REQUIRED, "Steps between starts.")
    start: State | None

    def __post_init__(self) -> None:
        if not self.parameters.bath.has_steady_state:
            raise ValueError(
                "startup needs the thermostat nose-hoover, isokinetic or configurational"
            )
        if not abs(self.parameters.shear_rate) >= 1e-12:
            raise ValueError("--shear-rate must be at least 1e-12 in size; 1e-8 is as good as none")
        limits = {"starts": MOST_STARTS, "steps": MOST_STEPS, "chains": MOST_CHAINS}
        for name, most in limits.items():
            if not 2 <= getattr(self, name) <= most:
                raise ValueError(f"--{name} must lie between 2 and {most:,}")
        if self.spacing < 1:
            raise ValueError("--spacing must be at least 1")

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The attributes that fix the trajectories, but for their number."""
        return identity_of("startup", self, self.parameters, self.start, length="starts")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """What its files state. The identity has only the potential's name."""
        definition = json.dumps(self.parameters.potential.definition)
        return self.identity | {
            "potential_definition": definition,
            "potential_label": self.parameters.potential.title,
        }

    def share(self, index: int) -> int:
        return len(range(index, self.starts, self.chains))

    def steps_taken(self, chain: Chain) -> int:
        resting = self.equilibration_steps + chain.state.step if chain.state else 0
        return resting + 4 * self.steps * chain.starts

    @property
    def total_steps(self) -> int:
        equilibration = min(self.chains, self.starts) * self.equilibration_steps
        return equilibration + self.starts * (4 * self.steps + self.spacing)

    def continued(self, index: int, chain: Chain, most: int) -> Chain:
        """Take a chain up to `most` starts further. Steps up to zero are equilibration."""
        fluid, state = self.parameters, chain.state
        resting = replace(fluid, shear_rate=0.0)
        block = steps_per_block(fluid)
        if state is None:
            rng = np.random.default_rng([self.seed, index])
            if self.start:
                drawn = state_at(fluid, self.start.positions, rng, self.start.species)
                state = replace(self.start, momenta=drawn.momenta)
            else:
                state = initial_state(resting, seed=int(rng.integers(2**63)))
            return Chain(replace(state, step=-self.equilibration_steps), {})
        if state.step < 0:
            steps = min(block, -state.step)
            with in_equilibration(fluid, self.equilibration_steps):
                return Chain(advance(resting, state, steps, sample_every=steps).state, {})
        in_block = 1 + block // (4 * self.steps + self.spacing)
        count = min(self.share(index) - chain.starts, in_block, most)
        found = switch_on(fluid, state, starts=count, spacing=self.spacing, steps=self.steps)
        records = found.stress, found.flux, found.energies
        factor = -fluid.shear_rate * fluid.volume
        return Chain(found.state, add_starts(chain.sums, *records, fluid.dt, factor))


def _sheared_peak(campaign: Campaign, state: State) -> float:
    """The trajectories keep no states, so one more is run to look for strings at its end."""
    fluid, steps = campaign.parameters, campaign.steps
    try:
        block = advance(fluid, replace(state, memory=None, step=0), steps, sample_every=steps)
    except BlowUpError:
        return 0.0
    return order_peak(fluid, block.state)


def _sheared_energy_error(fluid: Parameters, state: State) -> float | None:
    """The trajectories record no energies, so one more is run to judge the time step."""
    start, steps = replace(state, memory=None, step=0), _ENERGY_RECORDS * ENERGY_STRIDE
    try:
        block = advance(fluid, start, steps, sample_every=steps, thermo_every=ENERGY_STRIDE)
    except BlowUpError:
        return None
    return energy_error_of([block.thermo.conserved], [block.thermo.potential_energy])


class StartupJob(Job):
    """The driver's job for start-ups, with a part for each chain and one layout for all files."""

    def __init__(self, campaign: Campaign, output: Path) -> None:
        checkpoint = output.with_name(output.name + ".checkpoint")
        super().__init__(output, checkpoint, campaign.chains, campaign.total_steps)
        self.campaign = campaign
        self.chains = [Chain(None, {})] * campaign.chains
        asked = campaign.identity | {"starts": campaign.starts}
        self.blown_up = output.with_name(blown_up_name(output.stem, digest_of(asked)))

    def resume(self, force: bool) -> bool:
        for path in (self.output, self.checkpoint_path, self.blown_up):
            require_file_name(path)
            if not path.exists() or not path.stat().st_size:
                continue
            try:
                chains = self._read(path)
            except ValueError as error:
                refuse_to_replace(str(error), force)
                continue
            if sum(map(self.campaign.steps_taken, chains)) > self.steps_done():
                self.chains = chains
        if done := self._starts_done():
            _say(f"{done:,} of the starts are already there")
        # Even a complete result is written anew, so that an older one gains what it lacks.
        return True

    def _read(self, path: Path) -> list[Chain]:
        settings, chains = startup_file.read(path)
        if changed := differences(settings, self.campaign.identity):
            raise ValueError(f"{path} comes from other parameters ({changed})")
        if any(chain.starts > self.campaign.share(k) for k, chain in enumerate(chains)):
            raise ValueError(f"{path} holds a longer run ({settings['starts']} starts)")
        resting = replace(self.campaign.parameters, shear_rate=0.0)
        try:
            for state in filter(None, (chain.state for chain in chains)):
                verify(resting, state)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path} is damaged ({error})") from error
        return chains

    def advance(self, part: int) -> bool:
        campaign, chains = self.campaign, self.chains
        if chains[part].starts >= campaign.share(part):
            return False
        try:
            chains[part] = campaign.continued(part, chains[part], MOST_STARTS)
        except BlowUpError as error:
            if not self.blow_ups:
                _say(f"a chain has failed, and the others go on: {error}")
            # Again, start by start, to keep those before the one that fails.
            while chains[part].starts < campaign.share(part):
                chains[part] = campaign.continued(part, chains[part], 1)
        return True

    def _starts_done(self) -> int:
        return sum(chain.starts for chain in self.chains)

    def steps_done(self) -> int:
        return sum(map(self.campaign.steps_taken, self.chains))

    def position(self) -> str:
        return f"start {self._starts_done():,}"

    def save(self) -> None:
        startup_file.write(self.checkpoint_path, self.campaign.settings, list(self.chains))

    def finish(self) -> None:
        self._write(self.output)
        self.checkpoint_path.unlink(missing_ok=True)

    def keep(self, error: BlowUpError) -> Path | None:
        kept = self.blown_up if self._starts_done() else None
        if kept:
            self._write(kept, blow_up=f"in {len(self.blow_ups)} of {self.parts} chains; {error}")
        self.checkpoint_path.unlink(missing_ok=True)
        return kept

    def _write(self, path: Path, **facts: str) -> None:
        resting = replace(self.campaign.parameters, shear_rate=0.0)
        states = [chain.state for chain in self.chains if chain.state and chain.starts]
        peak = max(order_peak(resting, state) for state in states[:EXAMINED_CHAINS])
        stated = self.campaign.settings | facts
        stated |= {"units": "lj", "volume": resting.volume, "order_peak": peak}
        if (energy_error := _sheared_energy_error(self.campaign.parameters, states[0])) is not None:
            stated["energy_wobble"] = energy_error
        stated["sheared_order_peak"] = 0.0 if peak else _sheared_peak(self.campaign, states[0])
        stated["findings"] = to_json(stated_findings(RunSpec.of(stated), Ending.of(stated)))
        startup_file.write(path, stated, self.chains)
