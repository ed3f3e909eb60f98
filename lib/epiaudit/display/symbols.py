"""Names and expressions as LaTeX and as plain text."""

import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from epiaudit.model.expression import ADJOINT_PREFIX

_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "varepsilon",
    "zeta",
    "eta",
    "theta",
    "vartheta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "varrho",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "varphi",
    "chi",
    "psi",
    "omega",
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Phi",
    "Psi",
    "Omega",
]


def name_latex(name: str) -> str:
    """A name typeset the way a paper would: beta_hv, mu1_h, R0, adj_S_h, β."""
    if name.startswith(ADJOINT_PREFIX):
        return rf"\lambda_{{{name_latex(name.removeprefix(ADJOINT_PREFIX))}}}"
    stem, *subscripts = [part for part in re.sub(r"[^\w]", "", name).split("_") if part] or ["x"]
    letters = stem.rstrip("0123456789") or stem
    subscripts = [part for part in (stem[len(letters) :], *subscripts) if part]
    below = ",".join(_word(part, shortest_upright=3) for part in subscripts)
    return _word(letters, shortest_upright=2) + (f"_{{{below}}}" if below else "")


def _word(word: str, shortest_upright: int) -> str:
    if len(word) == 1 and unicodedata.name(word, "").startswith("GREEK"):
        *_, case, _, letter = ["", *unicodedata.name(word).replace("LAMDA", "LAMBDA").split()]
        spelt = letter.lower() if case == "SMALL" else letter.title()
        word = spelt if spelt in _GREEK else word
    if word in _GREEK:
        return "\\" + word
    return word if len(word) < shortest_upright or word.isdigit() else rf"\mathrm{{{word}}}"


class _Latex(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return name_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        mark = "d" if expr.variables[0].name == "t" else r"\partial "
        return rf"\frac{{{mark}{self._print(expr.expr)}}}{{{mark}{self._print(expr.variables[0])}}}"


class _Text(StrPrinter):
    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        return f"d{self._print(expr.expr)}/d{self._print(expr.variables[0])}"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        return str(self._print(expr.tolist()))

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"


def expr_latex(expr: Any) -> str:
    """An expression, equation or matrix as LaTeX."""
    return str(_Latex({"mat_delim": "("}).doprint(expr))


def expr_text(expr: Any) -> str:
    """An expression as a model file would spell it."""
    return str(_Text({"full_prec": False}).doprint(expr)).replace("**", "^")


def equation(left: str | sp.Expr, right: Any) -> sp.Eq:
    """left = right, for display only. A string on the left is a name."""
    right = sp.ImmutableMatrix(right) if isinstance(right, sp.MatrixBase) else right
    return sp.Eq(sp.Symbol(left) if isinstance(left, str) else left, right, evaluate=False)
