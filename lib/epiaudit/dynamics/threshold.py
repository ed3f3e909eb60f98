"""The basic reproduction number, as the spectral radius of the next-generation matrix F V^-1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from epiaudit.algebra.limit import TimedOut, within_limit
from epiaudit.dynamics.assumptions import grade, requirements
from epiaudit.dynamics.closed_form import NoClosedForm
from epiaudit.dynamics.disease_free import Branch, branch, disease_free_function, missing_total
from epiaudit.dynamics.linearised import gains_and_transitions, in_numbers, placed, written_out
from epiaudit.dynamics.new_infections import new_infections
from epiaudit.dynamics.radius import next_matrix, spectral_radius
from epiaudit.dynamics.structure import evaluator, parameter_vector
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model
from epiaudit.results import Decision, Result

_BATCH = 512  # parameter sets at a time, which bounds the memory
_ENDLESS = "at these values the infected classes do not empty even without new infections, so R0 is not defined"


@dataclass(frozen=True, eq=False, repr=False)
class NextGeneration(Result):
    """R0 with its derivation. The matrices follow the order of `model.infected`.

    Where the disease-free state holds a root or has no formula, `named` is R0 with the states' names for
    their values there; `formula` is always in parameters alone. `note` says why anything is None.
    """

    model: Model
    new_infections: Mapping[str, sp.Expr]
    inferred: bool
    F: sp.ImmutableMatrix | None
    V: sp.ImmutableMatrix | None
    K: sp.ImmutableMatrix | None
    named: sp.Expr | None
    formula: sp.Expr | None
    value: float | None
    note: str

    @cached_property
    def assumptions(self) -> dict[str, Decision]:
        """The assumptions that make R0 a threshold, by title."""
        found = branch(self.model)
        return {t: grade(self.model, found, t, needs) for t, needs in requirements(self.model, found).items()}


def next_generation(model: Model) -> NextGeneration:
    """Split the infected equations at the disease-free state as F - V, and find R0 from K = F V^-1.

    F holds the new infections, and V every other movement.
    """
    found, general = branch(model), gains_and_transitions(model)
    F = V = K = named = formula = value = None
    notes = []
    try:
        F, V = within_limit(lambda: [placed(model, matrix, found) for matrix in general])
        K = within_limit(lambda: next_matrix(model, F, V))
        named = within_limit(lambda: spectral_radius(model, K))
    except (NoClosedForm, TimedOut) as error:
        notes.append(f"There is no formula for `R0`, only its value: {error}.")
    if named is not None:
        formula = written_out(named, found)
        if found and formula.has(*found.open):
            raise missing_total(found)
        if formula.has(*model.symbols_of(model.states)):
            formula = None
            notes.append("The disease-free state has no short closed form, so its values stay as names.")
    if model.has_values:
        value = float(_r0_function(model, found)(parameter_vector(model)))
        if np.isnan(value):
            value = None
            notes.append(f"There is no value: {_ENDLESS}.")
    F, V, K = (written_out(m, found) if found and m is not None else None for m in (F, V, K))
    new, inferred = dict(new_infections(model)), not model.new_infections
    return NextGeneration(model, new, inferred, F, V, K, named, formula, value, " ".join(notes))


def r0(model: Model) -> float:
    """R0 at the model's values, in numbers alone."""
    point = parameter_vector(model)
    value = float(r0_function(model)(point))
    if np.isnan(value):
        raise NotComputable(_ENDLESS)
    return value


def r0_function(model: Model) -> Callable[[np.ndarray], np.ndarray]:
    """R0 as a quick function of the parameters in the model's order, of shape (P,) or (P, n).

    It is NaN where the model's disease-free state is lost or R0 is not defined.
    """
    return _r0_function(model, branch(model))


def _r0_function(model: Model, found: Branch | None) -> Callable[[np.ndarray], np.ndarray]:
    F, V = (in_numbers(model, matrix) for matrix in gains_and_transitions(model))
    state = disease_free_function(model, found)

    def at(states: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return _radii(F(states, parameters), V(states, parameters))

    if found and found.open and model.has_values:
        point = parameter_vector(model)[:, None]
        sizes = np.sqrt(2.0 + np.arange(len(model.states)))
        other = evaluator(model, [formula for _, formula in found.formulas])(sizes, point)
        if not np.allclose(at(state(point), point), at(other, point), rtol=1e-9, atol=0, equal_nan=True):
            raise missing_total(found)

    def function(parameters: np.ndarray) -> np.ndarray:
        given = np.asarray(parameters, dtype=float)
        columns = given[:, None] if given.ndim == 1 else given
        batches = (columns[:, start : start + _BATCH] for start in range(0, columns.shape[1], _BATCH))
        return np.concatenate([at(state(batch), batch) for batch in batches]).reshape(given.shape[1:])

    return function


def _radii(F: np.ndarray, V: np.ndarray) -> np.ndarray:
    """The spectral radius of each F V^-1 in a stack. Only classes that gain new infections contribute."""
    identity = np.eye(F.shape[1])
    valid = np.isfinite(F + V).all(axis=(1, 2))
    valid[valid] = np.linalg.slogdet(V[valid]).sign != 0
    F, V = F[valid], V[valid]
    inverse, entries = np.linalg.inv(V), F.any(axis=(0, 2))
    radii = abs(np.linalg.eigvals(F[:, entries] @ inverse[:, :, entries])).max(axis=1, initial=0)
    # With transfers of the right sign, the classes empty exactly when the mean stays V^-1 1 are positive.
    endless = (V * (1 - identity) <= 0).all(axis=(1, 2)) & (inverse.sum(axis=2) <= 0).any(axis=1)
    result = np.full(len(valid), np.nan)
    result[valid] = np.where(endless, np.nan, radii)
    return result
