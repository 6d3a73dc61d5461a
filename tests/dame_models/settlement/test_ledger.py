import re
from decimal import Decimal
from pathlib import Path

import pytest

from dame_models.settlement import CHARGES, charges_markdown, ledger
from dame_models.settlement.lines import NO_LINES
from schemas.errors import RunError
from tests.dame_models.settlement.stated import Stated, amounts, simple


def test_rounding_takes_what_rounding_moved_and_nothing_else():
    market = Stated(interval_minutes=60).load(3).award("L", 3).area_load(3).price(0.125)
    for name in "ABC":
        market.unit(name, 1, 0).award(name, 1)
    out = market.settled()
    assert amounts(out, "dam_energy", "00:00") == {"A": -0.13, "B": -0.13, "C": -0.13, "L": 0.38}
    assert out.table("ledger", charge="rounding").select("sc", "amount").rows() == [("L", Decimal("0.24"))]
    assert out.amount() == 0


def test_solver_noise_neither_unbalances_the_ledger_nor_fills_it():
    market = simple(price=1000).award("G", 100.000001).price(5, "iru", "dam").award("G", 1e-6, "iru", "dam")
    out = market.settled()
    assert out.amount() == 0
    assert set(out.table("ledger")["charge"]) == {"dam_energy", "dam_imbalance_offset"}


@pytest.mark.parametrize("name", ["dam_energy", "uninstructed_energy", "rt_imbalance_offset"])
def test_no_offset_absorbs_a_charge_that_is_missing(name, monkeypatch):
    broken = [charge._replace(lines=lambda book: NO_LINES) if charge.name == name else charge for charge in CHARGES]
    monkeypatch.setattr(ledger, "CHARGES", broken)
    with pytest.raises(RunError, match="2026-06-25 does not balance"):
        simple().award("L", 110).meter("G", 101).settled()


def test_a_price_that_is_not_a_number_fails_the_stage():
    with pytest.raises(RunError, match="not a number"), pytest.warns(RuntimeWarning):
        simple().price(float("inf"), "iru", "dam").settled()


def test_every_charge_is_listed_once_and_defined_in_the_manual():
    names = [charge.name for charge in CHARGES]
    assert re.findall(r"^\| `(\w+)` \|", charges_markdown(), re.MULTILINE) == names
    assert len(set(names)) == len(names)
    manual = (Path(__file__).parents[3] / "docs" / "settlement.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in manual] == []
