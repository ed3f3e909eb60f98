"""A verdict on each kind of entry in a model file's [printed] table."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from epiaudit.algebra.identity import identity
from epiaudit.algebra.tidy import tidy
from epiaudit.claims.compare import Finding, agrees, judge_formula, judge_number
from epiaudit.control.pontryagin import pontryagin
from epiaudit.dynamics.bifurcation import bifurcation
from epiaudit.dynamics.disease_free import disease_free
from epiaudit.dynamics.endemic import endemic_states
from epiaudit.dynamics.sensitivity import sensitivity
from epiaudit.dynamics.stability import jacobian
from epiaudit.dynamics.threshold import next_generation, r0
from epiaudit.errors import NotComputable
from epiaudit.model.model import Model
from epiaudit.model.parts import located
from epiaudit.model.printed import printed_number
from epiaudit.results import Formula, number_text, point_text

_SQUARED = (
    "The paper's `R0` is the square of the spectral radius, a common convention with the same threshold."
)


def judge_printed(model: Model, id: str) -> Finding:
    """The verdict on one entry. What cannot be derived leaves the entry uncheckable, with the reason."""
    kind, _, name = id.partition(".")
    try:
        with located(model.file, f"printed.{id}"):
            finding = _KINDS[kind][1](_Entry(model, id, name))
    except NotComputable as reason:
        return Finding("uncheckable", (f"There is nothing to compare it with: {reason}.",))
    undefined = ", ".join(f"`{name}`" for name in model.printed[id].undefined)
    return finding.noting(f"The paper does not define {undefined}." if undefined else "")


def statement_of(model: Model, id: str) -> str:
    """What an entry claims, as a sentence."""
    kind, _, name = id.partition(".")
    return _KINDS[kind][0].format(name=name, content=model.printed[id].content)


class _Entry:
    """One entry, read in the system that it speaks of."""

    def __init__(self, model: Model, id: str, name: str = "") -> None:
        self.id, self.name, self.printed = id, name, model.printed[id]
        self.written = model.as_written(self.printed.content, ("R0", "R_0", *self.printed.undefined, *_WORDS))
        used = {symbol.name for symbol in model.expr(self.written).free_symbols} | {name}
        idle = set(model.controls) - set(model.parameters)
        controlled = id.startswith(("adjoints", "controls")) or used & idle
        self.model = model.controlled() if controlled else model
        # A formula that mentions no control speaks of the model without them.
        held = () if used & set(model.controls) or controlled else set(model.controls) - idle
        self.held = {model.symbols[u]: model.parameters[u].formula or sp.S.Zero for u in held}

    def expr(self) -> Any:
        expr = self.model.expr(self.written)
        own = {s for s in expr.free_symbols if s.name in ("R0", "R_0") and s.name not in self.model.symbols}
        if not own:
            return expr
        threshold = _r0_formula(self.model) ** (1 if self.id == "R0" else _convention(self.model))
        return expr.xreplace(dict.fromkeys(own, threshold.xreplace(self.held)))

    def at_disease_free(self, expr: Any) -> Any:
        """Papers leave S and N standing in a formula that holds at the disease-free state."""
        if not expr.has(*self.model.symbols_of(self.model.states)):
            return expr
        formulas = _known(disease_free(self.model).formulas, "the disease-free state")
        return expr.xreplace({self.model.symbols[x]: f for x, f in formulas.items()}).xreplace(self.held)

    def against(self, derived: Any) -> Finding:
        printed = self.at_disease_free(self.expr())
        return judge_formula(self.model, printed, derived.xreplace(self.held), self.written)


def _known(result: Any, what: str) -> Any:
    if result is None:
        raise NotComputable(f"{what} has no closed form")
    return result


def _r0_formula(model: Model) -> sp.Expr:
    return _known(next_generation(model).formula, "`R0`")


def _convention(model: Model) -> int:
    """2 where the paper's R0 is the square of ours, else 1."""
    if "R0" not in model.printed:
        return 1
    entry = _Entry(model, "R0")
    formula = next_generation(entry.model).formula
    if formula is None:
        return 1
    square = identity(entry.model, entry.at_disease_free(entry.expr()), formula.xreplace(entry.held) ** 2)
    return 2 if square.outcome in ("proved", "unrefuted") else 1


def _r0(entry: _Entry) -> Finding:
    model, threshold = entry.model, next_generation(entry.model)
    if threshold.formula is None and threshold.value is not None:
        return _r0_in_numbers(entry)
    if _convention(model) == 2:
        return entry.against(_r0_formula(model) ** 2).noting(_SQUARED)
    finding = entry.against(_r0_formula(model))
    if finding.verdict != "corrected" or not _same_threshold(entry):
        return finding
    note = "Both equal 1 at the same parameter values, so the threshold is right."
    if not threshold.inferred:
        return finding.noting(note)
    advice = (
        "The paper may count other terms as new infections than we inferred: give them in [new_infections]."
    )
    return Finding("uncheckable", (*finding.evidence, note, advice))


def _same_threshold(entry: _Entry) -> bool:
    try:
        crossing = bifurcation(entry.model)
        critical = entry.model.expr(crossing.formulas.critical).xreplace(entry.held)
    except NotComputable:
        return False
    at_one = entry.at_disease_free(entry.expr()).xreplace({entry.model.symbols[crossing.parameter]: critical})
    return identity(entry.model, at_one, 1).outcome == "proved"


def _r0_in_numbers(entry: _Entry) -> Finding:
    """With no closed form to compare, a difference at the given values still decides; agreement does not."""
    model = entry.model
    printed, ours = model.value(entry.expr(), disease_free(model).values), r0(model)
    match = any(abs(printed - value) <= 1e-8 * value for value in (ours, ours**2))
    both = f"At the given values the formula is {number_text(printed, 6)}, and the spectral radius of the"
    both += f" next-generation matrix is {number_text(ours, 6)}. We have no closed form to compare it with."
    return Finding("supported" if match else "corrected", (Formula("Printed", entry.written), both))


def _threshold_inputs(model: Model) -> Any:
    """Our own inputs among those that R0 depends on."""
    formula = next_generation(model).formula
    return model.assumed(*model.symbols_of(_rates(model)) if formula is None else [formula])


def _rates(model: Model) -> list[str]:
    return [name for name in model.parameters if model.rhs.has(model.symbols[name])]


def _r0_value(entry: _Entry) -> Finding:
    model, text = entry.model, entry.printed.content
    value, assumed = r0(model), _threshold_inputs(model)
    may_be_square = "R0" not in model.printed and agrees(text, value**2)
    if not agrees(text, value) and (may_be_square or _convention(model) == 2):
        return judge_number(text, value**2, assumed).noting(_SQUARED)
    return judge_number(text, value, assumed)


def _cost_value(entry: _Entry) -> Finding:
    from epiaudit.control.solver import optimal_control  # loading the compiler takes a second

    model, text = entry.model, entry.printed.content
    intervals, cost = 400, optimal_control(model).cost
    for _ in range(3):  # refine until our own error cannot move the printed digits
        intervals *= 2
        cost, error = (finer := optimal_control(model, intervals=intervals).cost), abs(finer - cost)
        if agrees(text, cost - error) == agrees(text, cost) == agrees(text, cost + error):
            return judge_number(text, cost, model.assumed())
    raise NotComputable(f"our cost, {number_text(cost, 8)}, is not settled to the printed digits")


def _direction(entry: _Entry) -> Finding:
    model = entry.model
    if not model.has_values:
        decision = bifurcation(model).always_forward
        if decision.outcome != "proved":
            raise NotComputable("the direction depends on parameter values, and the model file gives none")
        return Finding("confirmed" if entry.printed.content == "forward" else "refuted", decision.evidence)
    result = bifurcation(model)
    evidence = (
        f"At the given values, with `{result.parameter}` = {number_text(result.critical_value)} so that `R0` = 1,"
        f" the centre-manifold coefficients are a = {number_text(result.a)} and b = {number_text(result.b)}:"
        f" the bifurcation is {result.direction}."
    )
    holds = result.direction == entry.printed.content
    ours = [name for name in model.assumed(*_rates(model)) if name != result.parameter]
    if ours:
        rests = f"This rests on inputs that we assumed: {', '.join(f'`{name}`' for name in ours)}."
        return Finding("supported" if holds else "uncheckable", (evidence, rests))
    return Finding("confirmed" if holds else "refuted", (evidence,))


def _formula_or_number(entry: _Entry, formula: Any, value: Callable[[], float], assumed: Any) -> Finding:
    """A printed number is compared to its precision, unless it is the whole answer, as 0 or 1 can be."""
    text = entry.printed.content
    number = printed_number(text)
    whole = number is not None and number == int(number) and "." not in text
    if formula is not None and formula.is_number and number is not None:
        exact = entry.against(formula)
        return exact if whole or exact.verdict == "confirmed" else judge_number(text, float(formula), ())
    if number is None or not entry.model.has_values:
        if number is not None:
            raise NotComputable("the model file gives no parameter values")
        return entry.against(_known(formula, "it"))
    return judge_number(text, value(), assumed)


def _disease_free(entry: _Entry) -> Finding:
    state = disease_free(entry.model)
    formula = state.formulas[entry.name] if state.formulas else None
    assumed = entry.model.assumed(*_rates(entry.model) if formula is None else [formula])
    return _formula_or_number(entry, formula, lambda: _known(state.values, "it")[entry.name], assumed)


def _sensitivity(entry: _Entry) -> Finding:
    model, factor = entry.model, _convention(entry.model)
    indices = sensitivity(model)
    formula = factor * indices.formulas.get(entry.name, sp.S.Zero) if indices.formulas else None
    finding = _formula_or_number(
        entry, formula, lambda: factor * indices.values.get(entry.name, 0.0), _threshold_inputs(model)
    )
    return finding.noting(_SQUARED if factor == 2 else "")


def _printed_endemic(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The printed endemic state, with each state that a formula uses replaced by its own formula."""
    missing = [state for state in model.states if f"endemic.{state}" not in model.printed]
    if missing:
        raise NotComputable(f"[printed.endemic] has no formula for {', '.join(missing)}")
    state = {model.symbols[x]: _Entry(model, f"endemic.{x}").expr() for x in model.states}
    for _ in model.states:
        state = {x: formula.xreplace(state) for x, formula in state.items()}
        if not any(formula.has(*state) for formula in state.values()):
            return state
        if sum(sp.count_ops(formula) for formula in state.values()) > 2000:
            break
    raise NotComputable("the formulas of [printed.endemic] depend on each other")


def _endemic(entry: _Entry) -> Finding:
    model, text = entry.model, entry.printed.content
    shown = Formula("Printed", entry.written)
    if printed_number(text) is None:
        try:
            state = _printed_endemic(model)
            proved = identity(model, model.rhs.xreplace(entry.held).xreplace(state), sp.zeros(len(state), 1))
            if proved.outcome == "proved" and any(state[x] != 0 for x in model.symbols_of(model.infected)):
                return Finding(
                    "confirmed", (shown, "The printed state makes every equation identically zero.")
                )
        except NotComputable:
            pass
    states = [equilibrium.state for equilibrium in endemic_states(model).equilibria]
    if not states:
        raise NotComputable("it is not an identity, and at the given values there is no endemic state")
    gaps = [abs(model.value(entry.expr(), state) - state[entry.name]) for state in states]
    nearest = states[gaps.index(min(gaps))]
    if printed_number(text) is not None:
        return judge_number(text, nearest[entry.name], model.assumed(*_rates(model)))
    value = number_text(model.value(entry.expr(), nearest), 6)
    evidence = f"At the given values the formula is {value}. The endemic state has {point_text(nearest)}."
    return Finding("supported" if min(gaps) <= 1e-8 * nearest[entry.name] else "corrected", (shown, evidence))


def _endemic_jacobian(entry: _Entry) -> Finding:
    model = entry.model
    state = _printed_endemic(model)
    if (
        identity(model, model.rhs.xreplace(entry.held).xreplace(state), sp.zeros(len(state), 1)).outcome
        != "proved"
    ):
        raise NotComputable("the state in [printed.endemic] is not confirmed")
    derived = jacobian(model).xreplace(entry.held).xreplace(state)
    return judge_formula(model, entry.expr().xreplace(state), derived, entry.written)


def _linearised(entry: _Entry) -> Finding:
    """F, V or the whole Jacobian at the disease-free state, over the states that the paper uses."""
    model = entry.model
    states = entry.printed.states or (model.states if entry.id == "jacobian" else model.infected)
    rates = sp.Matrix([model.rhs[model.states.index(state)] for state in states])
    if entry.id != "jacobian":
        terms = next_generation(model).new_infections
        new = sp.Matrix([model.expand(sp.S(terms.get(state, 0))) for state in states])
        rates = new if entry.id == "F" else new - rates
    return entry.against(entry.at_disease_free(rates.jacobian(model.symbols_of(states))))


def _adjoint(entry: _Entry) -> Finding:
    return judge_formula(
        entry.model, entry.expr(), pontryagin(entry.model).adjoints[entry.name], entry.written
    )


def _control_law(entry: _Entry) -> Finding:
    model, conditions = entry.model, pontryagin(entry.model)
    gradient = conditions.gradients[entry.name]
    if entry.name in conditions.laws and not conditions.laws[entry.name].has(
        *model.symbols_of(model.controls)
    ):
        return judge_formula(model, entry.expr(), conditions.laws[entry.name], entry.written)
    # With coupled controls or no closed form, the law is right when it makes dH/du vanish.
    residual = gradient.xreplace({model.symbols[entry.name]: entry.expr()})
    others = [u for u in model.controls if u != entry.name and f"controls.{u}" in model.printed]
    jointly = residual.xreplace({model.symbols[u]: _Entry(model, f"controls.{u}").expr() for u in others})
    decisions = [identity(model, candidate) for candidate in (residual, jointly)]
    shown = (Formula("Printed", entry.written), Formula("It should be a root of", tidy(model, gradient)))
    if any(decision.outcome == "proved" for decision in decisions):
        return Finding("confirmed", (*shown, "It is, identically."))
    wrong = all(decision.outcome == "disproved" for decision in decisions)
    return Finding("corrected" if wrong else "supported", (*shown, *decisions[0].evidence))


_WORDS = ("forward", "backward")
_KINDS: dict[str, tuple[str, Callable[[_Entry], Finding]]] = {
    "R0": ("The formula for `R0`.", _r0),
    "R0_value": ("`R0` is {content}.", _r0_value),
    "direction": ("The bifurcation at `R0` = 1 is {content}.", _direction),
    "cost_value": ("The optimal cost is {content}.", _cost_value),
    "disease_free": ("`{name}` at the disease-free state.", _disease_free),
    "endemic": ("`{name}` at the endemic state.", _endemic),
    "sensitivity": ("The sensitivity index of `R0` to `{name}`.", _sensitivity),
    "F": ("The matrix `F` of new infections.", _linearised),
    "V": ("The matrix `V` of transitions.", _linearised),
    "jacobian": ("The Jacobian at the disease-free state.", _linearised),
    "endemic_jacobian": ("The Jacobian at the endemic state.", _endemic_jacobian),
    "adjoints": ("The adjoint equation of `{name}`.", _adjoint),
    "controls": ("The control law for `{name}`.", _control_law),
}
