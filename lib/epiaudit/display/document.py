"""Turn anything that the library returns into blocks."""

import pkgutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import sympy as sp

from epiaudit.display.blocks import Block, describe
from epiaudit.results import Formula, Result

_MODULES = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
# These bring in numba or pandas. No result of theirs can exist until its own module is loaded.
_SLOW_TO_IMPORT = {"control": "epiaudit.control.solver", "fit": "epiaudit.fitting.cases"}


@dataclass(frozen=True, repr=False)
class Document(Result):
    """Blocks that were put together for showing."""

    blocks: Sequence[Block]


def load_presenters(prefix: str) -> None:
    """Import the modules of this folder that register a description or a plot for each kind of result."""
    for name in _MODULES:
        source = _SLOW_TO_IMPORT.get(name.removeprefix(prefix), __name__)
        if name.startswith(prefix) and source in sys.modules:
            import_module(f"epiaudit.display.{name}")


def blocks_of(item: Any) -> list[Block]:
    """The blocks that present a result, a sentence or a sympy expression."""
    if isinstance(item, Document):
        return list(item.blocks)
    if isinstance(item, Block):
        return [item]
    if isinstance(item, sp.Basic | sp.MatrixBase):
        return [Formula("", item)]
    load_presenters("describe_")
    return describe(item)
