"""Descriptions of a model, of its inputs, of a run, and of its optimality conditions."""

from collections.abc import Mapping

import sympy as sp

from epiaudit.algebra.tidy import tidy
from epiaudit.control.pontryagin import Pontryagin
from epiaudit.display.blocks import Block, Table, describe
from epiaudit.display.symbols import equation
from epiaudit.dynamics.simulate import Trajectory
from epiaudit.model.expression import TIME
from epiaudit.model.model import Model
from epiaudit.model.parts import Quantity
from epiaudit.results import Folded, Formula, literal, number_text


def _rate(symbol: sp.Symbol, right: sp.Expr) -> Formula:
    return Formula("", equation(sp.Derivative(symbol, TIME, evaluate=False), right))


@describe.register
def _model(model: Model) -> list[Block]:
    """The equations as written, then the shorthand that they use."""
    blocks: list[Block] = [_rate(model.symbols[state], rate) for state, rate in model.equations.items()]
    used = set().union(*(rate.free_symbols for rate in model.equations.values()))
    for name in reversed(list(model.definitions)):
        if model.symbols[name] in used:
            used |= model.definitions[name].free_symbols
    lines = {name: Formula("", equation(name, meaning)) for name, meaning in model.definitions.items()}
    needed = [line for name, line in lines.items() if model.symbols[name] in used]
    further = [line for line in lines.values() if line not in needed]
    if needed:
        blocks += ["where", *needed]
    return [*blocks, *([Folded("Further shorthand", further)] if further else [])]


def inputs_table(inputs: Mapping[str, Quantity], states: tuple[str, ...] = ()) -> Table:
    """Each input with its value, range, origin and meaning. A column with nothing in it is left out."""
    rows = []
    for name, quantity in inputs.items():
        formula, span = quantity.formula, quantity.range
        number = formula is not None and formula.is_number
        label = "horizon" if name == "horizon" else f"`{name}`(0)" if name in states else f"`{name}`"
        origin = quantity.origin.upper() if quantity.is_ours else quantity.origin
        rows.append(
            [
                label,
                number_text(float(formula), 7 if float(formula) >= 1000 else 5) if number else formula,
                " to ".join(number_text(end, 3) for end in span) if span else None,
                None if formula is None else origin,
                literal(quantity.about) or None,
            ]
        )
    kept = [index for index in range(5) if any(row[index] is not None for row in rows)] or [0]
    header = ("Input", "Value", "Range", "Origin", "Meaning")
    return Table([header[index] for index in kept], [[row[index] for index in kept] for row in rows])


@describe.register
def _trajectory(run: Trajectory) -> list[Block]:
    # A value below the integrator's tolerance would differ from one machine to the next.
    rows = [
        [
            f"`{name}`",
            *(0 if abs(value) < 1e-9 * column.max() else value for value in (column[0], column.max(), column[-1])),
        ]
        for name, column in run.states.items()
    ]
    return [Table(["State", "At the start", "Highest", f"At time {number_text(run.t[-1])}"], rows)]


@describe.register
def _pontryagin(conditions: Pontryagin) -> list[Block]:
    model = conditions.model
    assert model.control is not None
    flow = sp.Add(*(model.adjoint(state) * rate for state, rate in model.equations.items()))
    blocks: list[Block] = [Folded("The Hamiltonian", [Formula("", equation("H", model.control.cost + flow))])]
    blocks.append("The adjoint equations:")
    blocks += [_rate(model.adjoint(state), tidy(model, rate)) for state, rate in conditions.adjoints.items()]
    ends = {state: end for state, end in conditions.transversality.items() if end != 0}
    blocks += [Formula("At the final time", equation(model.adjoint(x), tidy(model, end))) for x, end in ends.items()]
    if len(ends) < len(model.states):
        blocks.append(f"Every {'other ' if ends else ''}adjoint is 0 at the final time.")
    if conditions.laws:
        blocks.append("The control laws, before clipping to the bounds:")
    blocks += [Formula("", equation(name, tidy(model, law))) for name, law in conditions.laws.items()]
    for name, gradient in conditions.gradients.items():
        if name not in conditions.laws:
            rule = "is at its lower bound where this is positive, and at its upper bound where it is negative"
            blocks.append(Formula(f"`{name}` has no law in closed form. It {rule}", tidy(model, gradient)))
    return blocks
