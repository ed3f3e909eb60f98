"""Blocks as one web page that needs no script, font or network: the mathematics is MathML."""

import html
import re
from collections.abc import Iterable
from pathlib import Path

from latex2mathml.converter import convert
from markdown_it import MarkdownIt

from epiaudit.display.blocks import Block
from epiaudit.display.markdown import Markdown

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, blocks: Iterable[Block]) -> str:
    """A complete HTML document."""
    formulas: list[str] = []

    def hold(latex: str, block: bool) -> str:
        """Keep the mathematics away from the Markdown parser. No prose can spell this tag."""
        mathml = convert(latex.replace(r"\displaystyle ", ""), display="block" if block else "inline")
        mathml = mathml.replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
        mathml = mathml.replace("<mtable", '<mtable displaystyle="true"')
        formulas.append(f'<span class="formula">{mathml}</span>' if block else mathml)
        return f"&#8203;<formula-{len(formulas) - 1}>"

    body = MarkdownIt("commonmark").enable("table").render(Markdown(hold, "h2").render(blocks))
    body = re.sub(r"\u200b<formula-(\d+)>", lambda match: formulas[int(match[1])], body)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="generator" content="epiaudit">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}</style>\n"
        f"<main>\n<h1>{html.escape(title)}</h1>\n{body}</main>\n</html>\n"
    )
