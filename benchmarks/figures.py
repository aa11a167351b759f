"""What a benchmark reports."""

from dataclasses import dataclass
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


@dataclass(frozen=True)
class Figure:
    """One measurement, with its target if it has one, and its peer or baseline from the same run."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    beside: str = ""

    @property
    def target(self) -> str:
        bounds = (("<=", self.at_most), (">=", self.at_least))
        return " ".join(f"{sign} {bound:.4g}" for sign, bound in bounds if bound is not None)

    @property
    def holds(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def __str__(self) -> str:
        verdict = "" if not self.target else "ok" if self.holds else "MISSED"
        amount = f"{self.value:.4g} {self.unit}"
        return f"  {self.name:<64} {amount:<16} {self.target:<10} {verdict:<7} {self.beside}".rstrip()
