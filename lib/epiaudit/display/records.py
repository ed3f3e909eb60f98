"""Claims and reports as plain data, for JSON and CSV."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from epiaudit.claims.claim import Claim
from epiaudit.claims.report import Report
from epiaudit.display.markdown import Markdown
from epiaudit.display.prose import plain
from epiaudit.display.symbols import expr_text

CLAIM_FIELDS = ("paper", "id", "where", "statement", "verdict", "evidence")


def claim_record(claim: Claim, rich: bool = False) -> dict[str, Any]:
    """A claim as plain text; with `rich`, also as Markdown under the key "markdown"."""
    evidence = " ".join(plain(item) + ("" if isinstance(item, str) else ".") for item in claim.evidence)
    texts = (claim.paper, claim.id, plain(claim.where), plain(claim.statement), claim.verdict, evidence)
    record: dict[str, Any] = dict(zip(CLAIM_FIELDS, texts, strict=True))
    if rich:
        markdown = Markdown()
        record["markdown"] = {
            "where": markdown.prose(claim.where),
            "statement": markdown.prose(claim.statement),
            "evidence": markdown.render(claim.evidence),
        }
    return record


def claims_csv(records: Iterable[Mapping[str, Any]]) -> str:
    """Claim records as CSV. A cell that a spreadsheet would run as a formula starts with an apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(CLAIM_FIELDS)
    for record in records:
        cells = (str(record[field]) for field in CLAIM_FIELDS)
        writer.writerow("'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell for cell in cells)
    return stream.getvalue()


def report_record(report: Report) -> dict[str, Any]:
    """The JSON of `epiaudit check`. Every null has its reason under "reasons"."""
    raise NotImplementedError
