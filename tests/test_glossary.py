"""The glossary keeps up with the manual and the schemas."""

import re
from pathlib import Path

from schemas import vocabulary
from schemas.designs import DESIGN_TRAITS
from schemas.inputs import INPUTS

ROOT = Path(__file__).parents[1]
GLOSSARY = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
TERMS = " ".join(re.findall(r"^\| (.+?) \|", GLOSSARY, re.MULTILINE))
CAPITALS = re.compile(r"\b([A-Z]{2,})s?\b")
CODE_BLOCK = re.compile(r"^```.*?^```|^    [^\n]*", re.MULTILINE | re.DOTALL)
PLAIN_WORDS = {"EXPLAIN", "PATH", "PIVOT", "README", "SELECT", "TIME"}
EXAMPLE_NAMES = {"AWAY", "COAST", "DESERT", "FALLS", "HARBOR", "HOME", "MESA", "RIVER", "TRADER"}


def unexplained(text):
    """Capitals in prose that the glossary lacks. A name from one of the page's own examples is no abbreviation."""
    examples = " ".join(CODE_BLOCK.findall(text))
    prose = re.sub(r"`[^`]*`|https?://\S+", "", CODE_BLOCK.sub("", text))
    known = {*CAPITALS.findall(f"{TERMS} {examples}"), *PLAIN_WORDS, *EXAMPLE_NAMES}
    return sorted(set(CAPITALS.findall(prose)) - known)


def test_an_unknown_abbreviation_is_found():
    page = "FMM pays VERs at a LAP, and `CODE` pays XYZs in NORTH.\n\n    area\n    NORTH\n\nSo does QRS."
    assert unexplained(page) == ["QRS", "XYZ"]


def test_every_abbreviation_in_the_manual_is_explained():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    missing = {page.name: unexplained(page.read_text(encoding="utf-8")) for page in pages}
    missing = {name: words for name, words in missing.items() if words}
    assert missing == {}, "add each to docs/glossary.md, or to EXAMPLE_NAMES if it is a name"


def test_every_product_market_design_and_role_is_explained():
    products = {*vocabulary.BID_PRODUCTS, *vocabulary.PRICED_PRODUCTS, *vocabulary.REQUIREMENT_PRODUCTS}
    roles = next(column.choices for column in INPUTS["areas"].columns if column.name == "role")
    declared = {*products, *vocabulary.MARKETS, *vocabulary.INPUT_MARKETS, *DESIGN_TRAITS, *roles}
    assert declared - set(re.findall(r"`(\w+)`", TERMS)) == set()
