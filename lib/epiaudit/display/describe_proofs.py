"""Describe a proposed Lyapunov function."""

from epiaudit.algebra.tidy import tidy
from epiaudit.display.blocks import Block, describe
from epiaudit.dynamics.lyapunov import Lyapunov
from epiaudit.results import Formula

_FINDINGS = {
    "proved": "It is proved that the function never rises in the region.",
    "disproved": "The function rises at a point of the region, so it proves nothing about stability there.",
    "unrefuted": "No point of the region was found at which the function rises. That is not a proof.",
    "undecided": "Whether the function rises could not be tested.",
}


@describe.register
def _(result: Lyapunov) -> list[Block]:
    function, *rest = result.decision.evidence
    rate = Formula("Along solutions, its rate of change is", tidy(result.model, result.derivative))
    return [function, rate, _FINDINGS[result.decision.outcome], *rest]
