"""The settings that each step of the workflow is told. What it reads and writes is in its rule.

A step runs again when its settings change, so they hold only what it uses.
"""

import json
from collections.abc import Callable
from typing import Any

from md_engine.potentials import WCA

from ... import __version__
from ...model.options.jobs import job_seed
from ...storage.files import digest_of
from .figures import drawn_by
from .names import MODELS, rate_name
from .plan import StudyPlan

MANIFEST_VERSION = 3
Told = dict[str, Any]

# Each step's module, the keys of `StudyPlan.describe` that it uses, and its further settings.
_STEPS: dict[str, tuple[str, tuple[str, ...], Callable[..., Told | None]]] = {}


def job_of(plan: StudyPlan, step: str, folder: str, **which: Any) -> Told | None:
    """Return all that a job is told, or None if today's study has no such job."""
    if step not in _STEPS or folder not in plan.folders:
        return None
    if "rate" in which and (rate := float(which["rate"])) not in plan.settings.rates:
        return None
    which |= {"rate": rate} if "rate" in which else {}
    module, described, further = _STEPS[step]
    if (own := further(plan, folder, **which)) is None:
        return None
    state = plan.describe(folder)
    job = {"version": __version__, "step": step, "module": module, "folder": folder, "which": which}
    # Through JSON, so that it equals what a receipt holds.
    return dict(json.loads(json.dumps(job | which | {x: state[x] for x in described} | own)))


def receipt_of(job: Told) -> str:
    which = job["which"]
    title = job["step"] + (f"_rate{rate_name(which['rate'])}" if "rate" in which else "")
    return (
        f"{job['folder']}/receipts/{title}{'_' * ('model' in which)}{which.get('model', '')}.json"
    )


def _step(*described: str, module: str = "") -> Callable[[Callable[..., Told | None]], None]:
    def declare(further: Callable[..., Told | None]) -> None:
        _STEPS[further.__name__] = module or f"steps.{further.__name__}", described, further

    return declare


def _planned(plan: StudyPlan, folder: str, rate: float, run: str) -> Told:
    """What a step checks a series against, which the workflow has simulated."""
    runs = plan.states[plan.folders[folder]]
    options = {"potential": WCA.name, "tensor": False} | runs.identity(rate, run)
    options |= {"steps": runs.steps(rate, run), "seed": None}
    seed = [plan.settings.seed, runs.name, rate_name(rate)]
    return {"planned": {"stem": runs.stem(rate), "options": options, "seed": seed}}


def _rates(plan: StudyPlan) -> Told:
    return {"rates": plan.settings.rates}


@_step("fluid")
def reduce(plan: StudyPlan, folder: str, rate: float) -> Told:
    settings = plan.settings
    source: Told
    if files := settings.given_files(rate):
        # By content, since a file may be replaced by an older one.
        source = {"files": files, "digests": [*map(digest_of, files)], "reading": plan.reading}
    else:
        source = {"replicas": settings.replicas(rate), **_planned(plan, folder, rate, "replica")}
    is_compared = rate == settings.compared_rate
    return source | {
        "is_compared": is_compared,
        "for_channels": is_compared and bool(settings.fit.channels),
        "for_relation": folder == plan.first and rate == settings.relation_rate,
    }


@_step("window")
def fits(plan: StudyPlan, folder: str, rate: float) -> Told:
    return {}


@_step("order")
def orders(plan: StudyPlan, folder: str, rate: float) -> Told | None:
    return {} if rate in (0, plan.settings.compared_rate) else None


@_step("table_rate")
def models(plan: StudyPlan, folder: str) -> Told:
    return {"needs_kicks": bool(plan.settings.runs)}


@_step("table_rate")
def langevin(plan: StudyPlan, folder: str, model: str) -> Told:
    settings, name = plan.settings, plan.folders[folder]
    scheme = "exact" if model == "extended" else settings.ld.scheme
    long, short = (
        {"scheme": scheme, "seed": job_seed(settings.seed, name, model, is_trace)}
        for is_trace in (False, True)
    )
    trace = {**short, "steps": settings.md.trace_steps, "dt": settings.md.dt, "sample_every": 1}
    return {
        "options": long | {"samples": settings.ld.samples},
        "trace": not settings.external and trace,
    }


@_step("table_rate")
def channels(plan: StudyPlan, folder: str) -> Told | None:
    settings = plan.settings
    seed = job_seed(settings.seed, plan.folders[folder], "channels")
    own = {"channels": settings.fit.channels, "samples": settings.ld.samples, "seed": seed}
    return own if settings.fit.channels else None


@_step("table_rate", "is_papers_fluid")
def sweep(plan: StudyPlan, folder: str) -> Told:
    return _rates(plan)


@_step()
def law(plan: StudyPlan, folder: str) -> Told:
    return _rates(plan)


@_step("table_rate")
def comparison(plan: StudyPlan, folder: str) -> Told:
    rate = plan.settings.compared_rate
    return {} if plan.settings.external else _planned(plan, folder, rate, "trace")


@_step("table_rate", "is_papers_fluid", module="steps.table1")
def statistics(plan: StudyPlan, folder: str) -> Told:
    return {}


@_step("table_rate", "is_papers_fluid", module="paper.claims")
def claims(plan: StudyPlan, folder: str) -> Told:
    return _rates(plan)


@_step()
def figures(plan: StudyPlan, folder: str) -> Told:
    return {"names": drawn_by("sweep")} | _rates(plan)


@_step(module="steps.figures")
def model_figures(plan: StudyPlan, folder: str) -> Told:
    return {"names": drawn_by("models")}


@_step()
def states(plan: StudyPlan, folder: str) -> Told | None:
    fluids = {x: plan.describe(x)["fluid"] | {"state": name} for x, name in plan.folders.items()}
    return {"states": fluids} if folder == plan.first else None


@_step()
def response(plan: StudyPlan, folder: str) -> Told | None:
    settings = plan.settings
    if folder != plan.first or not settings.startup.shear_rates:
        return None
    files = [plan.batches.files(rate) for rate in settings.startup.shear_rates]
    return {"batches": files, "rate": settings.relation_rate} | _rates(plan)


@_step(module="steps.record")
def manifest(plan: StudyPlan, folder: str) -> Told:
    series: list[Told] = []
    for rate in plan.settings.rates:
        if files := plan.settings.given_files(rate):
            series.append({"rate": rate, "files": files})
        else:
            stem = plan.states[plan.folders[folder]].stem(rate)
            series.append({"rate": rate, "stem": stem, "replicas": plan.settings.replicas(rate)})
    if traces := plan.trace(folder):
        traces += [f"{folder}/langevin/{model}_trace.h5" for model in MODELS]
    content = {"format_version": MANIFEST_VERSION, **plan.describe(folder), "series": series}
    content |= {"reading": plan.reading, "traces": traces}
    return {"file": "manifest.json", "text": json.dumps(content, indent=1)}


@_step("name", "fluid", "table_rate", "is_papers_fluid", module="report.page")
def report(plan: StudyPlan, folder: str) -> Told:
    """The first state's report also covers the start-ups, and links to the other states'."""
    is_first = folder == plan.first
    return {
        "has_channels": bool(plan.settings.fit.channels),
        "has_startups": is_first and bool(plan.settings.startup.shear_rates),
        "others": dict(list(plan.folders.items())[1:]) if is_first else {},
        "settings": plan.settings_text,
    }
