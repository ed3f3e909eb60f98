"""A verdict on each kind of entry in a model file's [printed] table."""

from collections.abc import Callable

from epiaudit.claims import equilibria, optimality, reproduction
from epiaudit.claims.compare import Finding
from epiaudit.claims.entry import Entry
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model
from epiaudit.model.parts import located


def judge_printed(model: Model, id: str) -> Finding:
    """The verdict on one entry. What cannot be derived leaves the entry uncheckable, with the reason."""
    kind, _, name = id.partition(".")
    try:
        with located(model.file, f"printed.{id}"):
            finding = _KINDS[kind][1](Entry(model, id, name))
    except NotComputable as reason:
        return Finding("uncheckable", (f"There is nothing to compare it with: {reason}.",))
    undefined = ", ".join(f"`{name}`" for name in model.printed[id].undefined)
    return finding.noting(f"The paper does not define {undefined}." if undefined else "")


def statement_of(model: Model, id: str) -> str:
    """What an entry claims, as a sentence."""
    kind, _, name = id.partition(".")
    return _KINDS[kind][0].format(name=name, content=model.printed[id].content)


_KINDS: dict[str, tuple[str, Callable[[Entry], Finding]]] = {
    "R0": ("The formula for `R0`.", reproduction.judge_r0),
    "R0_value": ("`R0` is {content}.", reproduction.judge_r0_value),
    "direction": ("The bifurcation at `R0` = 1 is {content}.", equilibria.judge_direction),
    "cost_value": ("The optimal cost is {content}.", optimality.judge_cost_value),
    "disease_free": ("`{name}` at the disease-free state.", equilibria.judge_disease_free),
    "endemic": ("`{name}` at the endemic state.", equilibria.judge_endemic),
    "sensitivity": ("The sensitivity index of `R0` to `{name}`.", reproduction.judge_sensitivity),
    "F": ("The matrix `F` of new infections.", reproduction.judge_linearised),
    "V": ("The matrix `V` of transitions.", reproduction.judge_linearised),
    "jacobian": ("The Jacobian at the disease-free state.", reproduction.judge_linearised),
    "endemic_jacobian": ("The Jacobian at the endemic state.", equilibria.judge_endemic_jacobian),
    "adjoints": ("The adjoint equation of `{name}`.", optimality.judge_adjoint),
    "controls": ("The control law for `{name}`.", optimality.judge_control_law),
}
