"""The `fit` command: its arguments, and its result as JSON."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from epiaudit.errors import InputError

if TYPE_CHECKING:
    from epiaudit.fitting.fit import Fit
    from epiaudit.model.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The arguments that follow MODEL."""
    add = parser.add_argument
    add("data", metavar="DATA", help="a table of cases: CSV, TSV, space-separated or xlsx")
    add(
        "--observe",
        metavar="COLUMN=EXPRESSION",
        action="append",
        required=True,
        help="what a column measures (repeatable)",
    )
    add("--free", metavar="a,b", action="append", required=True, help="the parameters and initial states to fit")
    add("--incidence", action="store_true", help="a row is the expression's integral over its period")
    add(
        "--errors",
        choices=("least-squares", "poisson", "negative-binomial"),
        default="least-squares",
        help="the error model (default: least-squares)",
    )
    add("--seed", metavar="N", type=int, default=0, help="the seed of the global search (default: 0)")
    add("--time-column", metavar="COLUMN", help="the column that gives the time, if it is not found")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read a date such as 01/02/2024")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , in a number such as 1.234")


def run(model: Model, arguments: argparse.Namespace) -> tuple[Fit, dict[str, Any]]:
    """The fit and its JSON document, in which an end that the data do not bound is the search's bound."""
    from epiaudit.fitting.cases import read_cases
    from epiaudit.fitting.fit import fit

    observe = {}
    for pair in arguments.observe:
        column, _, formula = (part.strip() for part in pair.rpartition("="))
        if not column or not formula:
            raise InputError(f"--observe {pair}: write COLUMN=EXPRESSION, such as cases=I")
        if column in observe:
            raise InputError(f"--observe {pair}: the column '{column}' is observed twice")
        observe[column] = formula
    free = ",".join(arguments.free).replace(",", " ").split()
    cases = read_cases(
        arguments.data, time_column=arguments.time_column, date_order=arguments.date_order, decimal=arguments.decimal
    )
    result = fit(
        model, cases, observe, free, incidence=arguments.incidence, errors=arguments.errors, seed=arguments.seed
    )
    parameters = {
        name: {
            "value": value,
            "low": result.bounds[name][0] if low is None else low,
            "high": result.bounds[name][1] if high is None else high,
            "identified": low is not None and high is not None,
        }
        for name, (value, low, high) in result.parameters.items()
    }
    return result, {"parameters": parameters, "observations": result.observations, "warnings": list(result.warnings)}
