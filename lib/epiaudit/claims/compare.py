"""The rules that turn evidence into a verdict."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from epiaudit.algebra.identity import identity
from epiaudit.algebra.tidy import one_root, tidy
from epiaudit.claims.claim import Verdict
from epiaudit.errors import InputError
from epiaudit.model.model import Model
from epiaudit.model.printed import printed_number
from epiaudit.results import Decision, Evidence, Formula, Outcome, number_text

_VERDICTS: dict[Outcome, Verdict] = {
    "proved": "confirmed",
    "unrefuted": "supported",
    "disproved": "refuted",
    "undecided": "uncheckable",
}
_MOST_ENTRIES_SHOWN = 6
_LONGEST_DIFFERENCE = 60  # operations; a longer one tells a reader nothing


class Finding(NamedTuple):
    """A verdict with its evidence."""

    verdict: Verdict
    evidence: Evidence

    def noting(self, note: str) -> "Finding":
        """The same finding with one more sentence of evidence."""
        return Finding(self.verdict, (*self.evidence, note)) if note else self


def judge_decision(decision: Decision) -> Finding:
    """Only a proof confirms, and only a counterexample refutes."""
    return Finding(_VERDICTS[decision.outcome], decision.evidence)


def judge_formula(
    model: Model, printed: sp.Expr, derived: sp.Expr, as_printed: sp.Expr, as_derived: Any = None
) -> Finding:
    """Compare two expressions or matrices for all admissible values. The last two keep the shorthand."""
    shown = Formula("Printed", one_root(as_printed))
    shapes = [getattr(side, "shape", None) for side in (printed, derived)]
    if shapes[0] != shapes[1]:
        return Finding("corrected", (shown, Formula("Derived", tidy(model, derived)), "The two differ in size."))
    decision = identity(model, printed, derived)
    if decision.outcome == "proved":
        return Finding("confirmed", (shown, "This minus the derived formula is identically zero."))
    if decision.outcome != "disproved":
        return Finding(_VERDICTS[decision.outcome], (shown, *decision.evidence))
    if not shapes[0]:
        differences = [Formula("Printed minus derived", tidy(model, printed - derived))]
    else:
        (rows, columns), differences = shapes[0], []
        cells = [(i, j) for i in range(rows) for j in range(columns)]
        wrong = [cell for cell in cells if identity(model, printed[cell], derived[cell]).outcome == "disproved"]
        for i, j in wrong[:_MOST_ENTRIES_SHOWN]:
            place = f"row {i + 1}" + (f", column {j + 1}" if columns > 1 else "")
            differences.append(Formula(f"Printed minus derived, {place}", tidy(model, printed[i, j] - derived[i, j])))
    forms = [tidy(model, derived), *([] if as_derived is None else [one_root(model.as_written(as_derived))])]
    derived_line = Formula("Derived", min(forms, key=_size))
    differences = [line for line in differences if _readable(line.expr)]
    return Finding("corrected", (shown, derived_line, *(differences or decision.evidence)))


def _readable(difference: sp.Expr) -> bool:
    has_root = any(power.exp.is_Rational and not power.exp.is_Integer for power in difference.atoms(sp.Pow))
    return _size(difference) <= (_LONGEST_DIFFERENCE // 4 if has_root else _LONGEST_DIFFERENCE)


def _size(expr: sp.Basic) -> int:
    return sum(map(sp.count_ops, expr)) if isinstance(expr, sp.MatrixBase) else sp.count_ops(expr)


def agrees(printed: str, computed: float) -> bool:
    """Whether a value rounds to the printed digits."""
    number = _digits(printed)
    half_unit = Decimal(5).scaleb(int(number.as_tuple().exponent) - 1)
    # The slack is for a tie such as 0.125 printed as 0.13, which a float may miss by its last bit.
    return abs(Decimal(float(computed)) - number) <= half_unit + abs(number) * Decimal("1e-14")


def _digits(printed: str) -> Decimal:
    number = printed_number(printed) if isinstance(printed, str) else None
    if number is None:
        raise InputError(f'Give a printed number as text, such as "3.0", to keep its precision; not {printed!r}.')
    return number


def judge_number(printed: str, computed: float, assumed: Collection[str]) -> Finding:
    """Compare a number to its printed precision. With inputs of our own, a miss proves nothing."""
    number, match = _digits(printed), agrees(printed, computed)
    ours = number_text(computed, min(max(len(number.as_tuple().digits) + 1, 3), 12))
    both = f"Printed: {printed}. Computed: {ours}"
    both += ", which rounds to it." if match else f", a difference of {number_text(float(number) - computed, 3)}."
    if isinstance(assumed, Mapping) and match:
        calibrated = [name for name, quantity in assumed.items() if quantity.origin == "calibrated"]
        if calibrated:
            return Finding("uncheckable", (both, f"We calibrated {_names(calibrated)}, so this confirms nothing."))
    if assumed:
        return judge_observation(match, both, assumed)
    cut = Decimal(float(computed)) - number
    truncated = not match and cut * number > 0 and abs(cut) < Decimal(1).scaleb(int(number.as_tuple().exponent))
    note = "Cutting the digits off, instead of rounding, gives the printed number." if truncated else ""
    return Finding("confirmed" if match else "corrected", (both,)).noting(note)


def judge_observation(holds: bool, evidence: str, assumed: Collection[str]) -> Finding:
    """A statement about a simulation. It is never more than supported, and refuted only on the paper's inputs."""
    if not assumed:
        return Finding("supported" if holds else "refuted", (evidence,))
    if holds:
        return Finding("supported", (evidence, f"This rests on inputs that we assumed: {_names(assumed)}."))
    missed = f"We do not get this, but the paper's own inputs may give it. We assumed: {_names(assumed)}."
    return Finding("uncheckable", (evidence, missed))


def _names(names: Collection[str]) -> str:
    return ", ".join(f"`{name}`" if name.isidentifier() and name != "horizon" else name for name in names)
