"""Descriptions of the disease-free state and of R0."""

from collections.abc import Iterable, Iterator

import sympy as sp

from epiaudit.algebra.tidy import tidy
from epiaudit.display.blocks import Block, Table, describe
from epiaudit.display.symbols import equation, expr_text
from epiaudit.dynamics.assumptions import existence
from epiaudit.dynamics.disease_free import DiseaseFree, branch
from epiaudit.dynamics.linearised import gains_and_transitions, placed
from epiaudit.dynamics.radius import next_matrix
from epiaudit.dynamics.threshold import NextGeneration
from epiaudit.model.flows import terms
from epiaudit.model.model import Model
from epiaudit.results import Folded, Formula, number_text

_WIDEST_MATRIX = 104  # characters; a wider one is listed entry by entry
_MOST_SHOWN = 10  # rows of a matrix
_GRADES = {
    "proved": "proved",
    "unrefuted": "holds at these values",
    "disproved": "FAILS at these values",
    "undecided": "not decided",
}


def names_text(names: Iterable[str]) -> str:
    """Names as a list in prose: `a`, `b` and `c`."""
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def assumed_note(model: Model, *formulas: sp.Basic | None) -> list[str]:
    """A sentence on our own inputs behind the formulas' numbers. None stands for the whole equations."""
    used = set().union(*((model.rhs if f is None else f).free_symbols for f in formulas))
    used -= set(model.symbols_of(model.states))
    ours = model.assumed(*used) if used and model.has_values else {}
    return [f"The numbers rest on values that we chose for {names_text(ours)}."] if ours else []


def matrix_blocks(model: Model, name: str, matrix: sp.MatrixBase) -> list[Block]:
    """A matrix in the model's shorthand: whole where it fits a line, and else its entries that are not 0."""
    matrix = tidy(model, matrix)
    width = sum(3 + max(len(expr_text(entry)) for entry in matrix.col(j)) for j in range(matrix.cols))
    if width <= _WIDEST_MATRIX:
        return [Formula("", equation(name, matrix))]
    entries = sorted(matrix.todok().items())
    lines = [Formula("", equation(f"{name}_{i + 1}_{j + 1}", entry)) for (i, j), entry in entries]
    return [f"The entries of `{name}` that are not 0, by row and column:", *lines]


@describe.register
def _disease_free(result: DiseaseFree) -> list[Block]:
    model, formulas, values = result.model, result.formulas, result.values
    others = [name for name in model.states if name not in model.infected]
    if not others:
        return ["Every state is an infected class, so all of them are 0 at the disease-free state."]
    columns: dict[str, list[object]] = {"State": [f"`{name}`" for name in others]}
    if formulas:
        columns["Formula"] = [tidy(model, formulas[name]) for name in others]
    if values:
        columns["Value"] = [values[name] for name in others]
    needs = (sp.Gt(tidy(model, f), 0, evaluate=False) for f in existence(model, branch(model)))
    return [
        "With every infected class empty, the other classes come to rest here:",
        Table(list(columns), list(zip(*columns.values(), strict=True)), 6),
        *(Formula("The state exists provided that", need) for need in needs),
        *filter(None, [result.note]),
        *assumed_note(model, *(formulas.values() if formulas else [None])),
    ]


@describe.register
def _next_generation(result: NextGeneration) -> list[Block]:
    model = result.model
    origin = "inferred from the equations" if result.inferred else "as the model file gives them"
    rows = [[f"`{x}`", _as_written(model, x, rate)] for x, rate in result.new_infections.items() if rate != 0]
    blocks: list[Block] = [f"The new infections, {origin}:", Table(["Class", "New infections"], rows)]
    blocks += _derivation(result)
    if result.named is not None:
        blocks += ["`R0` is the spectral radius of `K`, its largest eigenvalue:"]
        blocks += [Formula("", equation("R0", tidy(model, result.named)))]
        if states := [x for x in model.states if result.named.has(model.symbols[x])]:
            blocks += [f"Here the disease-free values stand for {names_text(states)}."]
    blocks += filter(None, [result.note])
    if result.value is not None:
        blocks += [f"At the model's values, `R0` = {number_text(result.value, 5)}."]
        blocks += assumed_note(model, result.formula)
    return [*blocks, *_assumptions(result)]


def _as_written(model: Model, state: str, rate: sp.Expr) -> sp.Expr:
    """A rate in the words of its equation, which keeps a named force of infection."""
    if model.new_infections:
        return model.new_infections[state]
    written, wanted = model.equations[state], set(terms(rate))
    for parts in (sp.Add.make_args(written), terms(written)):
        chosen = sp.Add(*(part for part in parts if wanted.issuperset(terms(model.expand(part)))))
        if set(terms(model.expand(chosen))) == wanted:
            return chosen
    return model.compact(rate)


def _derivation(result: NextGeneration) -> Iterator[Block]:
    model = result.model
    method = (
        "Near the disease-free state the infected classes change at the rate (`F` - `V`) times their sizes: "
        "`F` holds the new infections, and `V` every other movement."
    )
    if result.V is None or result.V.rows > _MOST_SHOWN:
        yield f"{method} The next-generation matrix `K` is `F` times the inverse of `V`."
        return
    # The result's own matrices spell out a disease-free state that holds a root; these name it.
    F, V = (placed(model, matrix, branch(model)) for matrix in gains_and_transitions(model))
    yield f"{method} Rows and columns follow {names_text(model.infected)}."
    yield from matrix_blocks(model, "F", F) + matrix_blocks(model, "V", V)
    yield (
        "The next-generation matrix `K` is `F` times the inverse of `V`. Its entry in row i and column j "
        "counts the new infections in class i that come from one individual who enters class j."
    )
    if result.K is not None:
        yield Folded("The next-generation matrix", matrix_blocks(model, "K", next_matrix(model, F, V)))


def _assumptions(result: NextGeneration) -> Iterator[Block]:
    grades = result.assumptions
    rows = [[title, _GRADES[decision.outcome]] for title, decision in grades.items()]
    yield "`R0` is a threshold under these assumptions (van den Driessche and Watmough 2002):"
    yield Table(["Assumption", "Status"], rows)
    for title, decision in grades.items():
        if decision.outcome != "proved":
            yield from (f"{title}?", *decision.evidence)
