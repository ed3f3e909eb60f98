"""One statement of a paper with its verdict, and a list of them."""

from collections import Counter
from collections.abc import Iterator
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


@dataclass(frozen=True, repr=False)
class Claims(Result):
    """Several claims, shown as one table whose rows open on their evidence."""

    claims: tuple[Claim, ...]

    def __iter__(self) -> Iterator[Claim]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    def __repr__(self) -> str:
        return f"<{len(self)} claims>"

    @property
    def counts(self) -> dict[Verdict, int]:
        """How many claims have each verdict."""
        tally = Counter(claim.verdict for claim in self)
        return {verdict: tally[verdict] for verdict in VERDICTS}
