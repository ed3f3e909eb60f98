"""What every layer hands upward: results, and decisions with their evidence.

Prose in a result is plain text with two marks: `name` in backticks is typeset as a symbol, and $...$ is
LaTeX. The library's own sentences use only the first, so that they read well in a terminal too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import sympy as sp


class Result:
    """Base of everything that a notebook shows as typeset text."""


@dataclass(frozen=True)
class Formula:
    """An expression, matrix or equation on a line of its own, after a short label in prose."""

    label: str
    expr: sp.Basic


@dataclass(frozen=True)
class Folded:
    """Detail that a page shows only when the reader opens `summary`."""

    summary: str
    blocks: Sequence[Any]


Evidence = tuple[str | Formula | Folded, ...]
Outcome = Literal["proved", "disproved", "unrefuted", "undecided"]
_WEAKEST_FIRST: tuple[Outcome, ...] = ("disproved", "undecided", "unrefuted", "proved")


@dataclass(frozen=True)
class Decision(Result):
    """What is known about a statement.

    `outcome` is "proved" (exactly), "disproved" (by a verified counterexample, given in `witness`),
    "unrefuted" (a numerical search found nothing against it) or "undecided" (it could not be tried).
    """

    outcome: Outcome
    evidence: Evidence = ()
    witness: Mapping[str, sp.Expr] = field(default_factory=dict)

    def __and__(self, other: Decision) -> Decision:
        """Both statements together: as strong as the weaker one."""
        weaker = min(self, other, key=lambda decision: _WEAKEST_FIRST.index(decision.outcome))
        if weaker.outcome == "disproved":
            return weaker
        return Decision(weaker.outcome, tuple(dict.fromkeys(self.evidence + other.evidence)))

    def about(self, *lines: str | Formula) -> Decision:
        """The same decision, opening with what was decided."""
        return Decision(self.outcome, (*lines, *self.evidence), self.witness)

    def __invert__(self) -> Decision:
        """The opposite statement. A counterexample to "never" proves "sometimes"; a failed search shows nothing."""
        opposite: dict[Outcome, Outcome] = {"proved": "disproved", "disproved": "proved"}
        return Decision(opposite.get(self.outcome, "undecided"), self.evidence, self.witness)

    def __bool__(self) -> bool:
        raise TypeError("A Decision has four outcomes, not two: test its .outcome, and combine two with &.")


def literal(text: str) -> str:
    """Text from a user's file, with the marks of prose disarmed."""
    return text.replace("$", r"\$").replace("`", r"\`")


def number_text(value: float, digits: int = 4) -> str:
    """A number to a few significant digits, as prose and tables print it."""
    rounded = float(f"{float(value):.{digits}g}") + 0.0
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e7:
        return f"{rounded:,.15g}" if abs(rounded) >= 1e4 else f"{rounded:.15g}"
    mantissa, _, exponent = f"{rounded:.{digits - 1}e}".partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def point_text(point: Mapping[str, float], digits: int = 6) -> str:
    """Names with their values, as prose: `beta` = 0.3, `S` = 990."""
    return ", ".join(f"`{name}` = {number_text(value, digits)}" for name, value in point.items())
