"""The next-generation matrix F V^-1 and its spectral radius, in symbols."""

import math
import random
from itertools import combinations

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from epiaudit.algebra.rational import Ring
from epiaudit.algebra.sign import sign
from epiaudit.dynamics.closed_form import NoClosedForm
from epiaudit.dynamics.linearised import neat
from epiaudit.dynamics.structure import blocks, derived
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model

MOST_INFECTED = 16
LARGEST_BLOCK = 5
_MOST_OPERATIONS = 3000


def determinant(matrix: sp.MatrixBase) -> sp.Expr:
    """By cofactors, with the entries' brackets left alone."""
    if matrix.rows <= 1:
        return matrix[0, 0] if matrix.rows else sp.S.One
    row = [(j, entry) for j, entry in enumerate(matrix.row(0)) if entry != 0]
    return sp.Add(*((-1) ** j * entry * determinant(matrix.minor_submatrix(0, j)) for j, entry in row))


def minor_sum(matrix: sp.MatrixBase, order: int) -> sp.Expr:
    """The sum of the principal minors of one order: up to sign, a coefficient of det(zI - matrix)."""
    subsets = map(list, combinations(range(matrix.rows), order))
    return sp.Add(*(determinant(matrix.extract(subset, subset)) for subset in subsets))


@derived
def next_matrix(model: Model, F: sp.ImmutableMatrix, V: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """F V^-1, by substitution from block to block of V, so that each route of infection stays one term."""
    parts, inverse = blocks(V), sp.zeros(V.rows)
    if V.rows > MOST_INFECTED or max(map(len, parts)) > LARGEST_BLOCK:
        raise NoClosedForm("the model has too many infected classes for a formula to be of use")
    for part in parts:
        block = V.extract(part, part)
        divisor = neat(model, determinant(block))
        if divisor == 0:
            raise NotComputable("V is singular: some infected individuals never leave, so R0 is not finite")
        inflow = (sp.eye(V.rows) - V * inverse)[part, :]
        for a, i in enumerate(part):
            cofactors = [(-1) ** (a + b) * determinant(block.minor_submatrix(b, a)) for b in range(len(part))]
            inverse[i, :] = (sp.Matrix([cofactors]) * inflow).applyfunc(lambda e, d=divisor: _small(e) / d)
    return sp.ImmutableMatrix(F * inverse).applyfunc(lambda entry: neat(model, _small(entry)))


@derived
def spectral_radius(model: Model, K: sp.ImmutableMatrix) -> sp.Expr:
    """The largest eigenvalue of a non-negative matrix: the largest over its blocks, one for each strain."""
    radii = [_block_radius(model, K.extract(part, part)) for part in blocks(K)]
    distinct = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sp.S.Zero]
    return distinct[0] if len(distinct) == 1 else sp.Max(*distinct, evaluate=False)


def _block_radius(model: Model, block: sp.MatrixBase) -> sp.Expr:
    """Closed forms exist where the characteristic polynomial is linear or quadratic in a power of z."""
    orders = _orders_present(block) if block.rows > 1 else [1]
    step = math.gcd(*orders) or 1
    if max(orders, default=0) > min(2 * step, LARGEST_BLOCK):
        raise NoClosedForm(f"R0 is a root of a polynomial of degree {max(orders) // step}")
    first = neat(model, _small(-((-1) ** step) * minor_sum(block, step)))
    if 2 * step not in orders:
        return _root(model, first, step)
    if block.rows == 2:
        a, b, c, d = block
        return (a + d + sp.sqrt((a - d) ** 2 + 4 * neat(model, b * c))) / 2
    second = neat(model, _small(-minor_sum(block, 2 * step)))
    return ((first + sp.sqrt(first**2 + 4 * second)) / 2) ** sp.Rational(1, step)


def _orders_present(block: sp.MatrixBase) -> list[int]:
    """Which coefficients of the characteristic polynomial are not zero.

    They are computed exactly at 128-bit random integers, where a rational function that is not identically
    zero vanishes with a chance below 1e-30 (Schwartz and Zippel).
    """
    rng, ring = random.Random(0), Ring(*block)
    point = [rng.getrandbits(128) for _ in range(ring.context.nvars())]
    numbers = [above(*point) / below(*point) for above, below in map(ring.quotient, block)]
    exact = sp.Matrix(*block.shape, [sp.Rational(int(n.p), int(n.q)) for n in numbers])
    return [k for k, c in enumerate(DomainMatrix.from_Matrix(exact).charpoly()) if k and c]


def _root(model: Model, radicand: sp.Expr, degree: int) -> sp.Expr:
    """One root sign, with whole powers such as (1 - u)^2 taken outside it."""
    if degree == 1:
        return radicand
    outside = sp.S.One
    for factor in sp.Mul.make_args(radicand):
        base, power = factor.as_base_exp()
        if factor.is_Pow and (power / degree).is_Integer and (side := sign(model, base, strict=False)):
            outside *= (side * base) ** (power / degree)
            radicand /= factor * side**power
    root = sp.Pow(radicand, sp.Rational(1, degree), evaluate=False)
    return sp.Mul(*sp.Mul.make_args(outside), root, evaluate=False) if outside != 1 else root


def _small(expr: sp.Expr) -> sp.Expr:
    if sp.count_ops(expr) > _MOST_OPERATIONS:
        raise NoClosedForm("the formula is too long to be of use")
    return expr
