"""Global sensitivity: which parameters drive a result when all of them vary over their ranges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy as sp
from scipy import stats

from epiaudit.dynamics.draws import Ranges
from epiaudit.dynamics.sensitivity import equation_parameters
from epiaudit.dynamics.structure import evaluator, parameter_vector
from epiaudit.dynamics.threshold import r0, r0_function
from epiaudit.errors import InputError, NotComputable, suggestion
from epiaudit.model.model import Model
from epiaudit.model.parts import in_order
from epiaudit.results import Result, point_text

Output: TypeAlias = Callable[[Model], float]
_Z = float(stats.norm.ppf(0.975))


@dataclass(frozen=True, eq=False, repr=False)
class Prcc(Result):
    """Partial rank correlation coefficients of `output`, with 95% intervals."""

    values: Mapping[str, float]
    intervals: Ranges
    ranges: Ranges
    samples: int
    left_out: int  # further samples, at most one in twenty, at which the output does not exist
    output: str


@dataclass(frozen=True, eq=False, repr=False)
class Sobol(Result):
    """Each parameter's share of the variance of `output`, alone and with all its interactions."""

    first: Mapping[str, float]
    first_intervals: Ranges
    total: Mapping[str, float]
    total_intervals: Ranges
    ranges: Ranges
    samples: int
    output: str


def prcc(
    model: Model, *, ranges: Ranges | None = None, output: Output | None = None, samples: int = 1000, seed: int = 0
) -> Prcc:
    """The rank correlation of each parameter with the output, once the other parameters are regressed out.

    The parameters are a Latin hypercube, uniform on `ranges` (by default the file's). The output is R0, or a
    function of a model. Intervals are by Fisher's z. A PRCC is a fair measure only of a monotone effect.
    """
    spans = _spans(model, ranges, output)
    count = len(spans)
    if samples < count + 4:
        raise InputError(f"A PRCC of {count} parameters needs at least {count + 4} samples, not {samples}.")
    design = stats.qmc.LatinHypercube(count, rng=seed).random(samples).T
    table = np.vstack([design, _evaluate(model, spans, output, design, spare=(samples - count - 4) // 20)])
    ranks = stats.rankdata(table[:, ~np.isnan(table[-1])], axis=1)
    left_out, samples = samples - ranks.shape[1], ranks.shape[1]
    values = {}
    for i, name in enumerate(spans):
        others = np.vstack([np.ones(samples), np.delete(ranks, [i, count], axis=0)]).T
        pair = ranks[[i, count]].T
        x, y = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        # Where the others explain the output in full, what is left of it is rounding.
        values[name] = float(stats.pearsonr(x, y).statistic) if y.std() > 1e-9 * samples else 0.0
    width = np.tanh(_Z / np.sqrt(samples - count - 2))
    intervals = {p: ((r - width) / (1 - r * width), (r + width) / (1 + r * width)) for p, r in values.items()}
    return Prcc(values, intervals, spans, samples, left_out, "the output" if output else "R0")


def sobol(
    model: Model, *, ranges: Ranges | None = None, output: Output | None = None, samples: int = 1024, seed: int = 0
) -> Sobol:
    """First-order and total Sobol indices, with 95% bootstrap intervals; the options are those of `prcc`.

    `samples` is a power of 2, and d parameters cost samples*(d + 2) evaluations.
    """
    spans = _spans(model, ranges, output)
    count = len(spans)
    if samples < 16 or samples & (samples - 1):
        raise InputError(f"Sobol indices need a power of 2 from 16 upward as samples, not {samples}.")
    A, B = np.split(stats.qmc.Sobol(2 * count, rng=seed).random(samples).T, 2)
    designs = [A, B, *(np.where(np.arange(count)[:, None] == i, B, A) for i in range(count))]
    results = _evaluate(model, spans, output, np.hstack(designs)).reshape(count + 2, samples)

    def indices(f: np.ndarray) -> np.ndarray:
        # Two copies of the output, since scipy fails on one output of one parameter.
        f = np.stack([f, f], axis=1)
        found = stats.sobol_indices(func={"f_A": f[0], "f_B": f[1], "f_AB": f[2:]}, n=samples)
        return np.reshape([found.first_order, found.total_order], (2, 2, count))[:, 0]

    # scipy's own bootstrap of these indices takes no seed.
    draws = np.random.default_rng(seed).integers(samples, size=(200, samples))
    low, high = np.percentile([indices(results[:, draw]) for draw in draws], [2.5, 97.5], axis=0).tolist()
    first, total = (dict(zip(spans, row, strict=True)) for row in indices(results).tolist())
    around = [{name: (low[k][i], high[k][i]) for i, name in enumerate(spans)} for k in (0, 1)]
    return Sobol(first, around[0], total, around[1], spans, samples, "the output" if output else "R0")


def _spans(model: Model, ranges: Ranges | None, output: Output | None) -> dict[str, tuple[float, float]]:
    if ranges is None:
        used = list(model.parameters) if output else equation_parameters(model)
        while more := {s.name for p in used for s in _sources(model, p)} - set(used):
            used += more
        ranges = {p: q.range for p, q in model.parameters.items() if p in used and q.range and np.ptp(q.range)}
    if not ranges:
        raise NotComputable("no parameter has a range: give some in the model file, or as ranges=")
    spans = {}
    for name, span in ranges.items():
        if name not in model.parameters:
            raise InputError(f"{model.file}: ranges.{name}: not a parameter.{suggestion(name, model.parameters)}")
        try:
            low, high = map(float, span)
        except (TypeError, ValueError):
            low = high = np.nan
        if not -np.inf < low < high < np.inf or (low < 0 and model.symbols[name].is_positive):
            raise InputError(f"{model.file}: ranges.{name}: a range is two admissible values, the lower first")
        spans[name] = (low, high)
    return spans


def _sources(model: Model, name: str) -> set[sp.Symbol]:
    formula = model.parameters[name].formula
    return set() if formula is None else set(model.expand(formula).free_symbols)


def _evaluate(model: Model, spans: Ranges, output: Output | None, design: np.ndarray, spare: int = 0) -> np.ndarray:
    """The output at each column of a design on the unit cube; at most `spare` of them may be NaN."""
    drawn = {name: low + (high - low) * row for (name, (low, high)), row in zip(spans.items(), design, strict=True)}
    results = np.full(design.shape[1], np.nan)
    if output is None:
        points = np.repeat(parameter_vector(model)[:, None], design.shape[1], axis=1)
        formulas = {name: model.expand(quantity.formula) for name, quantity in model.parameters.items()}
        for name in in_order(formulas, model.file, "parameters"):  # one defined by others follows them
            if name in drawn or formulas[name].free_symbols:
                follow = evaluator(model, [] if name in drawn else [formulas[name]])
                row = drawn[name] if name in drawn else follow(np.ones(len(model.states)), points)[0]
                points[list(model.parameters).index(name)] = row
        results = r0_function(model)(points)
    for i in np.flatnonzero(np.isnan(results)):  # for R0, only where the quick function gives up
        point = {name: float(row[i]) for name, row in drawn.items()}
        try:
            results[i] = (output or r0)(model.with_values(point))
            if not np.isfinite(results[i]):
                raise NotComputable("the output is not a finite number")
        except NotComputable as error:
            results[i], spare = np.nan, spare - 1
            if spare < 0:
                raise NotComputable(f"{error} (inside the ranges, at {point_text(point, 3)})") from None
    if np.nanstd(results) <= 1e-12 * np.nanmax(abs(results)):
        raise NotComputable("the output does not vary over these ranges")
    return results
