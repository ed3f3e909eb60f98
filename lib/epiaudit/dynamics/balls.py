"""Signs that are certain: ball arithmetic carries a rigorous error bound along with every number."""

from collections.abc import Mapping
from math import prod

import sympy as sp
from flint import arb, arb_mat, fmpq

from epiaudit.errors import NotComputable

PRECISIONS = (256, 1024, 4096)  # bits, tried in turn


def ball(expr: sp.Expr, known: dict[sp.Expr, arb]) -> arb:
    """An expression's value at the working precision. `known` holds its symbols, and gains its parts."""
    if expr not in known:
        parts = [ball(part, known) for part in expr.args]
        if expr.is_Rational:
            known[expr] = arb(fmpq(expr.p, expr.q))
        elif expr.is_Add or expr.is_Mul:
            known[expr] = sum(parts) if expr.is_Add else prod(parts)
        elif expr.is_Pow:
            known[expr] = parts[0] ** parts[1]
        elif isinstance(expr, sp.exp | sp.log | sp.sin | sp.cos):
            known[expr] = getattr(parts[0], type(expr).__name__)()
        elif expr in (sp.E, sp.pi):
            known[expr] = arb.const_e() if expr == sp.E else arb.pi()
        else:
            known[expr] = abs(parts[0]) if isinstance(expr, sp.Abs) else arb.nan()
    return known[expr]


def ball_matrix(matrix: sp.MatrixBase, values: Mapping[sp.Symbol, sp.Expr | arb]) -> arb_mat:
    """A matrix's value, given each symbol as an exact number or a ball."""
    known = {symbol: x if isinstance(x, arb) else ball(x, {}) for symbol, x in values.items()}
    return arb_mat([[ball(entry, known) for entry in row] for row in matrix.tolist()])


def is_stable(matrix: arb_mat) -> bool:
    """Whether every eigenvalue has a negative real part, by Routh's table. NotComputable if too near to say."""
    polynomial = matrix.charpoly().coeffs()[::-1]
    if any(coefficient <= 0 for coefficient in polynomial):
        return False
    upper, lower = polynomial[0::2], polynomial[1::2]
    while lower:
        if lower[0] <= 0:
            return False
        if not lower[0] > 0:
            raise NotComputable("an eigenvalue lies on the imaginary axis, or too near it to place")
        below = zip(upper[1:], [*lower[1:], 0], strict=False)
        upper, lower = lower, [x - upper[0] * y / lower[0] for x, y in below]
    return True
