"""From settings to jobs: their files, seeds and options. The rules only ask."""

import hashlib
import json
import shlex
import sys
from dataclasses import asdict, replace
from typing import Any

import yaml

from md_engine.parameters import Parameters

from .. import __version__
from .settings import Settings

# Lets rules call `shear-langevin` without an activated environment. -P keeps the user's own
# analysis.py, say, from shadowing ours. Snakemake formats the prefix, so braces are doubled.
_PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
SHELL_PREFIX = f'set -euo pipefail; shear-langevin() ( exec {_PYTHON} -P -m shear_langevin "$@" ); '
MODELS = ("exponential", "shot", "extended")
FIGURES = ("fig1", "fig2", "autocorrelation", "distribution", "cumulants", "comparison")
MANIFEST_VERSION = 1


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
        self.states = {
            f"N{x.particles}_rho{x.density:.12g}_T{x.temperature:.12g}": x
            for x in ([] if settings.external else settings.states())
        }
        self.folders = {
            f"results/states/{name}" if index else "results": name
            for index, name in enumerate(list(self.states) or ["external"])
        }

    def other_folders(self, folder: str) -> list[str]:
        """The first state's report links to the others."""
        return list(self.folders)[1:] if folder == "results" else []

    def seed(self, *purpose: object) -> int:
        """Depends on the master seed and the job's own identity, and on no other job."""
        digest = hashlib.sha256(" ".join(map(str, (self.settings.seed, *purpose))).encode())
        return int.from_bytes(digest.digest()[:8]) >> 1

    def replicas(self, rate: float) -> int:
        md = self.settings.md
        return md.table_replicas if rate in (0, self.settings.compared_rate) else md.replicas

    def _stem(self, folder: str, rate: float) -> str:
        return f"results/series/{self.folders[folder]}/rate{rate:.12g}_"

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

    def compared(self, folder: str) -> list[str]:
        return self.series(folder, self.settings.compared_rate)

    def traces(self, folder: str) -> list[str]:
        """Short runs sampled every step. External data are used as they are."""
        if self.settings.external:
            return []
        md = self._stem(folder, self.settings.compared_rate) + "trace.h5"
        return [md, *(f"{folder}/langevin/{model}_trace.h5" for model in MODELS)]

    def md_options(self, state: str, rate: str, run: str) -> list[str]:
        md = self.settings.md
        options = asdict(replace(self.states[state], shear_rate=float(rate))) | {
            "equilibration_steps": md.equilibration_steps,
            "sample_every": 1 if run == "trace" else md.sample_every,
            "thermo_every": md.thermo_every,
            "seed": self.seed(state, rate, run),
        }
        # Named after all but the length, so that other settings never meet this checkpoint.
        key = hashlib.sha256(json.dumps(options, sort_keys=True).encode()).hexdigest()[:12]
        checkpoint = f"results/checkpoints/{state}/rate{rate}_{run}_{key}"
        return _flags(options | {"steps": self.steps(run), "checkpoint": checkpoint})

    def steps(self, run: str) -> int:
        return self.settings.md.trace_steps if run == "trace" else self.settings.md.steps

    def _reading(self) -> dict[str, Any]:
        external = self.settings.external
        if not external:
            return {}
        options = external.model_dump(include={"column", "block", "dt", "skip", "stop"})
        return options | ({"tensor": True} if external.tensor else {})

    def fit_inputs(self, folder: str, model: str) -> list[str]:
        return ([] if model == "extended" else self.series(folder, 0)) + self.compared(folder)

    def fit_options(self, folder: str, model: str) -> list[str]:
        fit = self.settings.fit
        method: dict[str, Any] = (
            {"order": fit.order}
            if model == "extended"
            else {"noise": model, "window": fit.window, "equilibrium": self.series(folder, 0)}
        )
        reading = self._reading() | ({"tensor": None} if model == "extended" else {})
        return _flags(method | {"driven": self.compared(folder)} | reading)

    def ld_options(self, folder: str, model: str, *, trace: bool) -> list[str]:
        md, ld = self.settings.md, self.settings.ld
        length: dict[str, Any] = (
            {"steps": md.trace_steps, "dt": md.dt, "sample_every": 1}
            if trace
            else {"samples": ld.samples}
        )
        scheme = "exact" if model == "extended" else ld.scheme
        return _flags(
            length | {"scheme": scheme, "seed": self.seed(self.folders[folder], model, trace)}
        )

    def manifest(self, folder: str) -> str:
        """All that the analysis steps need to know of one state."""
        settings, name = self.settings, self.folders[folder]
        if external := settings.external:
            fluid = external.model_dump(include={"units", "stress_unit", "volume", "temperature"})
            series = [{"rate": rate, "files": self.series(folder, rate)} for rate in settings.rates]
        else:
            fluid = asdict(self.states[name]) | {"units": "lj", "volume": self.states[name].volume}
            del fluid["shear_rate"]
            series = [
                {"rate": rate, "stem": self._stem(folder, rate), "replicas": self.replicas(rate)}
                for rate in settings.rates
            ]
        content = {
            "format_version": MANIFEST_VERSION,
            "name": name,
            "fluid": fluid,
            "is_papers_fluid": not external and self._is_papers(self.states[name]),
            "table_rate": settings.compared_rate,
            "series": series,
            "reading": self._reading(),
            "traces": self.traces(folder),
            "window": settings.fit.window,
            "order": settings.fit.fixed_order,
        }
        return json.dumps(content, indent=1)

    @staticmethod
    def _is_papers(state: Parameters) -> bool:
        # The paper does not state its thermostat time.
        return replace(state, thermostat_time=Parameters.thermostat_time) == Parameters()

    def record(self) -> str:
        content = self.settings.model_dump(mode="json")
        return f"# shear-langevin {__version__}\n" + yaml.safe_dump(content, sort_keys=False)
