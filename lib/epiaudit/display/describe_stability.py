"""Describe the local stability of the disease-free state."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from epiaudit.algebra.tidy import tidy
from epiaudit.display.blocks import Block, describe
from epiaudit.display.describe_threshold import assumed_note, matrix_blocks
from epiaudit.display.symbols import equation
from epiaudit.dynamics.disease_free import branch
from epiaudit.dynamics.linearised import full_jacobian, placed
from epiaudit.dynamics.polynomials import characteristic_factors, stability_conditions
from epiaudit.dynamics.stability import LocalStability
from epiaudit.dynamics.threshold_theorem import through_r0
from epiaudit.model.model import Model
from epiaudit.results import Folded, Formula, number_text

_LONGEST = 40  # operations; a longer coefficient is folded away
_MOST_LISTED = 12
_STABLE = {
    True: "has a negative real part: a small outbreak dies out",
    False: "has a positive real part: the state is unstable",
    None: "has real part 0, so the eigenvalues do not decide",
}
_FINDINGS = {
    "proved": "It is proved that the state is locally stable when `R0` < 1 and unstable when `R0` > 1.",
    "disproved": "In this model `R0` = 1 is not the threshold of local stability.",
    "unrefuted": "`R0` = 1 was the threshold of local stability wherever it was tried. That is not a proof.",
    "undecided": "Whether `R0` = 1 is the threshold of local stability was not decided.",
}


@describe.register
def _local_stability(result: LocalStability) -> list[Block]:
    blocks: list[Block] = [] if result.factors is None else list(_polynomial(result))
    blocks += filter(None, [result.note])
    if result.eigenvalues is not None:
        blocks += _eigenvalues(result, result.eigenvalues)
    return [*blocks, _FINDINGS[result.decision.outcome], *result.decision.evidence]


def _polynomial(result: LocalStability) -> Iterator[Block]:
    """The factored polynomial, with letters for the coefficients of each factor above the first degree."""
    model, z = result.model, result.variable
    matrix = placed(model, full_jacobian(model), branch(model))
    factors = sorted(characteristic_factors(model, matrix), key=len)
    taken = {name.rstrip("0123456789_") for name in model.symbols}
    letters = (c * n for n in range(1, len(model.symbols) + 2) for c in "abcdpqrw" if c * n not in taken)
    product, details = [], list[Block]()
    for coefficients in factors:
        if len(coefficients) == 2 and through_r0(model, coefficients[1]) is None:
            names = [tidy(model, coefficients[1])]
        else:
            letter = next(letters)
            names = [sp.Symbol(f"{letter}_{k}") for k in range(1, len(coefficients))]
            details += _conditions(model, names, coefficients[1:])
        product.append(sp.Add(*(c * z**k for k, c in enumerate(reversed([1, *names])))))
    yield Folded("The Jacobian at the disease-free state", matrix_blocks(model, "J", matrix))
    yield f"The eigenvalues `{z}` of the Jacobian at the disease-free state are the roots of"
    yield Formula("", sp.Mul(*product))
    if sp.Tuple(*sum(factors, [])).has(*model.symbols_of(model.states)):
        yield "A state's name stands for its disease-free value."
    yield from details


def _conditions(model: Model, names: list[sp.Symbol], coefficients: list[sp.Expr]) -> Iterator[Block]:
    shown = [tidy(model, c) for c in coefficients]
    if (linked := through_r0(model, coefficients[-1])) is not None:
        shown[-1] = linked
    lines = [Formula("", equation(name, c)) for name, c in zip(names, shown, strict=True)]
    long = [line for line in lines if sp.count_ops(line.expr) > _LONGEST and line is not lines[-1]]
    yield f"The factor of degree {len(names)} has{', among its coefficients' if long else ''}"
    yield from (line for line in lines if line not in long)
    if long:
        yield Folded("Its longer coefficients", long)
    yield "By the Routh-Hurwitz test, its roots have negative real parts exactly when"
    yield from (Formula("", sp.Gt(c, 0, evaluate=False)) for c in stability_conditions([sp.S.One, *names]))
    if linked is not None:
        yield f"The condition on `{names[-1]}` is the same as `R0` < 1."


def _eigenvalues(result: LocalStability, eigenvalues: np.ndarray) -> Iterator[Block]:
    # Rounding splits a repeated real eigenvalue into a pair, differently on each processor.
    real = np.where(abs(eigenvalues.imag) < 1e-5 * abs(eigenvalues), eigenvalues.real, eigenvalues)
    texts = [number_text(z.real) + (f" ± {number_text(z.imag)}i" if z.imag else "") for z in real if z.imag >= 0]
    rest = ", and more to their left" if len(texts) > _MOST_LISTED else ""
    yield f"At the model's values the eigenvalues are {', '.join(texts[:_MOST_LISTED])}{rest}."
    aside = f"Leaving aside {result.neutral} at 0 from the closed population, the" if result.neutral else "The"
    yield f"{aside} rightmost {_STABLE[result.stable]}."
    yield from assumed_note(result.model, None)
