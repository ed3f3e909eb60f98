"""The centre-manifold coefficients in symbols, kept short by leaving the model's shorthand standing."""

from typing import NamedTuple

import sympy as sp

from epiaudit.algebra.rational import TooLarge, factor, factors
from epiaudit.dynamics.disease_free import Branch
from epiaudit.dynamics.linearised import written_out
from epiaudit.dynamics.radius import LARGEST_BLOCK, determinant
from epiaudit.dynamics.structure import blocks, derived
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model
from epiaudit.model.shorthand import abbreviate

_LARGEST = 600  # operations in the null vectors


class Formulas(NamedTuple):
    """At the critical value: the null vectors by state, and the coefficients a and b.

    `unscaled` has the sign of a. It comes before v is scaled, and names any disease-free value with a root.
    """

    critical: sp.Expr
    right: dict[str, sp.Expr]
    left: dict[str, sp.Expr]
    a: sp.Expr
    b: sp.Expr
    unscaled: sp.Expr


@derived
def centre_formulas(model: Model, parameter: str, rhs: sp.ImmutableMatrix, found: Branch) -> Formulas:
    """Derive them from `rhs`, the equations with any conserved total held fixed."""
    p, states = model.symbols[parameter], model.symbols_of(model.states)
    if len(states) > 2 * LARGEST_BLOCK or len(model.infected) > LARGEST_BLOCK:
        raise TooLarge("the model has too many states for the coefficients to be written out")
    meanings = {k: model.expand(k) for k in model.symbols_of(model.definitions)}
    shorthand = {k: meaning for k, meaning in meanings.items() if not meaning.has(p, *states)}
    rhs = abbreviate(rhs.xreplace(dict(found.special)), shorthand)
    # A value with a root in it keeps its state's name until the end.
    rest = {x: abbreviate(f, shorthand) for x, f in found.formulas if f.is_rational_function()}
    if any(f.has(p) for x, f in found.formulas if x not in rest):
        raise NotComputable(f"the disease-free state depends on `{parameter}` through a root")

    jacobian = rhs.jacobian(states).xreplace(rest).applyfunc(factor)
    ill = [model.states.index(name) for name in model.infected]
    block = jacobian.extract(ill, ill)
    critical = _root(block, p)
    on_threshold = jacobian.xreplace({p: critical})
    right, left = sp.zeros(len(states), 1), sp.zeros(len(states), 1)
    for vector, matrix in (right, block), (left, block.T):
        for index, entry in zip(ill, _null_vector(matrix.xreplace({p: critical})), strict=True):
            vector[index] = entry
    _follow(on_threshold, right, [i for i in range(len(states)) if i not in ill])
    if sp.count_ops(right) > _LARGEST:
        raise TooLarge

    a = sp.S.Zero
    for k in ill:
        used = [i for i, x in enumerate(states) if rhs[k].has(x) and right[i] != 0]
        second = (
            (2 - (i == j)) * rhs[k].diff(states[i]).diff(states[j]).xreplace(rest) * right[i] * right[j]
            for i in used
            for j in used
            if i <= j
        )
        a += left[k] * sp.Add(*second).xreplace({p: critical})
    if sp.count_ops(a) > 3 * _LARGEST:
        raise TooLarge
    b = left.dot(jacobian.diff(p).xreplace({p: critical}) * right)
    scale, a = factor(left.dot(right)), factor(a)
    left = (left / scale).applyfunc(factor)
    vectors = ({x: written_out(e, found) for x, e in zip(model.states, v, strict=True)} for v in (right, left))
    w, v = vectors
    scaled_a, scaled_b = (written_out(c / scale, found) for c in (a, factor(b)))
    return Formulas(written_out(critical, found), w, v, scaled_a, scaled_b, a)


def _root(block: sp.Matrix, p: sp.Symbol) -> sp.Expr:
    """The value of p at which the infected block is singular."""
    moving = [base for base, n in factors(determinant(block))[1] if n > 0 and base.has(p)]
    polynomial = moving[0].as_poly(p) if len(moving) == 1 else None
    if polynomial is None or polynomial.degree() != 1:
        raise NotComputable(f"`R0` = 1 is not a linear equation in `{p}`")
    slope, constant = polynomial.all_coeffs()
    return factor(-constant / slope)


def _null_vector(matrix: sp.Matrix) -> list[sp.Expr]:
    """A column of the adjugate, scaled so that its first entry other than 0 is 1."""
    size = range(matrix.rows)
    for row in size:
        minors = [determinant(matrix.minor_submatrix(row, j)) if matrix.rows > 1 else sp.S.One for j in size]
        column = [factor((-1) ** j * minor) for j, minor in enumerate(minors)]
        if first := next((entry for entry in column if entry != 0), None):
            return [factor(entry / first) for entry in column]
    raise NotComputable("0 is not a simple eigenvalue at `R0` = 1")


def _follow(jacobian: sp.Matrix, right: sp.Matrix, others: list[int]) -> None:
    """Fill in the uninfected entries of the right null vector, block by block, by Cramer's rule."""
    for part in blocks(jacobian.extract(others, others)):
        rows = [others[i] for i in part]
        matrix, push = sp.Matrix(jacobian.extract(rows, rows)), -jacobian[rows, :] * right
        for column, index in enumerate(rows):
            replaced = matrix.copy()
            replaced[:, column] = push
            right[index] = factor(determinant(replaced) / determinant(matrix))
