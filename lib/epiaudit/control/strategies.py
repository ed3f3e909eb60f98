"""Solve the control problem for each set of controls, then rank the sets and compare their value for money."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import sympy as sp

from epiaudit.control.economics import Standing, cost_effectiveness, levelled
from epiaudit.control.solver import Solution, optimal_control
from epiaudit.dynamics.simulate import Trajectory
from epiaudit.errors import ConvergenceError, InputError, NotComputable, suggestion
from epiaudit.model.model import Model, Value
from epiaudit.model.parts import located
from epiaudit.progress import track
from epiaudit.results import Result

Controls = tuple[str, ...]
# The cost is stationary at the optimum, so it is known to more digits than anything else along the solution.
COST_TIE, OTHER_TIE, _ROUNDING = 1e-5, 1e-3, 1e-9
_MOST_CONTROLS = 8


@dataclass(frozen=True, eq=False)
class Strategy:
    """One set of controls, used optimally. Strategies whose costs tie share a `rank`, which starts at 1."""

    active: Controls
    rank: int
    cost: float
    averted: float
    effort: float
    acer: float | None
    icer: float | None
    standing: Standing
    solution: Solution


@dataclass(frozen=True, eq=False, repr=False)
class Strategies(Result):
    """Strategies in order of cost. Index them by a set of controls, or by text such as "u_1+u_3".

    `averted` is measured in the integral of `burden`, which is `baseline_burden` with no control.
    """

    ranked: tuple[Strategy, ...]
    baseline: Solution
    burden: sp.Expr
    baseline_burden: float
    counts_new_infections: bool

    def __iter__(self) -> Iterator[Strategy]:
        return iter(self.ranked)

    def __len__(self) -> int:
        return len(self.ranked)

    def __getitem__(self, controls: Iterable[str]) -> Strategy:
        wanted = control_set(self.baseline.model, controls)
        for strategy in self.ranked:
            if strategy.active == wanted:
                return strategy
        raise InputError(f"The strategy {label(wanted)} is not among those solved.")

    @property
    def frontier(self) -> tuple[Strategy, ...]:
        """The efficient strategies, from the one that averts least to the one that averts most."""
        return tuple(sorted((s for s in self if s.standing == "efficient"), key=lambda s: s.averted))


def strategies(model: Model, sets: Iterable[Iterable[str]] | None = None, *, burden: Value | None = None) -> Strategies:
    """The optimum for each set of controls (by default every non-empty one), ranked by its cost J.

    What a strategy averts is the fall, against no control, in the integral of `burden`: by default the rate
    of new infections, in vectors as well as people. Its effort is the integral of the running cost less
    the same with the controls at 0. Among strategies that tie, the one with fewer controls comes first.
    """
    chosen, rate = control_sets(model, sets), burden_rate(model, burden)
    baseline = optimal_control(model, ())
    solutions = solve_each(model, track(chosen, len(chosen), "Solving strategies"), baseline)
    untreated = integral(baseline, rate)
    left = [integral(solution, rate) for solution in solutions]
    efforts = [effort(solution) for solution in solutions]
    # Doing nothing is levelled with the rest, so that an effect within the error counts as none.
    none, *level_left = with_ties([untreated, *left], untreated, OTHER_TIE)
    averted = [none - value for value in level_left]
    ratios = cost_effectiveness(with_ties(efforts, 0, OTHER_TIE), averted, OTHER_TIE)
    places = ranks(with_ties([solution.cost for solution in solutions], baseline.cost, COST_TIE))
    rows = [
        Strategy(chosen[i], places[i], solution.cost, averted[i], efforts[i], *ratios[i], solution)
        for i, solution in enumerate(solutions)
    ]
    return Strategies(tuple(sorted(rows, key=lambda row: row.rank)), baseline, rate, untreated, burden is None)


def solve_each(model: Model, sets: Iterable[Controls], baseline: Solution) -> list[Solution]:
    """The optimum of each set, smaller sets first, checking that a further control never raises the cost.

    That must hold whenever the further control may stay at 0. Where it fails the solver has stopped in a
    local minimum, so it starts again from the cheaper solution.
    """
    assert model.control is not None
    optional = {name for name, (low, high) in model.control.bounds.items() if low <= 0 <= high}
    solved = [baseline]
    for active in sets:
        solution = optimal_control(model, active)
        within = [s for s in solved if set(active) - optional <= set(s.active) <= set(active)]
        rival = min(within, key=lambda s: s.cost, default=solution)
        allowed = rival.cost + _margin(rival.cost, baseline.cost, COST_TIE)
        if solution.cost > allowed:
            solution = optimal_control(model, active, starts=(rival,))
        if solution.cost > allowed:
            raise ConvergenceError(
                f"{model.file}: the best cost found for {label(active)}, {solution.cost:.9g}, is above that of "
                f"{label(rival.active)}, {rival.cost:.9g}, which it could copy."
            )
        solved.append(solution)
    return solved[1:]


def label(controls: Iterable[str]) -> str:
    """A strategy's name in tables: u_1+u_3."""
    return "+".join(controls) or "no control"


def control_set(model: Model, controls: Iterable[str]) -> Controls:
    """Names of controls, or text such as "u_1+u_3", checked and put in the model's order."""
    if not isinstance(controls, Iterable):
        raise InputError(f'A strategy is a set of controls, such as "u_1+u_2", not {controls!r}.')
    names = re.findall(r"[^+,\s]+", controls) if isinstance(controls, str) else list(map(str, controls))
    for name in names:
        if name not in model.controls:
            raise InputError(f"{model.file}: '{name}' is not a control.{suggestion(name, model.controls)}")
    return tuple(name for name in model.controls if name in names)


def control_sets(model: Model, sets: Iterable[Iterable[str]] | None) -> list[Controls]:
    """The distinct sets, smallest first; every non-empty one if none is given."""
    names = model.controlled().controls
    if sets is None:
        if len(names) > _MOST_CONTROLS:
            raise NotComputable(f"{len(names)} controls make {2 ** len(names) - 1:,} strategies: name the sets")
        return [chosen for size in range(len(names)) for chosen in combinations(names, size + 1)]
    chosen = {control_set(model, controls) for controls in ([sets] if isinstance(sets, str) else sets)}
    if not chosen or () in chosen:
        raise InputError("Give at least one strategy, each with a control; no control is always the baseline.")
    return sorted(chosen, key=lambda active: (len(active), list(map(names.index, active))))


def burden_rate(model: Model, burden: Value | None) -> sp.Expr:
    """A formula in the controlled system; by default its new infections, summed over the infected states."""
    system = model.controlled()
    if burden is not None:
        with located(model.file, "burden"):
            return system.expr(burden)
    from epiaudit.dynamics.threshold import next_generation

    return sp.Add(*next_generation(system).new_infections.values())


def integral(run: Trajectory, formula: Value) -> float:
    """A formula's integral by Simpson's rule, the states between grid points coming from Hermite's cubic."""
    model, h = run.model, np.diff(run.t)
    states = {
        name: (x[1:] + x[:-1]) / 2 - h / 8 * np.diff(run[rate])
        for (name, x), rate in zip(run.states.items(), model.rhs, strict=True)
    }
    controls = {name: (u[1:] + u[:-1]) / 2 for name, u in run.controls.items()}
    ends, halfway = run[formula], Trajectory(model, run.t[:-1] + h / 2, states, controls)[formula]
    return float(h @ (ends[1:] + 4 * halfway + ends[:-1]) / 6)


def effort(solution: Trajectory) -> float:
    """The part of the running cost that the controls cause directly."""
    model = solution.model
    assert model.control is not None
    running = model.expr(model.control.cost)
    return integral(solution, running - running.xreplace(dict.fromkeys(model.symbols_of(model.controls), 0)))


def _margin(value: float, untreated: float, relative: float) -> float:
    """Error is judged against the value or against what the controls change in it, whichever is less."""
    return relative * min(abs(value), abs(value - untreated)) + _ROUNDING * abs(value)


def with_ties(values: Sequence[float], untreated: float, relative: float) -> list[float]:
    """The values, with those that agree to the solver's accuracy made equal."""
    return levelled(values, [_margin(v, untreated, relative) if np.isfinite(v) else 0 for v in values])


def ranks(values: Sequence[float]) -> list[int]:
    """One more than the number of smaller values."""
    return [1 + sum(other < value for other in values) for value in values]
