from dataclasses import replace
from decimal import Decimal
from functools import cache

import polars as pl
import pytest

from dame_models.settlement.charges import CHARGES
from dame_models.verify import check_stage
from tests.dame_models.verify.corrupt import add, assert_caught, both, change, drop, shift
from tests.dame_models.verify.drawn_days import drawn_day
from tests.random_markets import DESIGNS

pytestmark = pytest.mark.slow

CENT = Decimal("0.01")
NIGHT = {"interval_start": "02:00"}
SALE, PURCHASE = (NIGHT | {"charge": "dam_energy", "resource": name} for name in ("BASE", "L"))
POOL = NIGHT | {"charge": "reg_up_cost", "item": None}
# Each is the last day of a month and has an `eim` area; together they bring up every charge.
SEEDS = {"edam": 52, "firm_energy": 14, "integrated": 25, "sequential": 41, "imbalance_reserve": 29}
SEEDS["ghg and corrections"] = 52


@cache
def drawn(name):
    if name == "ghg and corrections":
        return drawn_day(SEEDS[name], corrected=True, design="edam", scarcity=1.0)
    return drawn_day(SEEDS[name], design=name)


@pytest.mark.parametrize("name", [*DESIGNS, "ghg and corrections"])
def test_two_readings_of_the_rules_agree_on_random_results(name):
    assert check_stage(drawn(name), "settlement") == []


@pytest.mark.parametrize("charge", [charge.name for charge in CHARGES if charge.name != "rounding"])
def test_a_missing_charge_is_named_though_an_offset_absorbs_it(charge):
    day = next(day for day in map(drawn, SEEDS) if charge in day.result("ledger")["charge"])
    ledger = day.result("ledger")
    kept = ledger.filter(pl.col("charge") != charge)
    plug = pl.int_range(pl.len()) == kept["charge"].str.ends_with("_offset").arg_max()
    plugged = pl.when(plug).then(pl.col("amount") - pl.col("amount").sum()).otherwise("amount")
    kept = kept.with_columns(amount=plugged.cast(ledger.schema["amount"]))
    assert kept["amount"].sum() == 0
    assert_caught(replace(day, results={**day.results, "ledger": kept}), "settlement", f"ledger: : {charge} ")


def test_rounding_cannot_be_dropped_either():
    assert_caught(drop("ledger", charge="rounding")(drawn("edam")), "settlement", "ledger: rounding has no line")


FAULTS = {
    "ledger_total: sums to 0.01": shift("ledger", SALE, amount=CENT),
    "ledger: BASE: dam_energy has the amount": both(
        shift("ledger", SALE, amount=CENT), shift("ledger", PURCHASE, amount=-CENT)
    ),
    "ledger: BASE: dam_energy is": change("ledger", SALE, quantity=pl.col("quantity") * 2, price=pl.col("price") / 2),
    "ledger: L: dam_energy is": shift("prices", NIGHT | {"market": "dam", "product": "energy"}, price=0.01),
    "ledger: BASE: dam_energy has no line": change("ledger", SALE, sc="L"),
    "ledger: covers 15 minutes": change("ledger", SALE, interval_minutes=15),
    "ledger: bonus is": add(
        "ledger", **NIGHT, sc="L", charge="bonus", quantity=1.0, price=5.0, amount=5, interval_minutes=15
    ),
    "ledger: largest remainders": both(
        shift("ledger", POOL | {"sc": "L"}, amount=CENT), shift("ledger", POOL | {"sc": "L_WEST"}, amount=-CENT)
    ),
    "ledger: uninstructed_energy has no line": add("case.meters", resource="BASE", mw=100.0),
    "well_formed: is repeated": change("ledger", PURCHASE, resource="BASE", sc="BASE"),
    "settlement: settled_meters.estimated": change("settled_meters", NIGHT, estimated=False),
    "settlement: measured demand": drop("measured_demand", **NIGHT),
    "settlement: net_deviations": drop("net_deviations"),
    "settlement: reserve_performance": shift("reserve_performance", {}, available_mwh=-1),
    "settlement: cost_recovery": shift("cost_recovery", {"resource": "PEAKER"}, revenue=0.01),
    "settlement: ra_availability": change("case.resources", {"resource": "BASE"}, ra_mw=100),
}


@pytest.mark.parametrize("expected", FAULTS)
def test_a_fault_in_a_real_ledger_is_caught(settled_day, expected):
    assert_caught(FAULTS[expected](settled_day), "settlement", expected)
