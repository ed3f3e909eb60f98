"""A model's control problem in numbers, and the cost of any given controls."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from epiaudit.control import kernels
from epiaudit.control.compiled import compile_problem
from epiaudit.errors import InputError, suggestion
from epiaudit.model.expression import TIME, normalise
from epiaudit.model.model import Model


class Run(NamedTuple):
    """Controls integrated adaptively. `x` ends with the cost so far; `cost` is infinite after a failure."""

    t: np.ndarray
    u: np.ndarray
    x: np.ndarray
    cost: float
    work: np.ndarray

    def controls_on(self, t: np.ndarray) -> np.ndarray:
        """The same controls on another grid."""
        return np.column_stack([np.interp(t, self.t, column) for column in self.u.T])


class Problem:
    """What the kernels need. A control that is not active has both bounds at 0."""

    def __init__(self, model: Model, only: Iterable[str] | None = None) -> None:
        self.model = system = model.controlled()
        assert system.control is not None
        chosen = system.controls if only is None else control_names(system, only)
        self.active = tuple(name for name in system.controls if name in chosen)
        spans = [system.control.bounds[name] if name in chosen else (0, 0) for name in system.controls]
        self.bounds = np.array(spans, dtype=float).T.copy()
        self.free = np.flatnonzero(self.bounds[0] < self.bounds[1])
        values = {name: value for name, value in system.values.items() if name not in system.controls}
        self.start = np.array([*system.initial_values.values(), 0.0])
        self.n, self.m = len(system.states), len(system.controls)
        inputs = (
            TIME,
            *system.symbols_of(system.states + system.controls),
            *map(system.adjoint, system.states),
            *system.symbols_of(values),
        )
        running, terminal = system.expand(system.control.cost), system.expand(system.control.terminal_cost)
        if terminal.has(*system.symbols_of(system.controls)):
            raise InputError(f"{system.file}: control.terminal_cost: it cannot depend on a control")
        self.code, self._engine = compile_problem((*system.rhs, running), terminal, inputs, self.m)
        self.point = np.concatenate([np.zeros(1 + 2 * self.n + self.m), list(values.values())])
        self._smallest = float(min(self.start[self.start > 0], default=1.0))

    def run(self, t: np.ndarray, u: np.ndarray, rtol: float = 1e-11) -> Run:
        """Integrate the states and the cost under the controls `u`, with steps chosen to meet `rtol`."""
        x, work = np.tile(self.start, (len(t), 1)), np.zeros(len(t) - 1)
        cost = kernels.integrate(self.code, self.point, t, u, x, rtol, rtol * 1e-6 * self._smallest, work)
        return Run(t, u, x, cost if np.isfinite(cost) else np.inf, work)


def control_names(model: Model, names: Iterable[str]) -> list[str]:
    """The names, each checked to be a control of the model."""
    found = [normalise(str(name)).strip() for name in ([names] if isinstance(names, str) else names)]
    for name in found:
        if name not in model.controls:
            known = f"the controls are {', '.join(model.controls)}.{suggestion(name, model.controls)}"
            raise InputError(f"{model.file}: '{name}' is not a control: {known}")
    return found


def columns(names: Iterable[str], table: np.ndarray) -> dict[str, np.ndarray]:
    """The first columns of a table, by name."""
    return {name: table[:, i].copy() for i, name in enumerate(names)}
