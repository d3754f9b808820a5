"""Carry the chains of `startup` to their end on all cores, from wherever they stand."""

import logging
import os
import threading
import time
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis.transient import add_starts
from md_engine import BlowUpError, Parameters, State, advance, initial_state
from md_engine.start import state_at
from md_engine.startup import MOST_STARTS, MOST_STEPS, switch_on

from ..storage import startup_file
from ..storage.files import exclusive, require_file_name
from ..storage.h5md import differences
from ..storage.md_file import start_digest
from ..storage.startup_file import Chain
from .md_checks import order_peak
from .md_run import Progress, StoppedError, deferred_signals, in_equilibration, steps_per_block

MOST_CHAINS = 1024


@dataclass(frozen=True, kw_only=True)
class Campaign:
    parameters: Parameters
    starts: int
    steps: int
    spacing: int
    equilibration_steps: int
    chains: int
    seed: int
    start: State | None

    def __post_init__(self) -> None:
        if self.parameters.thermostat == "none":
            raise ValueError("startup needs the thermostat nose-hoover or isokinetic")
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
        """All that fixes the trajectories but their number."""
        fluid = self.parameters.to_dict()
        own = ("steps", "spacing", "equilibration_steps", "chains", "seed")
        rest = {name: getattr(self, name) for name in own} | {"start": start_digest(self.start)}
        return {"kind": "startup", **fluid, **rest}

    def share(self, index: int) -> int:
        return len(range(index, self.starts, self.chains))

    def steps_taken(self, chain: Chain) -> int:
        resting = self.equilibration_steps + chain.state.step if chain.state else 0
        return resting + 4 * self.steps * chain.starts

    @property
    def total_steps(self) -> int:
        equilibration = min(self.chains, self.starts) * self.equilibration_steps
        return equilibration + self.starts * (4 * self.steps + self.spacing)

    def continued(self, index: int, chain: Chain) -> Chain:
        """One block further. Steps up to zero are the equilibration."""
        fluid, state = self.parameters, chain.state
        resting = replace(fluid, shear_rate=0.0)
        block = steps_per_block(fluid)
        if state is None:
            rng = np.random.default_rng([self.seed, index])
            if self.start:
                state = replace(
                    self.start, momenta=state_at(fluid, self.start.positions, rng).momenta
                )
            else:
                state = initial_state(resting, seed=int(rng.integers(2**63)))
            return Chain(replace(state, step=-self.equilibration_steps), {})
        if state.step < 0:
            steps = min(block, -state.step)
            return Chain(advance(resting, state, steps, sample_every=steps).state, {})
        count = min(self.share(index) - chain.starts, 1 + block // (4 * self.steps + self.spacing))
        found = switch_on(fluid, state, starts=count, spacing=self.spacing, steps=self.steps)
        records = found.stress, found.flux, found.energies
        factor = -fluid.shear_rate * fluid.volume
        return Chain(found.state, add_starts(chain.sums, *records, fluid.dt, factor))


def _resume(campaign: Campaign, paths: tuple[Path, Path], force: bool) -> list[Chain]:
    """The furthest of the result and the checkpoint."""
    found = [[Chain(None, {})] * campaign.chains]
    for path in (x for x in paths if x.is_file() and x.stat().st_size):
        try:
            settings, chains = startup_file.read(path)
            if changed := differences(settings, campaign.identity):
                raise ValueError(f"{path} comes from other parameters ({changed})")
            if any(chain.starts > campaign.share(k) for k, chain in enumerate(chains)):
                raise ValueError(f"{path} holds a longer run ({settings['starts']} starts)")
            found.append(chains)
        except ValueError as error:
            if not force:
                raise ValueError(
                    f"{error}; choose another name, or --force to replace it"
                ) from None
    return max(found, key=lambda chains: sum(map(campaign.steps_taken, chains)))


def complete(
    campaign: Campaign,
    output: Path,
    *,
    cores: int,
    save_seconds: float,
    force: bool,
    progress: Progress,
) -> None:
    """Start, resume or extend. The engine frees Python's lock, so threads use every core."""
    checkpoint, stop = output.with_name(output.name + ".checkpoint"), threading.Event()
    for path in (output, checkpoint):
        require_file_name(path)

    def work(index: int) -> None:
        while chains[index].starts < campaign.share(index) and not stop.is_set():
            chains[index] = campaign.continued(index, chains[index])

    with exclusive(output), deferred_signals() as signals, ThreadPoolExecutor(cores) as pool:
        chains, last_save = _resume(campaign, (output, checkpoint), force), time.monotonic()
        if done := sum(chain.starts for chain in chains):
            logging.getLogger(__name__).info("%s of the starts are already there", f"{done:,}")
        running = {pool.submit(work, index) for index in range(campaign.chains)}
        try:
            while running:
                finished, running = wait(running, 0.2, FIRST_EXCEPTION)
                for job in finished:
                    job.result()
                progress(sum(map(campaign.steps_taken, chains)), campaign.total_steps)
                is_stopped, saved = bool(signals), list(chains)
                if is_stopped or (running and time.monotonic() - last_save >= save_seconds):
                    startup_file.write(checkpoint, campaign.identity, saved)
                    last_save = time.monotonic()
                if is_stopped:
                    done = sum(chain.starts for chain in saved)
                    raise StoppedError(signals[0], f"start {done:,}", checkpoint)
        except BlowUpError as error:
            if error.step > 0:
                raise
            raise in_equilibration(
                error, campaign.parameters, campaign.equilibration_steps
            ) from error
        finally:
            stop.set()
        resting = replace(campaign.parameters, shear_rate=0.0)
        states = [chain.state for chain in chains[:8] if chain.state]
        peak = max(pool.map(lambda state: order_peak(resting, state), states))
        facts = {"units": "lj", "volume": resting.volume, "order_peak": peak}
        startup_file.write(output, campaign.identity | facts, chains)
        checkpoint.unlink(missing_ok=True)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
