"""The Sphinx extension that executes the chapters and draws the scoreboard and errata from their claims.

A line such as `<!-- scoreboard -->` or `<!-- errata oke2020 -->` is replaced by generated Markdown.
A link `[text](#claim-PAPER-ID)` leads to that claim from any page, and with no text shows its verdict.
"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.osutil import relative_uri

from epiaudit.display.markdown import anchor, badge
from tools import downloads, execute, ledger

_GENERATED = {"scoreboard": ledger.scoreboard, "claims": ledger.all_claims, "errata": ledger.errata}
_PLACEHOLDER = re.compile(rf"^<!-- ({'|'.join(_GENERATED)}) ?(\w*) -->$", re.MULTILINE)
_CLAIM_LINK = re.compile(r"\[([^\[\]]*)\]\(#(claim-[\w.-]+)\)")


class _Book:
    def configure(self, app: Sphinx, config: Any) -> None:
        folder = execute.cache_folder()
        config.nb_execution_cache_path = str(folder)
        try:
            self.notebooks = execute.executed(execute.pages(), folder)
        except execute.PageFailed as failure:
            raise SphinxError(str(failure)) from None
        self.ledger = ledger.collect(self.notebooks)
        self.anchors = {anchor(claim["paper"], claim["id"]): claim for claim in self.ledger.claims}

    def rewrite(self, app: Sphinx, docname: str, source: list[str]) -> None:
        def resolved(match: re.Match[str]) -> str:
            target = match[2].replace(".", "-")
            claim = self.anchors.get(target)
            if claim is None:
                logging.getLogger(__name__).warning(f"no chapter makes {match[2]}", location=docname)
                return match[1]
            page = relative_uri(f"{docname}.html", f"{claim['page']}.html")
            return f'<a href="{page}#{target}">{match[1] or badge(claim["verdict"])}</a>'

        text = _PLACEHOLDER.sub(lambda match: _GENERATED[match[1]](self.ledger, match[2]), source[0])
        text = _CLAIM_LINK.sub(resolved, text)
        if execute.ROOT / f"{docname}.md" in self.notebooks:
            text = re.sub(r"(?m)^# .*\n", lambda title: f"{title[0]}\n{self.banner(docname)}\n", text, count=1)
        source[0] = text

    def banner(self, docname: str) -> str:
        """What stands under a page's title: its downloads and, for a paper, the count of each verdict."""
        name = docname.rpartition("/")[2]
        files = {"notebook": "ipynb"} | ({"model file": "toml", "SBML": "xml"} if name in self.ledger.names else {})
        links = (
            f'<a download href="{relative_uri(docname, f"downloads/{name}.{suffix}")}">{text}</a>'
            for text, suffix in files.items()
        )
        lines = [f"Download: {' · '.join(links)}"]
        if name in self.ledger.names:
            lines.insert(0, f'{ledger.tally(self.ledger, name)}&ensp; <a href="../errata/{name}.html">Errata</a>')
        return f'<p class="banner">{"<br>".join(lines)}</p>'

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error is None and app.builder.format == "html":
            downloads.write(Path(app.outdir), self.ledger, self.notebooks)


def _name_solutions(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        if "tag_solution" in cell["classes"]:
            cell["prompt_show"], cell["prompt_hide"] = "Show the solution", "Hide the solution"


def setup(app: Sphinx) -> None:
    book = _Book()
    app.connect("config-inited", book.configure)
    # Any page may quote any chapter's verdicts, so none can be kept from an earlier build.
    app.connect("env-get-outdated", lambda app, env, *changes: sorted(env.found_docs))
    app.connect("source-read", book.rewrite)
    app.connect("doctree-read", _name_solutions)
    app.connect("build-finished", book.finish)
