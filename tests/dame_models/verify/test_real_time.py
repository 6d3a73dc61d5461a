import polars as pl
import pytest

from dame_models.verify import check_stage
from tests.dame_models.verify.corrupt import add, assert_caught, both, change, drop, setting, shift

FMM, RTD = {"market": "fmm", "interval_start": "02:00"}, {"market": "rtd", "interval_start": "02:00"}
SHORT = {"market": "rtd", "interval_start": "13:00", "area": "ISO"}
BASE, PEAKER, BATTERY = ({"resource": name} for name in ("BASE", "PEAKER", "BATTERY"))
ENERGY = {"product": "energy"}
PASSED = {"interval_start": "02:00", "area": "ISO", "direction": "up"}

FAULTS = {
    "complete: rtd 2026-06-25 09:00 UTC solves": drop("solves", **RTD),
    "complete: limiter has no row": drop("limiter", **FMM),
    "complete: no ramping up test": drop("sufficiency", **PASSED, test="ramping"),
    "eligibility: L: may not hold": add("awards", **RTD, resource="L", **ENERGY, mw=5.0, priced_at="CITY"),
    "load: conformance_mw": drop("case.conformance"),
    "load: movement_mw": shift("area_loads", RTD, movement_mw=1),
    "balance: rtd": shift("awards", RTD | BASE | ENERGY, mw=0.1),
    "balance: rtd 2026-06-25 20:00": drop("shortfalls", market="rtd", interval_start="13:00"),
    "capacity: rtd 2026-06-25 09:00 UTC BASE: energy plus": change(
        "awards", FMM | BASE | {"product": "reg_up"}, mw=350
    ),
    "ramp: fmm 2026-06-25 09:15 UTC BASE: the fall": shift(
        "awards", BASE | ENERGY | RTD | {"interval_start": "02:10"}, mw=200
    ),
    "ramp: rtd 2026-06-25 09:00 UTC BASE: the rise": shift("awards", RTD | BASE | ENERGY, mw=50),
    "hourly_block: rtd": shift("awards", RTD | {"resource": "IMPORT"}, mw=-1),
    "held_reserve: reg_up": drop("awards", **FMM, product="reg_up"),
    "commitment: committed ahead": change(
        "commitments", {"market": "rtd", "interval_start": "18:00"} | PEAKER, online=False
    ),
    "commitment: FMM has it off": change("commitments", RTD | PEAKER, online=True),
    "notice: the notice its start needs": change("case.resources", PEAKER, start_time_min=300),
    "notice: the notice given": both(
        change("case.resources", PEAKER, start_time_min=600), setting(stuc_notice_min=600)
    ),
    "start_cost: rtd": change("commitments", {"market": "rtd"}, start_cost=0),
    "storage: rtd": shift("storage_levels", RTD, soc_mwh=0.1),
    "state: rtd BATTERY": shift("states", {"market": "rtd"} | BATTERY, soc_mwh=1),
    "requirement: fru": drop("awards", **RTD, product="fru"),
    "flexible_ramp: movement plus fru": add("awards", **RTD, resource="LOCAL", product="fru", mw=25.0, priced_at="C"),
    "flexible_ramp: next injection plus fru": change("movements", {"market": "rtd"}, mw=500),
    "flexible_ramp: next injection less frd": change("awards", RTD | {"product": "frd"}, mw=500),
    "exceptional_dispatch: LOCAL": shift("case.exceptional_dispatch", {}, mw=1),
    "must_offer: none was filled": drop("filled_bids", **RTD),
    "must_offer: flagged as filled": add("filled_bids", **RTD, **BASE, mw=400.0),
    "must_offer: the filled bid": shift("filled_bids", RTD, mw=-1),
    "limiter: infeasibility_mw": shift("limiter", SHORT, infeasibility_mw=1),
    "limiter: conformance_mw": shift("limiter", SHORT, conformance_mw=1),
    "limiter: capability_mw is": shift("limiter", SHORT, capability_mw=1),
    "limiter: triggered is False": change("limiter", SHORT, triggered=False),
    "limiter: triggered is True": change("limiter", RTD, triggered=True),
    "limiter: though it is off": setting(limiter="off"),
    "transfer: import_limit_mw is inf": change("sufficiency", PASSED | {"test": "ramping"}, passed=False),
    "transfer: fmm 2026-06-26 05:00 UTC ISO: import_limit_mw": change(
        "transfers", {"market": "fmm"}, import_limit_mw=None
    ),
    "flow: rtd": shift("flows", RTD, flow_mw=1),
    "congestion: fmm": shift("prices", FMM | ENERGY | {"location": "A"}, price=1, congestion=1),
    "shadow_price: to spare": change("flows", RTD | {"branch": "AB"}, shadow_price=20, binding_side=1),
    "gap: stuc": shift("solves", {"market": "stuc"}, bound=1e6),
    "sufficiency: passed = False": change("sufficiency", PASSED | {"test": "capacity"}, passed=False),
    "sufficiency: passed = True": change("sufficiency", {"test": "ramping"}, passed=True),
    "sufficiency: its parts sum": shift("sufficiency", PASSED | {"test": "capacity"}, available_mw=1),
}


@pytest.mark.parametrize("expected", FAULTS)
def test_a_fault_is_caught_by_its_own_check(settled_day, expected):
    assert_caught(FAULTS[expected](settled_day), "real_time", expected)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (change("earlier.states", {"market": "rtd"} | BASE, mw=400), "ramp: 2026-06-26 07:00 UTC BASE"),
        (shift("earlier.states", {"market": "rtd"} | BATTERY, soc_mwh=-1), "storage: 2026-06-26 07:00 UTC"),
        (
            change("earlier.states", {"market": "rtd"} | PEAKER, online=False, status_min=5),
            "minimum_time: time offline",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_real_time_starts_where_yesterdays_ended(next_day, spoil, expected):
    assert_caught(spoil(next_day), "real_time", expected)


def test_the_limiter_remembers_across_midnight(next_day):
    """100 MW short at midnight with no change in conformance: C = 100 - I', so only yesterday's I' = 150 triggers."""
    first = pl.col("interval_start") == next_day.grid("rtd").start
    short = change("limiter", {"market": "rtd"}, infeasibility_mw=pl.when(first).then(100).otherwise(0))

    def verdicts(day):
        return [each.detail for each in check_stage(short(day), "real_time") if "at C =" in each.detail]

    assert verdicts(next_day) == []
    assert "triggered is False at C = -50" in verdicts(change("earlier.limiter", {}, infeasibility_mw=150)(next_day))
