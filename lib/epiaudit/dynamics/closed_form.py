"""Solve a few polynomial equations in symbols, where that needs no more than the quadratic formula."""

from collections.abc import Sequence

import sympy as sp

from epiaudit.algebra.rational import TooLarge, factors
from epiaudit.algebra.tidy import tidy
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model

Solution = dict[sp.Symbol, sp.Expr]
_MOST_OPERATIONS = 250


class NoClosedForm(NotComputable):
    """A formula is too large to be of use, or needs more than square roots."""


def solve(model: Model, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[Solution]:
    """The solutions that may be non-negative. An unknown that is left free does not appear as a key.

    One factor of one equation is solved for one unknown, which is then eliminated from the rest.
    """
    pending = [(found, eq) for eq in equations if (found := _factors(eq, unknowns)) is not None]
    if not pending:
        return [{}]
    pending.sort(key=lambda item: max((_easiest(f, unknowns)[0] for f in item[0]), default=(0, 0, 0)))
    solutions = []
    for factor in pending[0][0]:
        (degree, _, count), unknown = _easiest(factor, unknowns)
        if degree > 2 or (degree == 2 and count > 1):
            raise NoClosedForm("the equations have no short solution in square roots")
        for root in _roots(model, factor, unknown):
            rest = [equation.xreplace({unknown: root}) for _, equation in pending[1:]]
            for others in solve(model, rest, [x for x in unknowns if x != unknown]):
                solutions.append({**others, unknown: short(model, root.xreplace(others))})
    return solutions


def has_radical(expr: sp.Expr) -> bool:
    """Whether an expression holds a square root or another fractional power."""
    return any(not power.exp.is_Integer for power in expr.atoms(sp.Pow))


def short(model: Model, expr: sp.Expr) -> sp.Expr:
    """An expression in lowest terms. One that holds a root is best left as the quadratic formula wrote it."""
    if expr.is_Atom or has_radical(expr) or expr.has(sp.nan, sp.zoo):
        return expr
    if sp.count_ops(expr) > _MOST_OPERATIONS:
        raise NoClosedForm("the formula is too long to be of use")
    return model.expand(tidy(model, sp.factor_terms(expr)))


def _factors(equation: sp.Expr, unknowns: Sequence[sp.Symbol]) -> list[sp.Expr] | None:
    """The factors that an unknown can make vanish; None for an equation that always holds."""
    if sp.count_ops(equation) > _MOST_OPERATIONS:
        raise NoClosedForm("the equations are too long to solve in symbols")
    try:
        number, found = factors(equation)
    except TooLarge as error:
        raise NoClosedForm(str(error)) from None
    except NotComputable:  # the equation divides by zero
        return []
    bases = [base for base, power in found if power > 0 and base.has(*unknowns)]
    return [base for base in bases if not _keeps_sign(base, unknowns)] if number else None


def _keeps_sign(factor: sp.Expr, unknowns: Sequence[sp.Symbol]) -> bool:
    at_origin = factor.xreplace(dict.fromkeys(unknowns, sp.S.Zero))
    return bool(at_origin != 0 and (factor.is_positive or factor.is_negative))


def _easiest(factor: sp.Expr, unknowns: Sequence[sp.Symbol]) -> tuple[tuple[int, int, int], sp.Symbol]:
    """The unknown to solve for, after its degree, whether others multiply it, and how many there are."""
    present = [x for x in unknowns if factor.has(x)]
    ranks = {}
    for x in present:
        poly = factor.as_poly(x)
        ranks[x] = (poly.degree(), int(poly.LC().has(*present)), len(present)) if poly else (3, 0, 0)
    best = min(present, key=ranks.__getitem__)
    return ranks[best], best


def _roots(model: Model, factor: sp.Expr, unknown: sp.Symbol) -> list[sp.Expr]:
    coefficients = factor.as_poly(unknown).all_coeffs()
    if len(coefficients) == 2:
        return [-coefficients[1] / coefficients[0]]
    a, b, c = (-k for k in coefficients) if coefficients[0].could_extract_minus_sign() else coefficients
    root = sp.sqrt(short(model, b) ** 2 - 4 * short(model, a * c))
    return [(short(model, -b) + either) / (2 * a) for either in (root, -root)]
