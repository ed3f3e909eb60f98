"""Seeded draws of a model's rates: inside their ranges, or ever further from their values."""

from collections.abc import Mapping

import numpy as np

from epiaudit.dynamics.disease_free import branch
from epiaudit.dynamics.sensitivity import equation_parameters
from epiaudit.dynamics.structure import evaluator, parameter_vector
from epiaudit.errors import InputError, suggestion
from epiaudit.model.model import Model
from epiaudit.model.parts import in_order

Ranges = Mapping[str, tuple[float, float]]


class Draws:
    """Parameter sets, one a column. A parameter that is a formula in others follows them."""

    def __init__(self, model: Model, ranges: Ranges | None, seed: int) -> None:
        self.model, self.rng, self.base = model, np.random.default_rng(seed), parameter_vector(model)
        found = branch(model)
        tied = {str(side) for pair in (found.special if found else ()) for side in pair}
        own = [n for n in equation_parameters(model) if model.parameters[n].formula.is_number and n not in tied]
        self.rows = {name: list(model.parameters).index(name) for name in own}
        self.ranges = {name: span for name in own if (span := model.parameters[name].range) and np.isfinite(span).all()}
        for name, span in (ranges or {}).items():
            if name not in own:
                raise InputError(f"{model.file}: '{name}' is not a rate that can vary.{suggestion(name, own)}")
            if np.shape(span) != (2,) or not -np.inf < span[0] <= span[1] < np.inf:
                raise InputError(f"{model.file}: {name}: a range is two finite numbers, (low, high).")
            self.ranges[name] = span
        meanings = [model.expand(k) for k in model.symbols_of(model.definitions)]
        rates = [meaning for meaning in meanings if not meaning.has(*model.symbols_of(model.states))]
        self._shorthand = evaluator(model, rates)

    def inside(self, count: int) -> np.ndarray:
        """Each rate with a range is drawn from it, half the time in its logarithm; the others stay."""
        points = np.tile(self.base[:, None], count)
        for name, (low, high) in self.ranges.items():
            share, floor = self.rng.random(count), max(low, high * 1e-4)
            in_logs = (self.rng.random(count) < 0.5) & (low >= 0 < high)
            spread = floor * (high / floor) ** share if low >= 0 < high else share
            points[self.rows[name]] = np.where(in_logs, spread, low + (high - low) * share)
        return self.completed(points)

    def bred(self, parents: np.ndarray, count: int) -> np.ndarray:
        """Sets that take each rate from one of the parents or, one time in five, from a new draw."""
        shape = len(self.base), count
        inherited = np.take_along_axis(parents, self.rng.integers(parents.shape[1], size=shape), 1)
        return self.completed(np.where(self.rng.random(shape) < 0.2, self.inside(count), inherited))

    def around(self, count: int, decades: float) -> np.ndarray:
        """Each rate is multiplied by up to 10^decades either way. What may be a probability stays below 1."""
        points = np.tile(self.base[:, None], count)
        for name, row in self.rows.items():
            top = min(decades, np.log10(self.ceiling(name) / self.base[row])) if self.base[row] > 0 else decades
            points[row] *= 10 ** self.rng.uniform(-decades, top, count)
        return self.completed(points)

    def ceiling(self, name: str) -> float:
        """1 for a fraction, or for a parameter whose range does not pass 1."""
        at_most_one = max(*self.ranges.get(name, (np.inf,)), self.model.values[name]) <= 1
        return 1.0 if at_most_one or self.model.symbols[name] in self.model.fractions else np.inf

    def completed(self, points: np.ndarray) -> np.ndarray:
        """The sets rounded to two digits where they differ from the model's, with the formulas filled in."""
        model, short = self.model, np.char.mod("%.2g", points).astype(float)
        points = np.where(points == self.base[:, None], points, short)
        formulas = {name: model.expr(quantity.formula) for name, quantity in model.parameters.items()}
        for name in in_order(formulas, model.file, "parameters"):
            if not formulas[name].is_number:
                points[list(formulas).index(name)] = evaluator(model, [formulas[name]])(self._ones, points)[0]
        return points

    def admits(self, points: np.ndarray, within_ranges: bool) -> np.ndarray:
        """Which sets keep every bound, and turn no shorthand such as a net rate negative."""
        valid = np.isfinite(points).all(axis=0)
        for name, row in self.rows.items():
            low, high = self.ranges[name] if within_ranges and name in self.ranges else (-np.inf, self.ceiling(name))
            valid &= (low <= points[row]) & (points[row] <= high) | (points[row] == self.base[row])
        was_negative = self._shorthand(self._ones, self.base[:, None]) < 0
        return valid & ((self._shorthand(self._ones, points) >= 0) | was_negative).all(axis=0)

    def model_at(self, point: np.ndarray) -> Model:
        """The model with one set's values."""
        changed = {name: float(point[row]) for name, row in self.rows.items() if point[row] != self.base[row]}
        return self.model.with_values(changed)

    @property
    def _ones(self) -> np.ndarray:
        return np.ones(len(self.model.states))
