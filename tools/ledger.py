"""The claims of every chapter, and the Markdown of the pages that are drawn from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from epiaudit.claims.claim import VERDICTS
from epiaudit.display.markdown import anchor, badge, pipe_table
from tools.execute import ROOT


@dataclass(frozen=True)
class Ledger:
    """Claim records in the book's order, each with the `page` that holds its evidence, and the papers' names."""

    claims: list[dict[str, Any]]
    names: dict[str, str]

    def of(self, paper: str, *verdicts: str) -> list[dict[str, Any]]:
        """A paper's claims: all, or those with one of the verdicts."""
        return [c for c in self.claims if c["paper"] == paper and c["verdict"] in (verdicts or VERDICTS)]


def collect(notebooks: Mapping[Path, NotebookNode]) -> Ledger:
    """Read the claims from the last audit that each page of a paper displays, companion pages included."""
    claims, names = [], {}
    chapters = [page for page in notebooks if page.parent.name == "papers"]
    for page in sorted(chapters, key=lambda page: (page.stem.partition("-")[0][-4:], page.stem)):
        cells, paper = notebooks[page].cells, page.stem.partition("-")[0]
        notes = [out.get("metadata", {}).get("epiaudit") for cell in cells for out in cell.get("outputs", ())]
        audits = [note["claims"] for note in notes if note]
        docname = page.relative_to(ROOT).with_suffix("").as_posix()
        claims += [{**claim, "page": docname} for claim in (audits[-1] if audits else ())]
        if audits and page.stem == paper:
            names[paper] = cells[0].source.strip().splitlines()[0].lstrip("# ").partition(":")[0]
    anchors = [anchor(claim["paper"], claim["id"]) for claim in claims]
    if twice := {name for name in anchors if anchors.count(name) > 1}:
        raise ValueError(f"Two pages make the same claim: {', '.join(sorted(twice))}")
    return Ledger(claims, names)


def link(claim: Mapping[str, Any], text: str = "") -> str:
    """A link to a claim's evidence, which the build resolves. With no text, it shows the verdict."""
    return f"[{text}](#{anchor(claim['paper'], claim['id'])})"


def _table(header: Iterable[str], rows: Iterable[Iterable[str]], name: str) -> str:
    return f'<div class="{name}">\n\n{pipe_table(header, rows)}\n\n</div>'


def tally(ledger: Ledger, paper: str) -> str:
    """One line with the count of each verdict."""
    counts = (f"{badge(v)}&nbsp;{len(ledger.of(paper, v))}" for v in VERDICTS if ledger.of(paper, v))
    return f"{len(ledger.of(paper))} claims: {'&ensp; '.join(counts)}"


def scoreboard(ledger: Ledger, argument: str = "") -> str:
    """Papers against verdicts. Each count opens the list of those claims."""

    def count(paper: str, verdict: str) -> str:
        number = sum(paper in ("", c["paper"]) and verdict in ("", c["verdict"]) for c in ledger.claims)
        return f'<a href="claims.html?paper={paper}&amp;verdict={verdict}">{number}</a>' if number else "0"

    titles = {paper: f"[{name}](/book/papers/{paper}.md)" for paper, name in ledger.names.items()}
    rows = [[title, *(count(p, v) for v in (*VERDICTS, ""))] for p, title in {**titles, "": "All"}.items()]
    return _table(["Paper", *map(badge, VERDICTS), "All"], rows, "scoreboard")


def all_claims(ledger: Ledger, argument: str = "") -> str:
    """Every claim on a line, under the filters that _static/book.js works."""

    def menu(name: str, options: Mapping[str, str]) -> str:
        entries = "".join(f'<option value="{key}">{text}</option>' for key, text in {"": "all", **options}.items())
        return f'<label>{name.title()} <select name="{name}">{entries}</select></label>'

    menus = menu("paper", ledger.names) + menu("verdict", {verdict: verdict for verdict in VERDICTS})
    rows = [
        [
            f'<span data-paper="{c["paper"]}" data-verdict="{c["verdict"]}">{ledger.names[c["paper"]]}</span>,'
            f" {c['markdown']['where']}",
            c["markdown"]["statement"],
            link(c),
        ]
        for c in ledger.claims
    ]
    filters = f'<form class="claim-filter">{menus}<output>{len(rows)} claims</output></form>'
    return f"{filters}\n\n" + _table(["Where", "Claim", "Verdict"], rows, "all-claims")


def errata(ledger: Ledger, paper: str) -> str:
    """A paper's errors with their evidence in full, then what could not be checked."""

    def entries(verdict: str) -> str:
        return "\n\n".join(
            f'<div class="erratum">\n\n<strong>{number}. {c["markdown"]["where"]}.</strong>'
            f" {c['markdown']['statement']} {link(c)}\n\n{c['markdown']['evidence']}\n\n</div>"
            for number, c in enumerate(ledger.of(paper, verdict), 1)
        )

    sections = {
        "refuted": "Statements that do not hold",
        "corrected": "Formulas and numbers to correct",
        "uncheckable": "What we could not check",
    }
    held = len(ledger.of(paper, "confirmed", "supported"))
    opening = (
        f"Of the {len(ledger.of(paper))} claims that [the chapter](/book/papers/{paper}.md) checks, {held} are"
        " confirmed or supported. The rest are below, and each verdict links to the code that computes it."
        " We read a machine-extracted copy of the text, without its figures. Where one misread symbol would"
        " explain a difference the entry says so: compare it with the published page first."
    )
    return "\n\n".join([opening, *(f"## {t}\n\n{entries(v)}" for v, t in sections.items() if entries(v))])
