"""Read the two marks of prose, `name` and $LaTeX$, and set formulas on lines that fit a page."""

import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
import sympy as sp

from epiaudit.display.symbols import expr_latex, expr_text, name_latex, ordered_terms
from epiaudit.results import Folded, Formula, number_text

_MARK = re.compile(r"(?<!\\)`(\w+)`|(?<!\\)\$(.+?)(?<!\\)\$", re.DOTALL)
_LINE_WIDTH = 62  # in printed characters, roughly


def typeset(prose: str, text: Callable[[str], str], math: Callable[[str], str]) -> str:
    """Prose with its plain stretches passed through `text`, and its mathematics, as LaTeX, through `math`."""
    pieces = _MARK.split(prose)
    out = [text(_unescaped(pieces[0]))]
    for name, latex, after in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        out += [math(name_latex(name) if name else " ".join(latex.split())), text(_unescaped(after))]
    return "".join(out)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([$`])", r"\1", text)


def plain(item: str | Formula | Folded) -> str:
    """Prose or a formula as plain text. Names lose their backticks; LaTeX stays between dollars."""
    if isinstance(item, Folded):
        return f"{item.summary}: {' '.join(map(plain, item.blocks))}"
    if isinstance(item, Formula):
        return f"{plain(item.label)}: {expr_text(item.expr)}" if item.label else expr_text(item.expr)
    return _unescaped(_MARK.sub(lambda mark: mark[1] or mark[0], item))


def cell_content(cell: Any, digits: int) -> str | sp.Basic:
    """A table's cell as prose, or as an expression to typeset."""
    if isinstance(cell, sp.Basic | sp.MatrixBase) and not isinstance(cell, sp.Float):
        return cell
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return f"{int(cell):,}" if abs(int(cell)) >= 10_000 else str(cell)
    if isinstance(cell, Real | sp.Float):
        return "–" if np.isnan(float(cell)) else number_text(float(cell), digits)
    return "–" if cell is None else str(cell)


def display_latex(expr: Any) -> str:
    """LaTeX for a line of its own, with a long sum broken over several."""
    left, right = (expr.lhs, expr.rhs) if isinstance(expr, sp.Eq) else (None, expr)
    if not isinstance(right, sp.Add) or _width(right) <= _LINE_WIDTH:
        return expr_latex(expr)
    lines, used = ["" if left is None else f"{expr_latex(left)} ="], 0.0 if left is None else _width(left)
    for index, term in enumerate(ordered_terms(right)):
        if index and used + _width(term) > _LINE_WIDTH:
            lines.append(r"\quad {}")
            used = 0
        latex = expr_latex(term)
        lines[-1] += f" {latex}" if not index or latex.startswith("-") else f" + {latex}"
        used += _width(term) + 2
    return r"\begin{array}{l}" + r" \\ ".join(rf"\displaystyle {line}" for line in lines) + r"\end{array}"


def _width(expr: sp.Basic) -> float:
    if expr.is_Symbol:
        return 1.2 + 0.6 * len(expr.name.partition("_")[2])
    if expr.is_Mul or expr.is_Pow:
        top, bottom = sp.fraction(expr)
        if bottom != 1:
            return max(_width(top), _width(bottom))
    return sum(_width(part) + (2 if expr.is_Add or part.is_Add else 0) for part in expr.args) or 1
