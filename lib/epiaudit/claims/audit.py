"""The record of one paper's claims. Each method computes a verdict; none takes one."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from epiaudit.claims import compare
from epiaudit.claims.claim import Claim, Claims
from epiaudit.claims.equilibria import judge_at_endemic
from epiaudit.claims.printed import judge_printed, statement_of
from epiaudit.errors import InputError, suggestion
from epiaudit.model.model import Model, Value
from epiaudit.results import Decision, Result, literal


class Audit(Result):
    """Collects the claims made about a model. A claim made again under the same id replaces the earlier one.

    Every method takes the claim's `id`, `where` the paper makes it, and the `statement` in your own words.
    A `note` is added to the evidence. `assumed` names the inputs of our own that a number rests on:
    pass `model.assumed(...)`, or `()` when the paper gives them all.
    """

    def __init__(self, model: Model) -> None:
        self._file = self.model = model
        if model.control:  # a formula of the controlled system may use that system's shorthand
            self.let(**{k: meaning for k, meaning in model.control.definitions.items() if k not in model.definitions})
        self._claims: dict[str, Claim] = {}
        self._recent: list[str] = []

    def __repr__(self) -> str:
        return f"<Audit of {self.model.name}: {len(self._claims)} claims>"

    def __getitem__(self, id: str) -> Claim:
        if id not in self._claims:
            raise InputError(f"No claim has the id '{id}'.{suggestion(id, self._claims)}")
        return self._claims[id]

    def claims(self, *ids: str) -> Claims:
        """The claims so far: all, or those with these ids. "adjoints" also selects "adjoints.S"."""
        return Claims(tuple(self._claims[id] for id in _select(self._claims, ids, "claim")))

    def recent(self) -> Claim | Claims:
        """The claims made since the last call, to end a cell on: a card for one, a table for several."""
        made, self._recent = [self._claims[id] for id in dict.fromkeys(self._recent)], []
        return made[0] if len(made) == 1 else Claims(tuple(made))

    def let(self, **names: Value | None) -> None:
        """Add the paper's further shorthand to `model`, as `Model.with_definitions` does."""
        self.model = self.model.with_definitions(**names)

    def printed(self, *ids: str) -> Claim | Claims:
        """Judge entries of the model file's [printed] table: all, or those selected as in `claims`."""
        made = []
        for id in _select(self.model.printed, ids, "[printed] entry"):
            entry = self.model.printed[id]
            finding = judge_printed(self._file, id).noting(literal(entry.about))
            made.append(self._add(id, literal(entry.where), statement_of(self.model, id), finding))
        return made[0] if len(ids) == 1 and ids[0] in self.model.printed else Claims(tuple(made))

    def formula(
        self,
        id: str,
        where: str,
        statement: str,
        *,
        printed: Any,
        derived: Any,
        endemic: Value | None = None,
        note: str = "",
    ) -> Claim:
        """A printed formula or matrix against the derived one: confirmed by an identity, or corrected.

        With `endemic`, both are formulas for that quantity which need hold only at the endemic states.
        """
        model = self.model
        if endemic is None:
            written = model.as_written(printed)
            finding = compare.judge_formula(model, model.expr(printed), model.expr(derived), written, derived)
        else:
            sides = (model.as_written(side) for side in (endemic, printed, derived))
            finding = judge_at_endemic(self._file, model, *sides)
        return self._add(id, where, statement, finding.noting(note))

    def number(
        self,
        id: str,
        where: str,
        statement: str,
        *,
        printed: str,
        computed: float,
        assumed: Collection[str],
        note: str = "",
    ) -> Claim:
        """A printed number, as text with its digits, against the computed one."""
        if not np.isfinite(float(computed)):
            raise InputError(f"Claim '{id}': the computed value is {computed}, not a number.")
        return self._add(id, where, statement, compare.judge_number(printed, computed, assumed).noting(note))

    def theorem(self, id: str, where: str, statement: str, decision: Decision, *, note: str = "") -> Claim:
        """A general statement, by a Decision from `identity`, `inequality`, `counterexample` and the like."""
        if not isinstance(decision, Decision):
            raise InputError(f"Claim '{id}': expected a Decision, not {type(decision).__name__}.")
        return self._add(id, where, statement, compare.judge_decision(decision).noting(note))

    def observation(
        self, id: str, where: str, statement: str, *, holds: bool, evidence: str, assumed: Collection[str]
    ) -> Claim:
        """What the paper says of a figure or a ranking. `holds` is the outcome of a numerical test of it."""
        if not isinstance(holds, bool | np.bool_):
            raise InputError(f"Claim '{id}': 'holds' must be true or false, not {type(holds).__name__}.")
        return self._add(id, where, statement, compare.judge_observation(bool(holds), evidence, assumed))

    def uncheckable(self, id: str, where: str, statement: str, *, missing: str) -> Claim:
        """A claim that needs something unpublished or illegible. `missing` says what."""
        return self._add(id, where, statement, compare.Finding("uncheckable", (missing,)))

    def _add(self, id: str, where: str, statement: str, finding: compare.Finding) -> Claim:
        if not re.fullmatch(r"[\w.-]+", id):
            raise InputError(f"The claim id {id!r} may hold only letters, digits, '_', '.' and '-'.")
        self._claims[id] = Claim(self.model.name, id, where, statement, *finding)
        self._recent.append(id)
        return self._claims[id]


def _select(available: Iterable[str], ids: tuple[str, ...], kind: str) -> list[str]:
    chosen = [] if ids else list(available)
    for id in ids:
        matches = [key for key in available if key == id or key.startswith(f"{id}.")]
        if not matches:
            raise InputError(f"No {kind} has the id '{id}'.{suggestion(id, available)}")
        chosen += matches
    return list(dict.fromkeys(chosen))
