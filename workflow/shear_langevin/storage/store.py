"""The folder of one fluid, with each point's plan and runs. No run is deleted."""

import re
import shutil
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from analysis.checks.findings import Finding

from ..model.options.identity import completed
from ..model.options.jobs import is_workflow_job
from ..model.point import MOST_REPLICAS, POINT_NAMES, Fluid, Goal, Pilot, Plan, Point, replica_seed
from ..model.run import MAX_STEPS
from . import comparisons, h5md, records
from .files import NewerFormatError
from .md_file import damage_in
from .records import DAMAGE, aside

_REPLICA = re.compile(r"replica(\d+)\.h5")
WEAK_SHEAR = "weak_shear"

Value = TypeVar("Value")


class Store:
    def __init__(self, path: Path) -> None:
        self.path, self.record, self._pilot = path, path / "fluid.json", path / "pilot.json"
        self._piloting = threading.Lock()

    def conflict(self, fluid: Fluid) -> str:
        """Say why this folder is not the fluid's. It is empty if it is, or if it is nobody's."""
        if not self.record.exists():
            return next(
                (f"{x} exists, and does not belong to a flow curve" for x in self._own()), ""
            )
        try:
            changed = h5md.differences(completed("md", records.read(self.record)), fluid.identity)
        except NewerFormatError:
            raise
        except DAMAGE as error:
            return f"{self.record} {records.damaged(error)}"
        return changed and f"{self.path} holds the flow curve of another fluid or seed ({changed})"

    def claim(self, fluid: Fluid) -> "Store":
        """Make this the fluid's folder. What belongs to another is set aside."""
        for path in [*self._own(), self.record] if self.conflict(fluid) else ():
            if path.exists():
                path.rename(aside(self.path, path.name))
        label = {"potential_label": fluid.parameters.potential.title}
        records.write(self.record, fluid.identity | label)
        return self

    def _own(self) -> list[Path]:
        names = "pilot.json", "route.json", "finished_route.json", ".pilot", "compared", WEAK_SHEAR
        named = [self.path / x for x in names]
        return [x for x in (*named, *self.path.glob(POINT_NAMES)) if x.exists()]

    def beside(self, fluid: Fluid) -> "Store":
        """Claim the store of a larger box or a longer cut-off, for a comparison."""
        parameters = fluid.parameters
        name = f"compared/N{parameters.particles}_cutoff{parameters.potential.reach:.4g}"
        return Store(self.path / name).claim(fluid)

    def for_weak_shear(self, fluid: Fluid) -> "Store":
        """Claim the store of the rates that lead to the viscosity at rest."""
        return Store(self.path / WEAK_SHEAR).claim(fluid)

    def compared_cutoffs(self, point: Point) -> list[float]:
        """List the cut-off of each changed fluid that has runs under this point's drive."""
        runs = self.path.glob(f"compared/N*_cutoff*/{point.name}/replica0.h5")
        return [float(x.parents[1].name.partition("_cutoff")[2]) for x in runs]

    def keep_comparisons(self, point: Point, findings: Iterable[Finding], bias: float) -> None:
        with suppress(NewerFormatError):
            if not (plan := self.plan(point)):
                return
            comparisons.save(self.folder(point), point.run(plan, 0).spec, findings, bias)

    def folder(self, point: Point) -> Path:
        return self.path / point.name

    def file(self, point: Point, replica: int) -> Path:
        return self.folder(point) / f"replica{replica}.h5"

    def lengths(self, point: Point, replicas: int = MOST_REPLICAS) -> list[int]:
        """The steps in each replica's finished file."""
        files = (self.file(point, k) for k in range(replicas))
        return [int(h5md.stored_parameters(x).get("steps", 0)) for x in files]

    def plan(self, point: Point) -> Plan | None:
        if not (path := self.folder(point) / "plan.json").exists():
            return None
        try:
            return _plan_in(path, point)
        except NewerFormatError:
            raise
        except DAMAGE as error:
            self._reject(point, path, records.damaged(error))
            return None

    def keep(self, point: Point, plan: Plan) -> Plan:
        """Store the plan. Runs of other settings move aside, and older ones that fit return."""
        point.run(plan, 0)  # a plan that cannot be run is refused before anything is changed
        folder, earlier = self.folder(point), self.plan(point)
        is_new = not earlier or earlier.settings != plan.settings
        if earlier and is_new:
            folder.rename(aside(self.path, point.name))
        if plan != earlier:
            records.write(folder / "plan.json", {"point": point.name} | asdict(plan))
        if is_new:
            self._bring_back(point, plan)
        return plan

    def verify(self, point: Point, plan: Plan) -> None:
        """Set aside every file that is not whole, or not the run whose name it has."""
        for path in sorted(self.folder(point).glob("replica*.h5")):
            if not (number := _REPLICA.fullmatch(path.name)):
                continue
            run = point.run(plan, int(number[1]))
            conflict = h5md.conflict(path, run.identity, MAX_STEPS).removeprefix(f"{path} ")
            if fault := conflict or damage_in(path, run):
                self._reject(point, path, fault)

    def pilot(self, point: Point, make: Callable[[Path], Value], *, shared: bool = False) -> Value:
        """Call `make` with a folder for its stretches, which is kept until it has returned."""
        # The jobs of a cluster cannot wait for each other, so each makes a shared pilot for itself.
        folder = (self.path if shared and not is_workflow_job() else self.folder(point)) / ".pilot"
        found = make(folder)
        shutil.rmtree(folder, ignore_errors=True)
        return found

    def rest_pilot(self, point: Point, goal: Goal, make: Callable[[Path], Pilot]) -> Pilot:
        """Every point's pilot builds on it, so it is made once, and kept for later points."""
        asked = {"error": goal.error, "given": goal.settings}
        with self._piloting:
            try:
                if (stored := records.read(self._pilot))["asked"] == asked:
                    pilot = TypeAdapter(Pilot).validate_python(stored["pilot"])
                    check_choices(pilot.chosen, pilot.reasons)
                    return pilot
            except NewerFormatError:
                raise
            except (*DAMAGE, FileNotFoundError):
                pass  # it holds no MD, and follows from the seed
            pilot = self.pilot(point, make, shared=True)
            records.write(self._pilot, {"asked": asked, "pilot": asdict(pilot)})
            return pilot

    def _bring_back(self, point: Point, plan: Plan) -> None:
        for path in sorted(self.path.glob(f"superseded/*-{point.name}/plan.json")):
            with suppress(*DAMAGE):
                if _plan_in(path, point).settings != plan.settings:
                    continue
                # With --force, the folder may also hold the runs of another fluid.
                for file in sorted(path.parent.glob("replica*.h5")):
                    number, place = _REPLICA.fullmatch(file.name), self.folder(point) / file.name
                    if number and not place.exists():
                        identity = point.run(plan, int(number[1])).identity
                        if not h5md.conflict(file, identity, MAX_STEPS):
                            file.rename(place)
                if {x.name for x in path.parent.iterdir()} <= {"plan.json", "comparisons.json"}:
                    shutil.rmtree(path.parent)

    def _reject(self, point: Point, path: Path, fault: str) -> None:
        records.set_aside(path, fault, aside(self.path, point.name) / path.name)


def runs_of(folder: Path) -> list[Path]:
    """List the runs in a point's folder that `flow` wrote, which their seeds tell from others."""
    seed = records.read(folder.with_name("fluid.json"))["seed"]
    numbered = ((x, _REPLICA.fullmatch(x.name)) for x in sorted(folder.iterdir()))
    return [
        path
        for path, number in numbered
        if number
        and h5md.stored_parameters(path).get("seed") == replica_seed(seed, folder.name, number[1])
    ]


def _plan_in(path: Path, point: Point) -> Plan:
    content = records.read(path)
    if (name := content.pop("point")) != point.name:
        raise ValueError(f"it is the plan of {name}")
    plan = TypeAdapter(Plan).validate_python(content)
    check_choices(plan.settings | {"steps": plan.steps}, plan.reasons)
    if plan.chosen["replicas"] not in range(1, MOST_REPLICAS + 1) or "replicas" not in plan.reasons:
        raise ValueError("its number of replicas is impossible")
    if not all(0 < x < float("inf") for x in (plan.error, plan.pilot_error, plan.pilot_time)):
        raise ValueError("its errors or its time are impossible")
    return plan


def check_choices(chosen: dict[str, Any], reasons: dict[str, str]) -> None:
    if set(chosen) != set(Pilot.CHOICES) or not set(chosen) <= set(reasons):
        raise ValueError("it lacks a choice or its reason")
    if not all(isinstance(x, int | float) and 0 <= x < 2**63 for x in chosen.values()):
        raise ValueError("a choice is no number")
    if not all(chosen[name] for name in chosen.keys() - {"tensor", "equilibration_steps"}):
        raise ValueError("a choice is zero")
