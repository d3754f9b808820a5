"""The base of all that is measured."""

from typing import Any

from analysis import Estimate
from analysis.checks.findings import Findings


class Estimates:
    """Each of its `estimates` is an attribute too. Its `findings` are all that its checks found."""

    estimates: dict[str, Estimate | None]
    findings: Findings

    def __getattr__(self, name: str) -> Any:
        if name == "estimates" or name.startswith("_") or name not in self.estimates:
            raise AttributeError(f"{type(self).__name__} has no {name!r}")
        return self.estimates[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.estimates]
