"""The standard analysis of a model, with a verdict on everything that its file says is printed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from epiaudit.claims.audit import Audit
from epiaudit.claims.claim import Claims
from epiaudit.control.pontryagin import pontryagin
from epiaudit.dynamics.bifurcation import bifurcation
from epiaudit.dynamics.continuation import continuation
from epiaudit.dynamics.counterexample import counterexample
from epiaudit.dynamics.disease_free import disease_free
from epiaudit.dynamics.endemic import endemic_states
from epiaudit.dynamics.invariance import invariance
from epiaudit.dynamics.sensitivity import sensitivity
from epiaudit.dynamics.stability import local_stability
from epiaudit.dynamics.threshold import next_generation
from epiaudit.errors import ConvergenceError, NotComputable
from epiaudit.model.model import Model
from epiaudit.results import Result

_STEPS: dict[str, Callable[[Model], Any]] = {
    "positivity": invariance,
    "disease_free": disease_free,
    "R0": next_generation,
    "controlled_R0": lambda model: next_generation(model.controlled()),
    "local_stability": local_stability,
    "endemic": endemic_states,
    "bifurcation": bifurcation,
    "branches": continuation,
    "global_stability": counterexample,
    "sensitivity": sensitivity,
    "pontryagin": pontryagin,
}
_NEED_CONTROLS = ("controlled_R0", "pontryagin")


@dataclass(frozen=True, repr=False)
class Report(Result):
    """`parts` holds each analysis that could be done, and `reasons` says why any other could not."""

    model: Model
    parts: Mapping[str, Any]
    reasons: Mapping[str, str]
    claims: Claims


def check(model: Model) -> Report:
    """Run every standard analysis and judge every [printed] entry. One part's failure spares the rest."""
    parts, reasons = {}, {}
    for name, step in _STEPS.items():
        if model.control or name not in _NEED_CONTROLS:
            try:
                parts[name] = step(model)
            except (NotComputable, ConvergenceError) as reason:
                reasons[name] = str(reason)
    audit = Audit(model)
    audit.printed()
    return Report(model, parts, reasons, audit.claims())
