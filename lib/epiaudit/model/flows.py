"""Read the flows between compartments off the equations."""

from collections import defaultdict
from typing import NamedTuple

import sympy as sp

from epiaudit.errors import NotComputable
from epiaudit.model.model import Model

_MOST_TERMS = 5000


class Flow(NamedTuple):
    """A rate that leaves `source` and enters `target`. None is the world outside the model."""

    source: str | None
    target: str | None
    rate: sp.Expr


def terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of an expression with its brackets multiplied out; denominators and functions stay whole."""
    if expr.is_Add:
        return list(sp.Add.make_args(sp.Add(*(term for part in expr.args for term in terms(part)))))
    if expr.is_Pow and expr.exp.is_Integer and 1 < expr.exp <= 4:
        factors = [expr.base] * int(expr.exp)
    elif expr.is_Mul:
        factors = list(expr.args)
    else:
        return [expr] if expr != 0 else []
    products = [sp.S.One]
    for factor in factors:
        parts = terms(factor)
        if len(products) * len(parts) > _MOST_TERMS:
            raise NotComputable(f"an equation has more than {_MOST_TERMS:,} terms when multiplied out")
        products = [product * part for product in products for part in parts]
    return products


def flows(model: Model) -> list[Flow]:
    """Every term of every equation, once: a loss that another state gains is a flow between the two.

    For each state, inflows minus outflows is exactly its equation.
    """
    balances: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
    for state, rate in zip(model.states, model.rhs, strict=True):
        for term in terms(rate):
            amount, shape = term.as_coeff_Mul()
            balances[shape][state] += amount
    rates: dict[tuple[str | None, str | None], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for shape, balance in balances.items():
        for source, target, amount in _transfers(balance):
            # In (1 - u)*beta*S*I the term with u seems to run from I back to S: it lessens the main flow.
            if _lessens(shape, balances, set(model.states), source, target):
                source, target, amount = target, source, -amount
            rates[source, target] += amount * shape
    return [Flow(source, target, rate) for (source, target), rate in rates.items() if rate != 0]


def _transfers(balance: dict[str, sp.Expr]) -> list[tuple[str | None, str | None, sp.Expr]]:
    """Pair one term's losses with its gains; what is left over crosses the model's boundary."""
    left = dict(balance)
    found: list[tuple[str | None, str | None, sp.Expr]] = []
    for source in left:
        for target in left:
            amount = min(-left[source], left[target])
            if amount > 0:
                found.append((source, target, amount))
                left[source] += amount
                left[target] -= amount
    return found + [(None, x, a) if a > 0 else (x, None, -a) for x, a in left.items() if a != 0]


def _lessens(
    shape: sp.Expr,
    balances: dict[sp.Expr, dict[str, sp.Expr]],
    states: set[str],
    source: str | None,
    target: str | None,
) -> bool:
    """Whether a term is a fraction of a simpler one that flows the other way."""
    for factor in sp.Mul.make_args(shape):
        whole = shape / factor
        is_fraction = factor.is_Symbol and factor.name not in states and whole in balances
        if is_fraction and any(pair[:2] == (target, source) for pair in _transfers(balances[whole])):
            return True
    return False
