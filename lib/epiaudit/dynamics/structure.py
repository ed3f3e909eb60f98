"""Derive a symbolic result once for all the models that differ only in their values."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epiaudit.model.model import Model
from epiaudit.model.numeric import compile_function

T = TypeVar("T")


@dataclass(frozen=True)
class _Structure:
    key: Hashable
    model: Model = field(compare=False)


def derived(function: Callable[..., T]) -> Callable[..., T]:
    """Cache function(model, *hashables) on the model's equations. It must not read the values."""
    cached = lru_cache(maxsize=128)(lambda structure, *arguments: function(structure.model, *arguments))

    @wraps(function)
    def lookup(model: Model, *arguments: Hashable) -> T:
        tables = (model.equations, model.definitions, model.new_infections, model.given_disease_free)
        names = (model.infected, model.symbols_of(model.parameters), model.fractions)
        return cached(_Structure((names, *(tuple(table.items()) for table in tables)), model), *arguments)

    return lookup


def evaluator(model: Model, exprs: Sequence[sp.Expr]) -> Callable[[Any, np.ndarray], np.ndarray]:
    """Expressions as a function of (states, parameters). Further axes of the parameters are kept."""
    function = compile_function(exprs, model.symbols_of(model.states), model.symbols_of(model.parameters))

    def evaluate(state: Any, parameters: np.ndarray) -> np.ndarray:
        result = np.empty((len(exprs), *parameters.shape[1:]))
        with np.errstate(all="ignore"):
            for index, value in enumerate(function(state, parameters)):
                result[index] = value if np.isrealobj(value) else np.nan
        return result

    return evaluate


def parameter_vector(model: Model) -> np.ndarray:
    """The values, in the order of `model.parameters`."""
    return np.array(list(model.values.values()), dtype=float)


def blocks(matrix: sp.MatrixBase) -> list[list[int]]:
    """The diagonal blocks of a matrix made block triangular, each after those that its rows refer to."""
    indices = range(matrix.rows)
    links = [(i, j) for (i, j) in sorted(matrix.todok()) if i != j]
    return [sorted(block) for block in strongly_connected_components((indices, links))]
