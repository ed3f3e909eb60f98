"""From values of the free inputs to what the model says of each row, quickly enough to search with."""

import warnings
from collections.abc import Sequence

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from epiaudit.model.expression import TIME
from epiaudit.model.model import Model
from epiaudit.model.numeric import compile_function
from epiaudit.model.parts import in_order

_MOST_EVALUATIONS = 200_000


class Predictor:
    """Each formula g at the times `starts` or, given `ends`, its integral from each start to its end.

    The integrals are further states, dC/dt = g, so they are as accurate as the solution.
    """

    def __init__(
        self,
        model: Model,
        formulas: Sequence[sp.Expr],
        free: Sequence[str],
        starts: np.ndarray,
        ends: np.ndarray | None,
    ) -> None:
        states, parameters = model.symbols_of(model.states), model.symbols_of(model.parameters)
        self.states, self.integrals = len(states), 0 if ends is None else len(formulas)
        self.inputs = compile_function(_in_terms_of(model, free), model.symbols_of(free))
        self.unsigned = np.array([bool(symbol.is_positive) for symbol in (*states, *parameters)])
        self.rates = compile_function([*model.rhs, *formulas[: self.integrals]], TIME, states, parameters)
        self.observed = compile_function(formulas, TIME, states, parameters)
        self.grid, places = np.unique(np.append(starts, [] if ends is None else ends).round(10), return_inverse=True)
        self.starts, self.ends = places[: len(starts)], places[len(starts) :]

    def __call__(self, values: np.ndarray, rtol: float) -> np.ndarray | None:
        """One row for each formula, or None where the model has no solution at these values."""
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=ODEintWarning):
                means = self._solve(values, rtol)
        except (ArithmeticError, TypeError, ODEintWarning):  # TypeError: a power came out complex
            return None
        return means if (np.abs(means) < 1e100).all() else None

    def _solve(self, values: np.ndarray, rtol: float) -> np.ndarray:
        inputs = np.array(self.inputs(values), dtype=float)
        if not np.isfinite(inputs).all() or (inputs[self.unsigned] < 0).any():
            raise FloatingPointError
        count, rates, evaluations = self.states, self.rates, 0
        start, parameters = inputs[:count], inputs[count:].tolist()

        def field(x: np.ndarray, t: float) -> list[float]:
            nonlocal evaluations
            evaluations += 1
            if evaluations > _MOST_EVALUATIONS:
                raise FloatingPointError
            return rates(t, x.tolist()[:count], parameters)  # Python's floats are quicker than numpy's

        # An infection near extinction must keep its relative accuracy, or it may cross zero and blow up.
        atol = rtol * 1e-6 * min(start[start > 0], default=1.0)
        start = np.append(start, np.zeros(self.integrals))
        run = odeint(field, start, self.grid, rtol=rtol, atol=atol, mxstep=_MOST_EVALUATIONS).T
        if self.integrals:
            return run[count:, self.ends] - run[count:, self.starts]
        columns = self.observed(self.grid, run, parameters)
        return np.array([np.broadcast_to(column, self.grid.shape)[self.starts] for column in columns], float)


def _in_terms_of(model: Model, free: Sequence[str]) -> list[sp.Expr]:
    """Every initial value and parameter as a formula in the free ones, since one may be defined by another."""
    formulas = {name: model.expr(model.inputs[name].formula) for name in (*model.states, *model.parameters)}
    known = {symbol: symbol for symbol in model.symbols_of(free)}
    for name in in_order({name: f for name, f in formulas.items() if name not in free}, model.file, "initial"):
        known[model.symbols[name]] = formulas[name].xreplace(known)
    return [known[symbol] for symbol in model.symbols_of(formulas)]
