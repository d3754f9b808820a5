"""The base of all that is measured."""

from typing import Any

from analysis import Estimate
from analysis.checks.findings import Findings


class Estimates:
    """A result whose `estimates` are attributes too, with the `findings` of its checks."""

    estimates: dict[str, Estimate | None]
    findings: Findings

    def __getattr__(self, name: str) -> Any:
        if name == "estimates" or name.startswith("_") or name not in self.estimates:
            raise AttributeError(f"{type(self).__name__} has no {name!r}")
        return self.estimates[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.estimates]
