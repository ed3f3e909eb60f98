"""The time that each chapter takes to execute alone, in a fresh kernel."""

import time

from myst_nb.core.read import read_myst_markdown_notebook

from tools.execute import pages, run

if __name__ == "__main__":
    for page in pages():
        if page.parent.name == "papers":
            notebook = read_myst_markdown_notebook(page.read_text(encoding="utf-8"), path=page)
            start = time.perf_counter()
            run(notebook, page)
            print(f"{page.stem:44}{time.perf_counter() - start:6.0f} s", flush=True)
