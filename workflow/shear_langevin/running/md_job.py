"""An MD run as a job of the driver: where it resumes from, and what it writes."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from analysis.checks.findings import remark, warn
from md_engine import BlowUpError, State, initial_state
from md_engine.simulation import verify

from ..model.run import Run
from ..model.spec import FluidSpec
from ..storage import h5md
from ..storage.checkpoint import Checkpoint, DamagedError, machine
from ..storage.cutoff import stated_cutoff
from ..storage.files import link, refuse_to_replace, require_space
from ..storage.md_file import blown_up_name, extendable_steps, read_result, size_of, write_result
from ..storage.run_findings import round_strides
from .driver import Job
from .md_blocks import equilibrate, record
from .md_checks import other_machine

# An instability spoils the last steps before it is caught, so this many are not kept.
_SPOILT_STEPS = 100

_say = logging.getLogger(__name__).info


class MDJob(Job):
    """Steps up to zero are the equilibration, and are not recorded.

    A `folder` given for the checkpoint also keeps a hard link to the finished result, so that the
    run can be extended even after `output` is deleted, as Snakemake does before a rerun.

    A run that blows up is written under a name of its own, in that folder or else beside `output`.
    That file replaces the checkpoint: the same run goes on from it, and any other ignores it.
    """

    is_quiet = False

    def __init__(self, run: Run, output: Path, folder: Path | None = None) -> None:
        path = folder or output.with_name(output.name + ".checkpoint")
        super().__init__(output, path, parts=1, total_steps=run.equilibration_steps + run.steps)
        self.run, self.keeps_link = run, folder is not None
        self.checkpoint = Checkpoint(path, run.identity, run.potential)
        self.link = path / "finished.h5"
        if folder:
            self.blown_up = folder / blown_up_name("run", run.spec.key)
        else:
            self.blown_up = output.with_name(blown_up_name(output.stem, run.spec.key))

    def resume(self, force: bool) -> bool:
        run, checkpoint = self.run, self.checkpoint
        refuse_to_replace(h5md.conflict(self.output, run.identity, run.steps), force)
        refuse_to_replace(h5md.conflict(self.link, run.identity, math.inf), force)
        if self.keeps_link:  # the user named the folder, which may hold other files
            refuse_to_replace(checkpoint.conflict(), force)
        is_long_enough = extendable_steps(self.output, run) == run.steps
        # `--shift plain` changes the verdict on the cut-off but no step, so the file is rewritten.
        is_as_stated = is_long_enough and (
            stated_cutoff(FluidSpec.of(h5md.stored_parameters(self.output)))
            == stated_cutoff(run.spec.fluid)
        )
        is_complete = is_as_stated and self._load_result(self.output, force, refill=False)
        state = self._load_checkpoint(force)
        self._has_longer_checkpoint = state is not None and state.step > run.steps
        if is_complete:
            if self.keeps_link and not self.link.exists():
                link(self.output, self.link)
            if not self._has_longer_checkpoint:
                checkpoint.clear()
            _say(f"{self.output} is already complete")
            return False

        if not self.is_quiet:
            known = (*round_strides(run.spec), *stated_cutoff(run.spec.fluid))
            warn(x.after(f"the run at {run.parameters.drive.label}") for x in known)
        recorded = max(0, state.step) if state else 0
        self._require_space(recorded)
        results = self.output, self.link, self.blown_up
        longest = max(results, key=lambda path: extendable_steps(path, run))
        if extendable_steps(longest, run) > recorded:
            checkpoint.clear()
            checkpoint.open_for_appending()
            state = self._load_result(longest, force, refill=True)
            self._has_longer_checkpoint = False
        if state:
            self.state = state
            if not self.is_quiet:
                _say(f"resuming from {self.position()}")
        else:
            checkpoint.clear()
            state = run.start or initial_state(run.parameters, seed=run.seed)
            self.state = replace(state, step=-run.equilibration_steps)
        checkpoint.open_for_appending()
        self._has_unsaved_steps = False
        # To go back to after a blow-up. The older lies before the steps that it can have spoilt.
        self._older = self._newer = self.state, checkpoint.mark()
        return True

    def advance(self, part: int) -> bool:
        state = self.state
        if state.step >= self.run.steps:
            return False
        if state.step == 0:
            self._older = self._newer = state, self.checkpoint.mark()
        elif state.step - self._newer[0].step >= _SPOILT_STEPS:
            self._older, self._newer = self._newer, (state, self.checkpoint.mark())
        if state.step < 0:
            self.state = equilibrate(self.run, state)
        else:
            self.state = record(self.run, state, self.checkpoint)
        self._has_unsaved_steps = True
        return True

    def steps_done(self) -> int:
        return min(self.run.equilibration_steps + self.state.step, self.total_steps)

    def position(self) -> str:
        if self.state.step < 0:
            return f"{-self.state.step:,} steps before the end of equilibration"
        return f"step {self.state.step:,}"

    def save(self) -> None:
        # After a blow-up the data files may hold a part of the block that failed.
        if self._has_unsaved_steps and not self.blow_ups:
            self.checkpoint.save(self.state)
            self._has_unsaved_steps = False

    def finish(self) -> None:
        self.save()  # so that nothing is lost if the result does not fit on the disk
        write_result(self.output, self.run, self.checkpoint, self.state)
        if self.keeps_link and self.state.step == self.run.steps:
            link(self.output, self.link)
        if not self._has_longer_checkpoint:
            self.checkpoint.clear()

    def keep(self, error: BlowUpError) -> Path | None:
        run, (state, mark) = self.run, self._older
        steps = max(state.step, error.step - _SPOILT_STEPS)
        if self.state.step < 0 or steps < run.sample_every:
            self.checkpoint.clear()
            return None
        self.checkpoint.rewind(state, mark)
        frames_every = run.trajectory_every if run.trajectory_every <= steps else 0
        shorter = replace(run, steps=steps, trajectory_every=frames_every)
        while state.step < steps:
            state = record(shorter, state, self.checkpoint)
        # On another machine the same run may have come further.
        if extendable_steps(self.blown_up, shorter) <= steps:
            write_result(self.blown_up, shorter, self.checkpoint, state, blow_up=str(error))
        self.checkpoint.clear()
        return self.blown_up

    def _require_space(self, recorded_steps: int) -> None:
        """The checkpoint grows to the size of the result, which is then written beside it."""
        size = size_of(self.run)
        to_come = size * max(0, 1 - recorded_steps / self.run.steps)
        require_space(self.checkpoint_path, to_come)
        disks = {x.resolve().parent.stat().st_dev for x in (self.output, self.checkpoint_path)}
        require_space(self.output, size + to_come if len(disks) == 1 else size)

    def _load_checkpoint(self, force: bool) -> State | None:
        try:
            if (saved := self.checkpoint.load()) is None:
                return None
            header, state = saved
            if not (changed := h5md.differences(header["identity"], self.run.identity)):
                self._verify(state)
                warn(other_machine(header["machine"], machine()))
                return state
            problem = f"comes from other parameters ({changed})"
        except DamagedError as error:
            problem = f"is damaged ({error})"
        name = f"the checkpoint {self.checkpoint_path}"
        if not force:
            raise ValueError(f"{name} {problem}; delete it, or --force, to start anew")
        warn([remark("discarded_checkpoint", f"discarding {name}, which {problem}")])
        return None

    def _verify(self, state: State) -> None:
        try:
            verify(self.run.parameters, state)
        except (ValueError, TypeError) as error:
            raise DamagedError(str(error)) from error

    def _load_result(self, path: Path, force: bool, *, refill: bool) -> State | None:
        try:
            state, made_on = read_result(path, self.checkpoint, refill=refill)
            if refill and state:
                self._verify(state)
        except (OSError, KeyError, RuntimeError, DamagedError) as error:
            if getattr(error, "errno", None):  # the system's failure, such as a full disk
                raise
            if not force:
                raise ValueError(f"{path} is damaged ({error}); --force starts it anew") from error
            return None
        if refill:
            warn(other_machine(made_on, machine()))
        return state
