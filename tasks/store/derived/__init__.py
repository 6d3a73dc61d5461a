"""The views that say who gains. They store nothing, so they also cover the days that an earlier release settled."""

from functools import cache
from pathlib import Path

from schemas.results.gains import GAINS
from schemas.table import MONEY
from schemas.vocabulary import PHYSICAL_KINDS, VIRTUAL_KINDS
from tasks.store.quoting import literal

_TERMS = {
    "forever": str(2**60),
    "money": f"DECIMAL({MONEY.precision}, {MONEY.scale})",
    "physical_kinds": ", ".join(map(literal, PHYSICAL_KINDS)),
    "virtual_kinds": ", ".join(map(literal, VIRTUAL_KINDS)),
}
_INPUTS_BESIDE = {"history": "history_inputs", "main": "inputs"}


@cache
def derived_queries(schema: str) -> dict[str, str]:
    """Each view's query over `main` or `history`. A view comes after those that it reads."""
    terms = _TERMS | {"results": schema, "inputs": _INPUTS_BESIDE[schema]}
    terms["places"] = _query("places", terms)
    return {name: _query(name, terms) for name in GAINS}


def _query(name: str, terms: dict[str, str]) -> str:
    return Path(__file__).with_name(f"{name}.sql").read_text(encoding="utf-8").format_map(terms)
