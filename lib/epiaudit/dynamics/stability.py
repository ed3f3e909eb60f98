"""Local stability of the disease-free state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from epiaudit.algebra.limit import TimedOut, within_limit
from epiaudit.dynamics.closed_form import NoClosedForm
from epiaudit.dynamics.disease_free import branch, disease_free_function, freedom
from epiaudit.dynamics.linearised import full_jacobian, in_numbers, placed, written_out
from epiaudit.dynamics.polynomials import characteristic_factors, hurwitz
from epiaudit.dynamics.simulate import jacobian_of
from epiaudit.dynamics.structure import parameter_vector
from epiaudit.dynamics.threshold import r0_function
from epiaudit.dynamics.threshold_theorem import growth, threshold_decision
from epiaudit.errors import InputError, suggestion
from epiaudit.model.model import Model, Value
from epiaudit.results import Decision, Result

__all__ = ["LocalStability", "hurwitz", "jacobian", "local_stability"]


@dataclass(frozen=True, eq=False, repr=False)
class LocalStability(Result):
    """The linearisation at the disease-free state.

    `factors` multiply to the characteristic polynomial in `variable`. `stable` is None without values, or
    on the threshold itself. A closed population has `neutral` zero eigenvalues, which `stable` sets aside.
    """

    model: Model
    jacobian: sp.ImmutableMatrix | None
    variable: sp.Symbol
    factors: tuple[sp.Expr, ...] | None
    eigenvalues: np.ndarray | None
    stable: bool | None
    neutral: int
    note: str

    @cached_property
    def decision(self) -> Decision:
        """Is the state stable when R0 < 1, and unstable when R0 > 1?"""
        return threshold_decision(self.model)


def jacobian(model: Model, at: Mapping[str, Value] | None = None) -> sp.ImmutableMatrix:
    """The matrix of derivatives of the equations: at a general point, or with the states in `at` put in."""
    matrix = jacobian_of(model.rhs, model.symbols_of(model.states))
    for name in at or {}:
        if name not in model.states:
            raise InputError(f"'{name}' is not a state of {model.file}.{suggestion(name, model.states)}")
    return matrix.xreplace({model.symbols[x]: model.expand(model.expr(v)) for x, v in (at or {}).items()})


def local_stability(model: Model) -> LocalStability:
    """The characteristic polynomial and eigenvalues at the disease-free state, and their link to R0."""
    found, general = branch(model), full_jacobian(model)
    z = sp.Symbol(next((name for name in ("lambda", "z", "s") if name not in model.symbols), "eigenvalue"))
    matrix = factors = eigenvalues = stable = None
    neutral, note = freedom(model, found) if found else 0, ""
    try:
        if found is None:
            raise NoClosedForm("the disease-free state has no short closed form")
        named = within_limit(lambda: placed(model, general, found))
        matrix = written_out(named, found)
        factors = tuple(
            written_out(sp.Add(*(c * z**k for k, c in enumerate(reversed(factor)))), found)
            for factor in within_limit(lambda: characteristic_factors(model, named))
        )
    except (NoClosedForm, TimedOut) as error:
        note = f"The characteristic polynomial is left to numbers: {error}."
    if model.has_values:
        if found and found.open:
            r0_function(model)  # raises if the threshold depends on the missing total
        point = parameter_vector(model)[:, None]
        numbers = in_numbers(model, general)(disease_free_function(model, found)(point), point)[0]
        eigenvalues, side = growth(numbers, neutral)
        stable = side < 0 if side else None
        if found and found.open and (factors is None or sp.Tuple(*factors).has(*found.open)):
            eigenvalues, note = None, "The eigenvalues depend on the population's size, which is not given."
    return LocalStability(model, matrix, z, factors, eigenvalues, stable, neutral, note)
