"""Blocks as Markdown with a little HTML, which JupyterLab and the book render alike."""

import base64
import html
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from epiaudit.claims.claim import Claim, Claims, Verdict
from epiaudit.display.blocks import Block, Heading, Picture, Summary, Table
from epiaudit.display.prose import cell_content, display_latex, typeset
from epiaudit.display.symbols import expr_latex
from epiaudit.results import Folded, Formula

# Inline, because a notebook has no style sheet of ours. Each is dark enough to carry white text.
COLOURS: dict[Verdict, str] = {
    "confirmed": "#1b7349",
    "supported": "#1668a8",
    "corrected": "#9a5b00",
    "refuted": "#b3261e",
    "uncheckable": "#616975",
}
_MINUS = re.compile(r"(?:(?<=\de)|(?<![^\s(]))-(?=\d)")


def escape(text: str) -> str:
    """Text that neither Markdown, HTML nor MathJax will act on."""
    special = r"[\\$`*_{}\[\]<>&|~#@]|:(?=//)|(?<=www)\.|^[-+=%:(]|(?<=^\d)[.)](?= )"
    # MathJax reads the page after the entities are resolved, but not across an element.
    return re.sub(
        special,
        lambda match: ("<span>{}</span>" if match[0] in "\\$" else "{}").format(f"&#{ord(match[0])};"),
        re.sub(r"\s+", " ", text),
    )


def anchor(paper: str, id: str) -> str:
    """The id of the element that holds a claim's evidence. It has no dot, since the theme uses it as a selector."""
    return re.sub(r"[^\w-]", "-", f"claim-{paper}-{id}")


def badge(verdict: Verdict) -> str:
    """A verdict as a coloured label."""
    style = f"background-color:{COLOURS[verdict]};color:#fff;padding:1px 6px;border-radius:4px"
    return f'<span class="verdict" style="{style}">{verdict}</span>'


def _dollars(latex: str, block: bool) -> str:
    return f"$$\n{latex}\n$$" if block else "$" + latex.strip().replace("|", r"\vert ") + "$"


@dataclass(frozen=True)
class Markdown:
    """A renderer. `math` sets LaTeX inline or as a block, and `heading` is the HTML tag of a heading."""

    math: Callable[[str, bool], str] = _dollars
    heading: str = "h4"

    def render(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(filter(None, map(self.block, blocks)))

    def prose(self, text: str) -> str:
        # A minus sign, unlike a hyphen, keeps a number such as 1e-5 on one line.
        return typeset(text, lambda plain: escape(_MINUS.sub("−", plain)), lambda latex: self.math(latex, False))

    def block(self, block: Block) -> str:
        match block:
            case str():
                return self.prose(block.strip())
            case Formula(label, expr):
                lead = f"{self.prose(label)}:\n\n" if label else ""
                return lead + self.math(display_latex(expr), True)
            case Heading(text):
                return f"<{self.heading}>{escape(text)}</{self.heading}>"
            case Table(header, rows, digits):
                return pipe_table(map(self.prose, header), ([self.cell(cell, digits) for cell in row] for row in rows))
            case Folded(summary, blocks):
                title = html.escape(typeset(summary, str, lambda latex: re.sub(r"[\\{}_]|mathrm", "", latex)))
                return f'<details class="folded"><summary>{title}</summary>\n\n{self.render(blocks)}\n\n</details>'
            case Picture(png, alt):
                source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
                return f'<p><img alt="{html.escape(alt)}" src="{source}" width="640"></p>'
            case Claim():
                body = f"{self.title(block)}\n\n{self.render(block.evidence)}"
                return f'<div class="claim" {_frame(block)}>\n\n{body}\n\n</div>'
            case Claims():
                return "\n\n".join(['<div class="claims">', *map(self.row, block), "</div>"])
            case Summary(claims):
                tally = " ".join(f"{badge(v)}&nbsp;{n}&emsp;" for v, n in claims.counts.items() if n)
                return f"{len(claims)} claims: {tally}\n\n" + pipe_table(
                    ["Where", "Claim", "Verdict"], map(self.line, claims)
                )
        raise TypeError(f"{type(block).__name__} is not a block.")

    def cell(self, cell: Any, digits: int) -> str:
        content = cell_content(cell, digits)
        if isinstance(content, str):
            return self.prose(content)
        latex = expr_latex(content)
        return self.math(rf"\displaystyle {latex}" if r"\frac" in latex else latex, False)

    def title(self, claim: Claim) -> str:
        where = f"<strong>{self.prose(claim.where)}</strong> · " if claim.where else ""
        return f"{badge(claim.verdict)} {where}{self.prose(claim.statement)}"

    def row(self, claim: Claim) -> str:
        summary = f'<summary style="display:flex;cursor:pointer">\n\n{self.title(claim)} <small>evidence&nbsp;▾</small>'
        body = f"{summary}\n\n</summary>\n\n{self.render(claim.evidence)}"
        return f'<details class="claim" {_frame(claim)}>{body}\n\n</details>'

    def line(self, claim: Claim) -> list[str]:
        link = f'<a href="#{anchor(claim.paper, claim.id)}">{badge(claim.verdict)}</a>'
        return [self.prose(claim.where), self.prose(claim.statement), link]


def _frame(claim: Claim) -> str:
    style = f"border-left:4px solid {COLOURS[claim.verdict]};padding:2px 12px;margin:6px 0"
    return f'id="{anchor(claim.paper, claim.id)}" style="{style}"'


def pipe_table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Cells that are already Markdown, as a table."""
    titles = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in [titles, [":--"] * len(titles), *rows])
