"""Why a solution can be trusted: three errors, each in the units of the cost."""

from dataclasses import dataclass

import numpy as np

from epiaudit.control import kernels
from epiaudit.control.problem import Problem, Run

TOLERANCE = 1e-4


@dataclass(frozen=True)
class Checks:
    """The errors of a solution, each as a fraction of `stake`, and each at most `tolerance`.

    `residual` is the integral of H - min H over time, which Pontryagin's principle says is 0.
    `reintegration` is the gap between the optimiser's RK4 cost and that of an adaptive solver.
    `refinement` is the change in the optimal cost when the grid was last made twice as fine.
    """

    residual: float
    reintegration: float
    refinement: float
    stake: float
    tolerance: float = TOLERANCE

    @property
    def shortfalls(self) -> list[str]:
        """A clause for each error that is too large."""
        errors = {
            "the residual of Pontryagin's conditions": self.residual,
            "the gap to the re-integrated cost": self.reintegration,
            "the change on refining the grid": self.refinement,
        }
        return [f"{what} is {size:.1e}" for what, size in errors.items() if not size <= self.tolerance]


def stake(run: Run, uncontrolled: float) -> float:
    """What an error is measured against: the saving, or the cost that remains if that is less.

    A cost can be huge and hardly depend on the controls, so a small relative error in it proves nothing.
    The floors serve controls that save nothing, and controls that save everything.
    """
    running = run.x[:, -1]
    size = float(np.abs(np.diff(running)).sum() + abs(run.cost - running[-1]))
    saving = abs(uncontrolled - run.cost)
    floor = 1e-6 * max(size, min(saving, 1.0))
    return max(min(saving, size), floor, 1e-300)


def residual(problem: Problem, run: Run, adjoints: np.ndarray) -> float:
    """The integral of how far H could fall if each control in turn moved freely within its bounds.

    The fall comes from H's slope and curvature, so it is exact where H is linear or quadratic in a control.
    """
    n, m, free, count = problem.n, problem.m, problem.free, len(run.t)
    points = np.tile(problem.point, (count, 1))
    points[:, : 1 + 2 * n + m] = np.column_stack([run.t, run.x[:, :n], run.u, adjoints])
    first, second = np.zeros((count, n + m)), np.zeros((count, (2 * n + m) * (n + m)))
    kernels.at_points(problem.code.slopes, points, first)
    kernels.at_points(problem.code.curvature, points, second)
    slope, u = first[:, n + free], run.u[:, free]
    curvature = np.nan_to_num(second.reshape(count, -1, n + m)[:, 2 * n + free, n + free]).clip(1e-300)
    low, high = problem.bounds[:, free]
    room = np.where(slope > 0, u - low, high - u)
    with np.errstate(all="ignore"):
        move = np.minimum(np.abs(slope) / curvature, np.where(room < np.inf, room, 1 + np.abs(u)))
        return float(np.trapezoid((move * (np.abs(slope) - curvature * move / 2)).sum(axis=1), run.t))
