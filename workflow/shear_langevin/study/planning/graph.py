"""Every step of a study after the MD, with its outputs and needs. The rules follow from this."""

import json
from typing import Any

import yaml

from md_engine.potentials import WCA

from ... import __version__
from ...model.options.jobs import job_seed
from .figures import drawn_by, figure_files
from .jobs import Needs, StepJob, step, with_earlier
from .ledger import digest_of
from .names import MODELS, rate_name
from .plan import FIRST_FOLDER, StudyPlan

MANIFEST_VERSION = 3


def _tables(*names: str) -> list[str]:
    return [f"tables/{name}.csv" for name in names]


def _planned(plan: StudyPlan, folder: str, rate: float, run: str) -> dict[str, Any]:
    """What a step checks our own series against, or nothing for external ones."""
    if plan.settings.external:
        return {}
    runs = plan.states[plan.folders[folder]]
    options = {"potential": WCA.name, "tensor": False} | runs.identity(rate, run)
    options |= {"steps": runs.steps(rate, run), "seed": None}
    seed = [plan.settings.seed, runs.name, rate_name(rate)]
    return {"planned": {"stem": runs.stem(rate), "options": options, "seed": seed}}


@step("reduced/sums_rate{rate}.npz", is_heavy=True)
def reduce(plan: StudyPlan, folder: str, rate: float) -> Needs:
    """The only step that reads a rate's series."""
    settings, files = plan.settings, plan.series(folder, rate)
    source: dict[str, Any]
    if settings.external:
        # By content, since a file may be replaced by an older one.
        source = {"files": files, "digests": list(map(digest_of, files)), "reading": plan.reading}
    else:
        source = {"replicas": len(files), **_planned(plan, folder, rate, "replica")}
    is_compared = rate == settings.compared_rate
    uses = {
        "is_compared": is_compared,
        "for_channels": is_compared and bool(settings.fit.channels),
        "for_relation": folder == FIRST_FOLDER and rate == settings.relation_rate,
    }
    return Needs([], ["fluid"], source | uses, files)


def _compared(plan: StudyPlan, folder: str) -> StepJob:
    return reduce(plan, folder, rate=plan.settings.compared_rate)


@step("reduced/fits_rate{rate}.npz")
def fits(plan: StudyPlan, folder: str, rate: float) -> Needs:
    after = [reduce(plan, folder, rate=rate)]
    if rate:
        after += [reduce(plan, folder, rate=0), fits(plan, folder, rate=0)]
    return Needs(after, ["window"])


@step("reduced/orders_rate{rate}.npz")
def orders(plan: StudyPlan, folder: str, rate: float) -> Needs:
    return Needs([reduce(plan, folder, rate=rate)], ["order"])


@step(*(f"models/{model}.json" for model in MODELS))
def models(plan: StudyPlan, folder: str) -> Needs:
    at_rest = [reduce(plan, folder, rate=0), fits(plan, folder, rate=0)]
    sheared = [_compared(plan, folder), orders(plan, folder, rate=plan.settings.compared_rate)]
    return Needs(at_rest + sheared, ["table_rate"])


@step(
    "langevin/{model}.h5",
    "reduced/{model}.npz",
    lambda plan: [] if plan.settings.external else ["langevin/{model}_trace.h5"],
    is_heavy=True,
)
def langevin(plan: StudyPlan, folder: str, model: str) -> Needs:
    settings, name = plan.settings, plan.folders[folder]
    scheme = "exact" if model == "extended" else settings.ld.scheme
    long, short = (
        {"scheme": scheme, "seed": job_seed(settings.seed, name, model, is_trace)}
        for is_trace in (False, True)
    )
    trace = {**short, "steps": settings.md.trace_steps, "dt": settings.md.dt, "sample_every": 1}
    options = {
        "options": long | {"samples": settings.ld.samples},
        "trace": not settings.external and trace,
    }
    return Needs([models(plan, folder), _compared(plan, folder)], ["table_rate"], options)


def _simulated(plan: StudyPlan, folder: str) -> list[StepJob]:
    return [langevin(plan, folder, model=model) for model in MODELS]


@step("models/channels.json", *_tables("channels"), *figure_files("channels"), is_heavy=True)
def channels(plan: StudyPlan, folder: str) -> Needs:
    settings = plan.settings
    seed = job_seed(settings.seed, plan.folders[folder], "channels")
    own = {"channels": settings.fit.channels, "samples": settings.ld.samples, "seed": seed}
    after = [_compared(plan, folder), orders(plan, folder, rate=settings.compared_rate)]
    return Needs(after + _simulated(plan, folder), ["table_rate"], own)


def _fitted(plan: StudyPlan, folder: str) -> list[StepJob]:
    """Every rate's sums and fits."""
    settings = plan.settings
    jobs = [each(plan, folder, rate=rate) for each in (reduce, fits) for rate in settings.rates]
    return jobs + [orders(plan, folder, rate=rate) for rate in (0, settings.compared_rate)]


@step(
    *_tables("cumulants", "parameters", "autocorrelation", "k_fits", "windows", "viscosity"),
    *_tables("orders", "extended", "thermo"),
    "reduced/sweep.npz",
    "diagnostics.json",
)
def sweep(plan: StudyPlan, folder: str) -> Needs:
    rates = {"rates": plan.settings.rates}
    return Needs(_fitted(plan, folder), ["table_rate", "is_papers_fluid"], rates)


@step("models/law.json", *_tables("left_out", "law_ratio"))
def law(plan: StudyPlan, folder: str) -> Needs:
    rates = plan.settings.rates
    return Needs([reduce(plan, folder, rate=rate) for rate in rates], [], {"rates": rates})


@step(*_tables("comparison", "distribution", "traces"))
def comparison(plan: StudyPlan, folder: str) -> Needs:
    planned = _planned(plan, folder, plan.settings.compared_rate, "trace")
    after = [_compared(plan, folder), *_simulated(plan, folder)]
    return Needs(after, ["table_rate"], planned, plan.trace(folder))


@step("table1.csv", "table1.md", "table1.tex")
def table1(plan: StudyPlan, folder: str) -> Needs:
    after = [_compared(plan, folder), models(plan, folder), *_simulated(plan, folder)[:2]]
    return Needs(after, ["table_rate", "is_papers_fluid"])


@step("claims.csv", module="paper.claims")
def claims(plan: StudyPlan, folder: str) -> Needs:
    tables = [each(plan, folder) for each in (sweep, models, comparison, table1)]
    rates = {"rates": plan.settings.rates}
    return Needs(_fitted(plan, folder) + tables, ["table_rate", "is_papers_fluid"], rates)


@step(*figure_files(*drawn_by("sweep")))
def figures(plan: StudyPlan, folder: str) -> Needs:
    return Needs(
        [sweep(plan, folder), law(plan, folder)],
        [],
        {"names": drawn_by("sweep"), "rates": plan.settings.rates},
    )


@step(*figure_files(*drawn_by("models")), module="steps.figures")
def model_figures(plan: StudyPlan, folder: str) -> Needs:
    return Needs([sweep(plan, folder), comparison(plan, folder)], [], {"names": drawn_by("models")})


@step(
    "states.csv",
    "scaling.csv",
    lambda plan: figure_files("states") if len(plan.folders) > 1 else [],
)
def states(plan: StudyPlan, folder: str) -> Needs:
    after = [each(plan, other) for other in plan.folders for each in (sweep, comparison)]
    fluids = {x: plan.describe(x)["fluid"] | {"state": name} for x, name in plan.folders.items()}
    return Needs(after, [], {"states": fluids})


@step(*_tables("startup", "relation"), *figure_files("startup"))
def response(plan: StudyPlan, folder: str) -> Needs:
    settings = plan.settings
    files = [plan.batches.files(rate) for rate in settings.startup.shear_rates]
    own = {"rates": settings.rates, "batches": files, "rate": settings.relation_rate}
    after = [*_fitted(plan, folder), sweep(plan, folder)]
    return Needs(after, [], own, [name for batch in files for name in batch])


@step("settings.yaml", module="steps.record")
def settings(plan: StudyPlan, folder: str) -> Needs:
    content = yaml.safe_dump(plan.settings.model_dump(mode="json"), sort_keys=False)
    text = f"# shear-langevin {__version__}\n{content}"
    return Needs(settings={"file": "settings.yaml", "text": text})


@step("manifest.json", module="steps.record")
def manifest(plan: StudyPlan, folder: str) -> Needs:
    """A record of one state and its series."""
    series: list[dict[str, Any]] = []
    for rate in plan.settings.rates:
        files = plan.series(folder, rate)
        if plan.settings.external:
            series.append({"rate": rate, "files": files})
        else:
            stem = plan.states[plan.folders[folder]].stem(rate)
            series.append({"rate": rate, "stem": stem, "replicas": len(files)})
    if traces := plan.trace(folder):
        traces += [f"{folder}/langevin/{model}_trace.h5" for model in MODELS]
    content = {"format_version": MANIFEST_VERSION, **plan.describe(folder), "series": series}
    content |= {"reading": plan.reading, "traces": traces}
    return Needs(settings={"file": "manifest.json", "text": json.dumps(content, indent=1)})


@step("report.html", module="report.page")
def report(plan: StudyPlan, folder: str) -> Needs:
    """The first state's report also covers the start-ups, and links to the other states'."""
    is_first = folder == FIRST_FOLDER
    own: dict[str, Any] = {
        "has_channels": bool(plan.settings.fit.channels),
        "has_startups": is_first and bool(plan.settings.startup.shear_rates),
        "others": dict(list(plan.folders.items())[1:]) if is_first else {},
    }
    read = [sweep, law, models, comparison, table1, claims, figures, model_figures]
    read += [channels] * own["has_channels"] + [response] * own["has_startups"]
    after = [settings(plan), *(each(plan, folder) for each in read + [states] * is_first)]
    after += [claims(plan, other) for other in own["others"]]
    return Needs(after, ["name", "fluid", "table_rate", "is_papers_fluid"], own)


def all_jobs(plan: StudyPlan) -> list[StepJob]:
    last = (each(plan, folder) for folder in plan.folders for each in (report, manifest))
    return list(with_earlier(last))


def all_files(plan: StudyPlan) -> list[str]:
    """Every file of the study, so that any that is deleted is made again."""
    jobs = all_jobs(plan)
    made = [name for job in jobs for name in job.outputs]
    return made + [name for job in jobs for name in job.needs.series if not plan.settings.external]
