"""Where the tests find their models."""

from pathlib import Path

import pytest

import epiaudit as ea

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SITE = ROOT / "_build" / "html"
PAPERS = ("adeniyi2019", "oke2020", "adeniyi2023", "ayalew2024", "ochigbo2024")


def case(name):
    """A model from another publication, with its published answers."""
    return ea.load(CASES / f"{name}.toml")


needs_site = pytest.mark.skipif(not (SITE / "claims.json").exists(), reason="the book is not built: run `make book`")
