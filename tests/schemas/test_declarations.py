from datetime import UTC, date, datetime

import polars as pl
import pytest
from pydantic import ValidationError

from schemas.case import Case
from schemas.inputs import INPUTS, RESOURCES
from schemas.results import RESULTS
from schemas.settings import Settings
from schemas.trade_calendar import input_window, market_grid

# Auditors' SQL is written against these.
PUBLIC_COLUMNS = {
    "prices": "market interval_start product location price energy congestion loss",
    "awards": "market interval_start resource product mw",
    "commitments": "market interval_start resource online",
    "flows": "market interval_start scenario branch contingency flow_mw limit_mw shadow_price",
    "transfers": "market interval_start area import_mw",
    "shortfalls": "market interval_start constraint_name location mw",
    "requirements": "market interval_start product region mw",
    "solves": "market pass_name interval_start objective bound gap seconds status",
    "mitigations": "market interval_start resource product mw bid_price mitigated_price",
    "sufficiency": "interval_start area test direction required_mw available_mw passed",
    "limiter": "market interval_start area conformance_mw infeasibility_mw capability_mw triggered",
    "ledger": "interval_start sc resource charge quantity price amount",
}
PUBLIC_DEFAULTS = {
    "timezone": "America/Los_Angeles",
    "design": "integrated",
    "interval_minutes": 15,
    "commitment_minutes": 60,
    "lookahead_hours": 0,
    "advisory_days": 0,
    "mip_gap": 0.01,
    "pricing": "lmp",
    "mitigation": True,
    "losses": False,
    "limiter": "enhanced",
    "fmm_intervals": 5,
    "rtd_intervals": 13,
    "frp_up_penalty": 247,
    "frp_down_penalty": 152,
    "contingency_reserve_share": 0,
    "uncertainty_method": "none",
}


@pytest.mark.parametrize("name", PUBLIC_COLUMNS)
def test_public_columns_are_kept(name):
    assert set(PUBLIC_COLUMNS[name].split()) <= set(RESULTS[name].dtypes)


def test_public_defaults_are_kept():
    assert Settings().model_dump(include=set(PUBLIC_DEFAULTS)) == PUBLIC_DEFAULTS


def test_every_table_and_column_is_described_and_every_key_is_a_column():
    for table in (*INPUTS.values(), *RESULTS.values()):
        assert all(each.doc for each in (table, *table.columns)), table.name
        assert set(table.key) <= set(table.dtypes), table.name


def test_the_interval_follows_the_design_unless_it_was_given():
    edam = Settings(design="edam")
    assert (edam.interval_minutes, edam.replace(design="integrated").interval_minutes) == (60, 15)
    assert Settings(interval_minutes="15").replace(design="edam").interval_minutes == 15


@pytest.mark.parametrize("given", [{"timezone": "Pacific"}, {"interval_minutes": 30}, {"rtd_intervals": 0}, {"gap": 1}])
def test_a_bad_setting_is_refused(given):
    with pytest.raises(ValidationError, match=next(iter(given))):
        Settings(**given)


@pytest.mark.parametrize(
    ("day", "quarters"), [(date(2026, 3, 8), 92), (date(2026, 6, 25), 96), (date(2026, 11, 1), 100)]
)
def test_a_trade_day_is_a_local_day(day, quarters):
    counts = [market_grid(day, Settings(interval_minutes=60), market).count for market in ("dam", "fmm", "rtd")]
    assert counts == [quarters // 4, quarters, quarters * 3]


def test_the_input_window_covers_advisory_days_and_look_ahead():
    window = input_window(date(2026, 6, 25), Settings(advisory_days=2, lookahead_hours=12))
    assert window == (datetime(2026, 6, 25, 7, tzinfo=UTC), datetime(2026, 6, 28, 19, tzinfo=UTC))


def test_a_small_case_is_completed_with_defaults():
    given = pl.DataFrame({"resource": ["B"], "kind": "storage", "ramp_mw_per_min": 2, "energy_mwh": 10})
    case = Case.from_frames(Settings(), {"resources": given})
    columns = ("node", "sc", "pmin_mw", "ramp_down_mw_per_min", "initial_mwh", "charge_efficiency")
    assert case["resources"].select(columns).row(0) == ("SYSTEM", "B", 0, 2, 5, 1)
    assert (case["nodes"]["area"].to_list(), case["areas"].rows()) == (["ISO"], [("ISO", "iso")])


def test_canonical_order_does_not_depend_on_the_order_given():
    given = pl.DataFrame({"resource": ["b", "a"], "kind": "load"})
    assert RESOURCES.canonical(given).equals(RESOURCES.canonical(given.reverse()))
