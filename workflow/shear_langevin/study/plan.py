"""From settings to jobs: their files, seeds and options. The rules only ask."""

import hashlib
import json
import math
import shlex
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from md_engine.parameters import Parameters
from md_engine.potentials import WCA

from .. import __version__
from .names import COMPARISONS, FIGURES, MODELS, TABLES, job_seed, rate_name
from .settings import Settings

# Lets rules call `shear-langevin` without an activated environment. -P keeps the user's own
# analysis.py, say, from shadowing ours. Snakemake formats the prefix, so braces are doubled.
_PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
SHELL_PREFIX = (
    "set -euo pipefail; export SHEAR_LANGEVIN_JOB=1; "
    f'shear-langevin() ( exec {_PYTHON} -P -m shear_langevin "$@" ); '
)
MANIFEST_VERSION = 2
# Three shear components give the errors of one in a third of the time, or nearly: their squares
# share the fluctuations of the temperature.
_TENSOR_SHARE = 0.375


@cache
def _digest(name: str) -> str:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _name(state: Parameters, first: Parameters) -> str:
    """It seeds the state's runs, so listing more states must leave it as it is."""
    return (
        f"N{state.particles}_rho{state.density:.12g}_T{state.temperature:.12g}"
        + f"_{state.potential.name}" * (state.potential != WCA)
        + f"_{state.thermostat}" * (state.thermostat != first.thermostat)
        + f"_tau{state.thermostat_time:.12g}" * (state.thermostat_time != first.thermostat_time)
    )


def _key(identity: dict[str, Any]) -> str:
    """For a name that other settings never meet."""
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]


def _checkpoint(state: str, rate: str, run: str, identity: dict[str, Any]) -> str:
    return f"results/checkpoints/{state}/rate{rate}_{run}_{_key(identity)}"


def _flags(options: dict[str, Any]) -> list[str]:
    """Each as one word, so that no value can pass for an option."""
    return [
        f"--{name.replace('_', '-')}" + ("" if item is True else f"={item}")
        for name, value in options.items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    ]


class Plan:
    """The first state's results go in results/, and any other's in results/states/NAME/."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._has_plain_runs: dict[str, bool] = {}
        states = [] if settings.external else settings.states()
        self.states = {_name(state, states[0]): state for state in states}
        self.folders = {
            f"results/states/{name}" if index else "results": name
            for index, name in enumerate(list(self.states) or ["external"])
        }

    def other_folders(self, folder: str) -> dict[str, str]:
        """The first state's report links to the others, which are named here."""
        return dict(list(self.folders.items())[1:]) if folder == "results" else {}

    def seed(self, *purpose: object) -> int:
        return job_seed(self.settings.seed, *purpose)

    def replicas(self, rate: float) -> int:
        md = self.settings.md
        return md.table_replicas if rate in (0, self.settings.compared_rate) else md.replicas

    def _stem(self, folder: str, rate: float) -> str:
        return f"results/series/{self.folders[folder]}/rate{rate_name(rate)}_"

    def series(self, folder: str, *rates: float) -> list[str]:
        """The files at some rates; by default, at all."""
        rates = rates or tuple(self.settings.rates)
        if external := self.settings.external:
            return [name for x in external.series if x.shear_rate in rates for name in x.files]
        return [
            f"{self._stem(folder, rate)}replica{index}.h5"
            for rate in rates
            for index in range(self.replicas(rate))
        ]

    def reduced(self, folder: str, name: str, *rates: float) -> list[str]:
        """What the step `name` stores for some rates; by default, for all."""
        rates = rates or tuple(self.settings.rates)
        return [f"{folder}/reduced/{name}_rate{rate_name(rate)}.npz" for rate in rates]

    def trace(self, folder: str) -> list[str]:
        """A short run sampled every step. External data are used as they are."""
        stem = self._stem(folder, self.settings.compared_rate)
        return [] if self.settings.external else [stem + "trace.h5"]

    def simulated(self, folder: str, model: str) -> list[str]:
        ends = (".h5",) if self.settings.external else (".h5", "_trace.h5")
        return [f"{folder}/langevin/{model}{end}" for end in ends] + [
            f"{folder}/reduced/{model}.npz"
        ]

    def channel_files(self, folder: str) -> list[str]:
        names = (
            "models/channels.json",
            "tables/channels.csv",
            "figures/channels.png",
            "figures/channels.pdf",
        )
        return [f"{folder}/{name}" for name in names if self.settings.fit.channels]

    def _batch(self, rate: float, index: int) -> dict[str, Any]:
        name, own = self.folders["results"], self.settings.startup
        options = replace(self.states[name], shear_rate=rate).to_dict()
        return options | {
            "equilibration_steps": self.settings.md.equilibration_steps,
            "steps": own.steps,
            "starts": own.starts,
            "chains": max(8, math.ceil(32 / own.batches)),
            "seed": self.seed(name, "startup", rate_name(rate), index),
        }

    def batches(self, *rates: float) -> list[str]:
        """The first state's start-ups at some rates; by default, at all."""
        return [
            f"results/startups/rate{rate_name(rate)}_batch{k}_{_key(self._batch(rate, k))}.h5"
            for rate in rates or self.settings.startup.shear_rates
            for k in range(self.settings.startup.batches)
        ]

    def startup_options(self, rate: str, index: str) -> list[str]:
        options = self._batch(float(rate), int(index)) | {"potential": None}
        return _flags(options | self._potential(self.folders["results"]))

    def response_files(self, folder: str) -> list[str]:
        names = ["tables/startup.csv", "tables/relation.csv"]
        names += [f"figures/startup.{kind}" for kind in ("png", "pdf")]
        return [f"results/{x}" for x in names if folder == "results" and self.batches()]

    def response_job(self) -> str:
        files = [self.batches(rate) for rate in self.settings.startup.shear_rates]
        return self.job("results", "rates", batches=files, rate=self.settings.relation_rate)

    def across_states(self) -> list[str]:
        figures = [f"results/figures/states.{x}" for x in ("png", "pdf") if len(self.folders) > 1]
        return ["results/states.csv", "results/scaling.csv", *figures]

    def outputs(self) -> list[str]:
        """Every file of the study, so that any that is deleted is made again."""
        names = [f"tables/{name}.csv" for name in TABLES + COMPARISONS]
        names += [f"figures/{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")]
        names += [f"table1.{kind}" for kind in ("csv", "md", "tex")]
        names += [f"models/{model}.json" for model in MODELS]
        names += [
            "claims.csv",
            "diagnostics.json",
            "manifest.json",
            "reduced/sweep.npz",
            "report.html",
        ]
        files = ["results/settings.yaml", *self.across_states(), *self.batches()]
        for folder in self.folders:
            files += self.channel_files(folder) + self.response_files(folder)
            files += [f"{folder}/{name}" for name in names]
            files += [] if self.settings.external else self.series(folder) + self.trace(folder)
            files += self.reduced(folder, "sums") + self.reduced(folder, "fits")
            files += self.reduced(folder, "orders", 0, self.settings.compared_rate)
            files += [name for model in MODELS for name in self.simulated(folder, model)]
        return files

    def _identity(self, state: str, rate: str, run: str) -> dict[str, Any]:
        """Settings at their defaults are left out, so that new ones change no checkpoint's name."""
        md, fluid = self.settings.md, replace(self.states[state], shear_rate=float(rate)).to_dict()
        if fluid["potential"] == WCA.name:
            del fluid["potential"]
        return fluid | {
            "equilibration_steps": md.equilibration_steps,
            "sample_every": 1 if run == "trace" else md.sample_every,
            "thermo_every": md.thermo_every,
            "seed": self.seed(state, rate, run),
        }

    def uses_tensor(self, state: str, rate: str | float) -> bool:
        """At rest, unless the folder already holds runs of these settings without it."""
        if float(rate) or not self.settings.md.tensor_at_rest:
            return False
        if state not in self._has_plain_runs:
            runs = (f"replica{k}" for k in range(self.replicas(0)))
            self._has_plain_runs[state] = any(self._is_there(state, run) for run in runs)
        return not self._has_plain_runs[state]

    def _is_there(self, state: str, run: str) -> bool:
        identity = self._identity(state, "0", run)
        path = Path(f"results/series/{state}/rate0_{run}.h5")
        if Path(_checkpoint(state, "0", run, identity)).exists():
            return True
        if not path.exists():
            return False
        from ..storage import h5md

        return not h5md.conflict(path, identity | {"kind": "md", "tensor": False}, math.inf)

    def md_identity(self, state: str, rate: str, run: str) -> dict[str, Any]:
        """All that fixes a run but its length."""
        return self._identity(state, rate, run) | (
            {"tensor": True} if self.uses_tensor(state, rate) else {}
        )

    def checkpoint(self, state: str, rate: str, run: str) -> str:
        return _checkpoint(state, rate, run, self.md_identity(state, rate, run))

    def _potential(self, state: str) -> dict[str, Any]:
        fluid = self.settings.fluid
        return fluid.options(fluid.potentials[self.states[state].potential])

    def md_options(self, state: str, rate: str, run: str) -> list[str]:
        length = {
            "steps": self.steps(state, rate, run),
            "checkpoint": self.checkpoint(state, rate, run),
        }
        return _flags(self.md_identity(state, rate, run) | self._potential(state) | length)

    def steps(self, state: str, rate: str | float, run: str) -> int:
        md = self.settings.md
        if run == "trace":
            return md.trace_steps
        return math.ceil(md.steps * _TENSOR_SHARE) if self.uses_tensor(state, rate) else md.steps

    def _planned(self, folder: str, rate: float, run: str) -> dict[str, Any]:
        """What a step checks our own series against, or nothing for external ones."""
        if self.settings.external:
            return {}
        state, name = self.folders[folder], rate_name(rate)
        options = {"potential": WCA.name, "tensor": False} | self.md_identity(state, name, run)
        options |= {"steps": self.steps(state, name, run), "seed": None}
        seed = [self.settings.seed, state, name]
        return {"planned": {"stem": self._stem(folder, rate), "options": options, "seed": seed}}

    def _reading(self) -> dict[str, Any]:
        external, keys = self.settings.external, {"column", "block", "dt", "skip", "stop", "tensor"}
        return external.model_dump(include=keys) if external else {}

    def _state(self, folder: str) -> dict[str, Any]:
        settings, name = self.settings, self.folders[folder]
        if external := settings.external:
            fluid = external.model_dump(include={"units", "stress_unit", "volume", "temperature"})
        else:
            fluid = self.states[name].to_dict() | {
                "units": "lj",
                "volume": self.states[name].volume,
            }
            del fluid["shear_rate"]
        return {
            "name": name,
            "fluid": fluid,
            "is_papers_fluid": not external and self._is_papers(self.states[name]),
            "table_rate": settings.compared_rate,
            "window": settings.fit.window,
            "order": settings.fit.fixed_order,
        }

    def job(self, folder: str, *keys: str, **more: Any) -> str:
        """The JSON that a step is given. It reruns if that changes, so it has only what it uses."""
        known = self._state(folder) | {"rates": self.settings.rates}
        own = {"folder": folder, "version": __version__} | {key: known[key] for key in keys}
        return json.dumps(own | more)

    def reduce_job(self, folder: str, rate: float) -> str:
        source: dict[str, Any]
        if self.settings.external:
            # By content, since a file may be replaced by an older one.
            files = self.series(folder, rate)
            source = {
                "files": files,
                "digests": list(map(_digest, files)),
                "reading": self._reading(),
            }
        else:
            source = {"replicas": self.replicas(rate), **self._planned(folder, rate, "replica")}
        is_compared = rate == self.settings.compared_rate
        source["for_channels"] = is_compared and bool(self.settings.fit.channels)
        source["for_relation"] = folder == "results" and rate == self.settings.relation_rate
        return self.job(folder, "fluid", rate=rate, is_compared=is_compared, **source)

    def langevin_job(self, folder: str, model: str) -> str:
        md, ld = self.settings.md, self.settings.ld
        scheme = "exact" if model == "extended" else ld.scheme
        long, short = (
            {"scheme": scheme, "seed": self.seed(self.folders[folder], model, is_trace)}
            for is_trace in (False, True)
        )
        trace = {**short, "steps": md.trace_steps, "dt": md.dt, "sample_every": 1}
        options = {
            "options": long | {"samples": ld.samples},
            "trace": not self.settings.external and trace,
        }
        return self.job(folder, "table_rate", model=model, **options)

    def channels_job(self, folder: str) -> str:
        settings, seed = self.settings, self.seed(self.folders[folder], "channels")
        own = {"channels": settings.fit.channels, "samples": settings.ld.samples, "seed": seed}
        return self.job(folder, "table_rate", **own)

    def states_job(self) -> str:
        states = {x: self._state(x)["fluid"] | {"state": name} for x, name in self.folders.items()}
        return self.job("results", states=states)

    def comparison_job(self, folder: str) -> str:
        planned = self._planned(folder, self.settings.compared_rate, "trace")
        return self.job(folder, "table_rate", **planned)

    def manifest(self, folder: str) -> str:
        """A record of one state and its series."""
        series = [
            {"rate": rate, "files": self.series(folder, rate)}
            if self.settings.external
            else {"rate": rate, "stem": self._stem(folder, rate), "replicas": self.replicas(rate)}
            for rate in self.settings.rates
        ]
        traces = [f"{folder}/langevin/{model}_trace.h5" for model in MODELS]
        content = {"format_version": MANIFEST_VERSION, **self._state(folder), "series": series}
        content |= {
            "reading": self._reading(),
            "traces": self.trace(folder) and self.trace(folder) + traces,
        }
        return json.dumps(content, indent=1)

    @staticmethod
    def _is_papers(state: Parameters) -> bool:
        # The paper does not state its thermostat time.
        return replace(state, thermostat_time=Parameters.thermostat_time) == Parameters()

    def record(self) -> str:
        content = self.settings.model_dump(mode="json")
        return f"# shear-langevin {__version__}\n" + yaml.safe_dump(content, sort_keys=False)
