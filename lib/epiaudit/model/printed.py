"""Read the [printed] table: what a paper prints, kept as text until it is compared."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import sympy as sp

from epiaudit.errors import InputError, suggestion
from epiaudit.model import fields
from epiaudit.model.expression import NUMBER, as_text, normalise, parse
from epiaudit.model.parts import Printed, located

_NUMBERS = ("R0_value", "cost_value")
_MATRICES = ("F", "V", "jacobian", "endemic_jacobian")
_ENTRY_KEYS = ("formula", "value", "where", "about", "origin", "undefined", "states")


def printed_number(text: str) -> Decimal | None:
    """A number with its printed precision, as 3.0, 1.96e-4 or 1.96 × 10^-4; None for anything else."""
    plain = "".join(normalise(text).replace("**", "^").split())
    mantissa, times, exponent = plain.partition("*10^")
    plain = f"{mantissa}e{exponent.strip('(){}')}" if times else plain
    unsigned = plain[1:] if plain.startswith(("+", "-")) else plain
    return Decimal(plain) if NUMBER.fullmatch(unsigned) and len(plain) < 400 else None


def read_printed(
    file: str,
    value: object,
    symbols: Mapping[str, sp.Symbol],
    states: Collection[str],
    parameters: Collection[str],
    controls: Collection[str],
) -> dict[str, Printed]:
    """The entries by dotted key, each parsed once so that a mistake is reported on loading."""
    groups = {
        "disease_free": states,
        "endemic": states,
        "sensitivity": [*parameters, *controls],
        "adjoints": states,
        "controls": controls,
    }
    entries: dict[str, Any] = {}
    for key, entry in fields.table(file, "printed", value, ("R0", "direction", *_NUMBERS, *_MATRICES, *groups)).items():
        if key in ("adjoints", "controls", "cost_value") and not controls:
            raise InputError(f"{file}: printed.{key}: needs a [control] table")
        if key in groups:
            members = fields.table(file, f"printed.{key}", entry, groups[key])
            entries |= {f"{key}.{name}": member for name, member in members.items()}
        else:
            entries[key] = entry
    return {key: _entry(file, key, entry, symbols, states) for key, entry in entries.items()}


def _entry(file: str, id: str, entry: Any, symbols: Mapping[str, sp.Symbol], states: Collection[str]) -> Printed:
    key = f"printed.{id}"
    table = fields.table(file, key, entry, _ENTRY_KEYS) if isinstance(entry, Mapping) else {"formula": entry}
    if ("formula" in table) == ("value" in table):
        raise InputError(f"{file}: {key}: give either 'formula' or 'value'")
    content = table.get("formula", table.get("value"))
    undefined = table.get("undefined", [])
    if not isinstance(undefined, list):
        raise InputError(f'{file}: {key}.undefined: expected a list of names, as ["k"]')
    undefined = [normalise(fields.text(file, f"{key}.undefined", name)) for name in undefined]
    for name in undefined:
        fields.check_name(file, f"{key}.undefined", name)

    def lookup(name: str) -> sp.Symbol:
        if name not in symbols and name not in ("R0", "R_0", *undefined):
            hint = f'If the paper prints it undefined, add undefined = ["{name}"] to the entry.'
            raise InputError(f"'{name}' is not a name in the model.{suggestion(name, symbols)} {hint}")
        return symbols.get(name, sp.Symbol(name, positive=True))

    def formula(value: object) -> str:
        parse(as_text(value), lookup)
        return as_text(value)

    with located(file, key):
        if id == "direction":
            spelling = fields.text(file, key, content).lower()
            content = fields.choice(file, key, spelling, ("forward", "backward"), "a direction")
        elif id in _MATRICES:
            is_rows = isinstance(content, list) and all(isinstance(row, list) for row in content)
            if not is_rows or not content or any(len(row) != len(content) for row in content):
                raise InputError('expected a square matrix, as [["a", "0"], ["0", "b"]]')
            content = tuple(tuple(map(formula, row)) for row in content)
        else:
            content = formula(content)
            if id in _NUMBERS and printed_number(content) is None:
                raise InputError(f'expected a number as printed, such as "3.0", not {content[:40]!r}')
    return Printed(
        content,
        fields.text(file, f"{key}.where", table.get("where", "")),
        fields.text(file, f"{key}.about", table.get("about", "")),
        tuple(undefined),
        fields.state_list(file, f"{key}.states", table["states"], states) if "states" in table else (),
    )
