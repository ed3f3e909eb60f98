"""One statement of a paper, with its verdict."""

from dataclasses import dataclass
from typing import Literal, get_args

from epiaudit.results import Evidence, Result

Verdict = Literal["confirmed", "supported", "corrected", "refuted", "uncheckable"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


@dataclass(frozen=True, repr=False)
class Claim(Result):
    """A statement, where the paper makes it, the computed verdict, and the evidence for that verdict."""

    paper: str
    id: str
    where: str
    statement: str
    verdict: Verdict
    evidence: Evidence

    def __repr__(self) -> str:
        return f"<Claim {self.id}: {self.verdict}>"

    @property
    def is_error(self) -> bool:
        """Whether the paper is shown to be wrong here."""
        return self.verdict in ("corrected", "refuted")
