"""Fluctuations of a sheared fluid. Each command is a function here, with the same keywords."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.channels import ChannelsFit
    from .api.export import export
    from .api.fit import Fit, fit
    from .api.flow.command import flow
    from .api.flow.views import FlowCurve, StateTable, Sweep
    from .api.inputs import read_series
    from .api.law import LawFit
    from .api.ld import ld
    from .api.md import md
    from .api.moduli import Moduli, moduli
    from .api.oscillation import OscillatoryModuli
    from .api.relation import Relation, relation
    from .api.simulation import Simulation
    from .api.startup import startup
    from .api.startup_result import Startup
    from .api.stats import Stats, stats
    from .api.thermo import Thermodynamics, thermo
    from .api.viscosity import Viscosity, viscosity
    from .study.commands import estimate, init, reproduce

__version__ = "0.6.0"
__all__ = [
    "ChannelsFit",
    "Fit",
    "FlowCurve",
    "LawFit",
    "Moduli",
    "OscillatoryModuli",
    "Relation",
    "Simulation",
    "Startup",
    "StateTable",
    "Stats",
    "Sweep",
    "Thermodynamics",
    "Viscosity",
    "__version__",
    "estimate",
    "export",
    "fit",
    "flow",
    "init",
    "ld",
    "md",
    "moduli",
    "read_series",
    "relation",
    "reproduce",
    "startup",
    "stats",
    "thermo",
    "viscosity",
]
_HOMES = {
    "api.channels": ("ChannelsFit",),
    "api.export": ("export",),
    "api.fit": ("Fit", "fit"),
    "api.flow.command": ("flow",),
    "api.flow.views": ("FlowCurve", "StateTable", "Sweep"),
    "api.inputs": ("read_series",),
    "api.law": ("LawFit",),
    "api.ld": ("ld",),
    "api.md": ("md",),
    "api.moduli": ("Moduli", "moduli"),
    "api.oscillation": ("OscillatoryModuli",),
    "api.relation": ("Relation", "relation"),
    "api.simulation": ("Simulation",),
    "api.startup": ("startup",),
    "api.startup_result": ("Startup",),
    "api.stats": ("Stats", "stats"),
    "api.thermo": ("Thermodynamics", "thermo"),
    "api.viscosity": ("Viscosity", "viscosity"),
    "study.commands": ("estimate", "init", "reproduce"),
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and the Snakefile do not wait for SciPy.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{home}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
