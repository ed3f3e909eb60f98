"""The equations to first order about the disease-free state: J, and its infected block F - V."""

from collections.abc import Callable, Iterable

import numpy as np
import sympy as sp

from epiaudit.dynamics.closed_form import NoClosedForm, has_radical, short
from epiaudit.dynamics.disease_free import Branch
from epiaudit.dynamics.new_infections import new_infections
from epiaudit.dynamics.relaxation import without_infection
from epiaudit.dynamics.simulate import jacobian_of
from epiaudit.dynamics.structure import derived, evaluator
from epiaudit.errors import NotComputable
from epiaudit.model.expression import TIME
from epiaudit.model.model import Model


def _slopes(model: Model, rates: Iterable[sp.Expr]) -> sp.ImmutableMatrix:
    """The derivatives with respect to the infected classes, where those are empty."""
    if model.rhs.has(TIME):
        raise NotComputable("the equations depend on t, and the next-generation matrix needs constant rates")
    empty = dict.fromkeys(model.symbols_of(model.infected), sp.S.Zero)

    def slope(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        # Emptying the other classes first keeps a force of infection with many terms cheap.
        return rate.xreplace(empty | {x: x}).diff(x).xreplace(empty)

    rows = [(rate, rate.free_symbols) for rate in rates]
    matrix = sp.ImmutableMatrix([[slope(rate, x) if x in used else 0 for x in empty] for rate, used in rows])
    if matrix.has(sp.nan, sp.zoo):
        raise NotComputable("the equations have no derivative at the disease-free state")
    return matrix


@derived
def gains_and_transitions(model: Model) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and V in the order of `infected`, with the uninfected states still as symbols."""
    new, rates = new_infections(model), dict(zip(model.states, model.rhs, strict=True))
    return _slopes(model, new.values()), _slopes(model, [new[x] - rates[x] for x in model.infected])


@derived
def full_jacobian(model: Model) -> sp.ImmutableMatrix:
    """The Jacobian with the infected classes empty, and the uninfected states still as symbols."""
    matrix = jacobian_of(without_infection(model), model.symbols_of(model.states)).as_mutable()
    for (i, j), entry in _slopes(model, model.rhs).todok().items():
        matrix[i, model.states.index(model.infected[j])] = entry
    return sp.ImmutableMatrix(matrix)


@derived
def placed(model: Model, matrix: sp.ImmutableMatrix, found: Branch | None) -> sp.ImmutableMatrix:
    """A matrix at the disease-free state. Where its formulas hold a root, the states keep their names."""
    known = dict(found.formulas + found.special) if found else {}
    empty = {x: f for x, f in known.items() if f == 0}
    if any(map(has_radical, known.values())):
        known = dict(found.special) if found else {}
    entries = {key: entry.xreplace(empty).xreplace(known) for key, entry in matrix.todok().items()}
    if any(entry.has(sp.nan, sp.zoo) for entry in entries.values()):
        raise NotComputable("the equations have no derivative at the disease-free state")
    shortened = {key: neat(model, entry) for key, entry in entries.items()}
    return sp.ImmutableMatrix(sp.SparseMatrix(*matrix.shape, shortened))


def neat(model: Model, expr: sp.Expr) -> sp.Expr:
    """An expression in lowest terms, or as it is when too long for that."""
    try:
        return short(model, expr)
    except NoClosedForm:
        return expr


def written_out(expr: sp.Basic, found: Branch | None) -> sp.Basic:
    """The same with the formulas of the states that kept their names."""
    return expr.xreplace(dict(found.formulas)) if found else expr


@derived
def in_numbers(model: Model, matrix: sp.ImmutableMatrix) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A matrix as a function of n states and parameter sets, one a column, with shape (n, rows, columns)."""
    entries = matrix.todok()
    evaluate, (rows, columns) = (evaluator(model, list(entries.values())), np.array([*entries], int).reshape(-1, 2).T)

    def stack(states: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        result = np.zeros((parameters.shape[1], *matrix.shape))
        result[:, rows, columns] = evaluate(states, parameters).T
        return result

    return stack
