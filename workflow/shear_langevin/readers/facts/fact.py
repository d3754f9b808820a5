"""What a result rests on, and how each piece of it is known."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from analysis.checks.findings import Findings, doubt, texts


@dataclass(frozen=True)
class Fact:
    """`detail` says where in the file, which option, or why it was assumed.

    Its `findings` stand against every viscosity that uses the fact. An option may differ from a
    number by the relative `tolerance` without contradicting it.
    """

    value: Any
    origin: Literal["file", "user", "assumed"]
    detail: str = ""
    unit: str | None = None
    findings: Findings = ()
    tolerance: float = 1e-3
    # Whether the doubt is only that the user converted the column, as nobody does in lj units.
    is_sure_if_reduced: bool = False
    period: float = 0.0  # if not zero, the file fixes the value only up to multiples of this

    def nearest(self, other: float) -> float:
        """Of the values that the file allows, the nearest to the other."""
        turns = round((other - self.value) / self.period) if self.period else 0
        return float(self.value + turns * self.period)

    def doubted(self, name: str, text: str) -> "Fact":
        return replace(self, findings=(*self.findings, doubt(name, text)))

    @property
    def doubt(self) -> str:
        return "; ".join(texts(x for x in self.findings if x.is_doubt))

    @property
    def amount(self) -> str:
        shown = f"{self.value:.6g}" if isinstance(self.value, float) else str(self.value)
        return f"{shown} {'× ' * self.unit[0].isdigit()}{self.unit}" if self.unit else shown

    def __str__(self) -> str:
        source = {"file": "from the file", "user": "given", "assumed": "assumed"}[self.origin]
        return f"{self.amount} ({source}{': ' * bool(self.detail)}{self.detail})"

    def content(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("value", "unit", "origin", "detail")}
