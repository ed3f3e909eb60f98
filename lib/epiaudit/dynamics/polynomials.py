"""Characteristic polynomials, and the Routh-Hurwitz test of their roots."""

from collections.abc import Sequence

import sympy as sp

from epiaudit.algebra.rational import TooLarge, factors
from epiaudit.dynamics.closed_form import NoClosedForm
from epiaudit.dynamics.linearised import neat
from epiaudit.dynamics.radius import LARGEST_BLOCK, determinant, minor_sum
from epiaudit.dynamics.structure import blocks, derived
from epiaudit.errors import InputError
from epiaudit.model.model import Model


def hurwitz(coefficients: Sequence[sp.Expr | float]) -> list[sp.Expr]:
    """The Hurwitz determinants of a_0 z^n + a_1 z^(n-1) + ... + a_n, given [a_0, ..., a_n].

    With a_0 > 0, every root has a negative real part exactly when all n of them are positive.
    """
    if any(isinstance(c, str) for c in coefficients):
        raise InputError("The coefficients are numbers or expressions: read text with model.expr first.")
    a = [sp.sympify(c, strict=True) for c in coefficients]
    if not a or a[0] == 0:
        raise InputError("The coefficients start with that of the highest power, which cannot be 0.")
    n = len(a) - 1
    matrix = sp.Matrix(n, n, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0)
    minor = sp.det if all(c.is_Number for c in a) else determinant
    found = [minor(matrix[:k, :k]) for k in range(1, n)]
    return [*found, a[n] * (found[-1] if found else 1)] if n else []


def stability_conditions(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """What must be positive for a monic polynomial to be stable; the last determinant adds only a_n."""
    return [*hurwitz(coefficients)[:-1], coefficients[-1]]


@derived
def characteristic_factors(model: Model, matrix: sp.ImmutableMatrix) -> list[list[sp.Expr]]:
    """The coefficients of each monic factor of det(zI - matrix), found block by block."""
    found = []
    for part in blocks(matrix):
        if len(part) > LARGEST_BLOCK:
            raise NoClosedForm(f"the Jacobian has a block of {len(part)} states, too large to write out")
        block = -matrix.extract(part, part)
        found += _split([minor_sum(block, order) for order in range(len(part) + 1)])
    return [[neat(model, c) for c in factor] for factor in found]


def _split(coefficients: list[sp.Expr]) -> list[list[sp.Expr]]:
    if len(coefficients) == 2:
        return [coefficients]
    z = sp.Dummy("z")
    try:
        _, parts = factors(sp.Add(*(c * z**k for k, c in enumerate(reversed(coefficients)))))
    except TooLarge:
        return [coefficients]
    bases = [base for base, power in parts for _ in range(power) if base.has(z)]
    if len(bases) == 1:
        return [coefficients]
    polynomials = [base.as_poly(z) for base in bases]
    return [[c / poly.LC() for c in poly.all_coeffs()] for poly in polynomials]
