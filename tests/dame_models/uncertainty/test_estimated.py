"""The requirements stage with a method set."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dame_models.day import MarketDay
from dame_models.uncertainty import condense_history, history_dates, requirements_on, set_requirements
from schemas.errors import InputError
from tests.dame_models.uncertainty.histories import Past, ladder, need, windy
from tests.markets import Market

METHODS = ["histogram", "mosaic", "ensemble", "conformal"]


def two_areas(**settings):
    """B's error is half of A's, the other way."""
    past = Past(**settings).node("a", area="A").node("b", area="B")
    return past.errors("A", 500, ladder(past)).errors("B", 500, -ladder(past) / 2)


def test_the_histogram_takes_percentiles_by_hour_floored_at_zero():
    past = Past()
    error_mw = ladder(past).reshape(-1, 24)
    error_mw[:, 18] += 30
    rows = past.errors("ISO", 500, error_mw).requirements()
    assert need(rows, "iru").tolist() == [19] * 72 + [49] * 4 + [19] * 20
    assert need(rows, "ird").tolist() == [19] * 72 + [0] * 4 + [19] * 20
    assert set(rows["origin"]) == {"histogram"}
    assert set(rows["region"]) == {None}


def test_flexible_ramp_covers_the_error_from_fmm_to_rtd():
    past = Past()
    rows = past.errors("ISO", 500, np.tile([106, 97, 97], 4 * past.hours)).requirements()
    assert (set(need(rows, "fru")), set(need(rows, "frd")), set(need(rows, "iru"))) == ({6}, {3}, {106})
    assert need(rows, "fru", market="rtd").tolist() == [6] * 288


def test_an_hourly_market_is_judged_against_its_own_hourly_forecast():
    needs = {}
    for minutes in (15, 60):
        past = Past(interval_minutes=minutes)
        shape = np.tile([470, 490, 510, 530], past.hours)
        needs[minutes] = need(past.series("ISO", "dam", shape).series("ISO", "rt", shape + 1).requirements(), "iru")
    assert (needs[15].tolist(), needs[60].tolist()) == ([1] * 96, [31] * 24)


@pytest.mark.parametrize(("count", "expected"), [(True, 12), (False, 7)])
def test_vers_below_forecast_raise_the_upward_need(count, expected):
    past = Past(count_other_vers=count).forecast("ISO", 500)
    for name, technology, short_mw in (("S", "solar", 3), ("W", "wind", 4), ("H", "hydro", 5)):
        past.unit(name, 99, 0, kind="ver", technology=technology).errors(name, 50, np.full(past.hours, -short_mw))
    assert set(need(past.requirements(), "iru")) == {expected}


@pytest.mark.parametrize(("share", "expected"), [(False, [9.5, 19, 9.5]), (True, [9.5, 6.333, 3.167])])
def test_the_footprint_needs_less_than_its_areas(share, expected):
    rows = two_areas(share_diversity=share).requirements()
    assert [need(rows, "iru", region)[0] for region in (None, "A", "B")] == pytest.approx(expected, abs=1e-3)


def test_the_offers_test_takes_its_diversity_credit_from_the_estimate():
    past = two_areas(interval_minutes=60).unit("G", 2000, 20, node="a")
    outcome = past.load(1000, node="a", forecast=None).run("sufficiency")
    parts = outcome.table("sufficiency_parts", "00:00", test="offers", direction="up", part="diversity_credit")
    assert parts.sort("area")["mw"].to_list() == pytest.approx([-19 * 2 / 3, -19 / 3])


def test_an_eim_area_has_flexible_ramp_but_no_imbalance_reserve():
    past = Past().add("areas", area="A").add("areas", area="E", role="eim").node("a", area="A").node("e", area="E")
    past.errors("A", 500, ladder(past)).series("E", "rtd", np.tile([106, 97, 97], 4 * past.hours))
    rows = past.requirements()
    assert set(rows.filter(market="dam")["region"]) == {None}
    assert [need(rows, "iru")[0], need(rows, "fru", "E")[0], need(rows, "fru", "A")[0]] == [19, 6, 0]


@pytest.mark.parametrize("region", [None, "ISO"])
def test_a_given_row_wins_where_it_holds(region):
    past = Past().require("iru", 0, region=region, start="01:00", end="02:00").require("ird", 7, region=region)
    rows = past.errors("ISO", 500, ladder(past)).requirements()
    total = rows.filter(market="dam").group_by("product", "interval_start").agg(pl.sum("mw")).sort("interval_start")
    assert total.filter(product="iru")["mw"].to_list() == [19] * 4 + [0] * 4 + [19] * 88
    assert set(total.filter(product="ird")["mw"]) == {7}


@pytest.mark.parametrize("method", METHODS)
def test_nothing_after_the_cut_off_moves_a_requirement(method):
    past = windy(method, days=35)
    random = np.random.default_rng(2)
    for member in "ab":
        past.series("W", "dam", random.uniform(0, 99, past.hours), "ensembles", member=member)
    day = past.day()

    def requirements(changed_from):
        """With every row changed from then on, except what the day-ahead market itself is given."""
        todays = (pl.col("market") == "dam") & (pl.col("start") >= past.time("00:00"))
        change = pl.when((pl.col("start") >= changed_from) & ~todays).then(pl.col("mw") * 3).otherwise("mw")
        tables = {name: day.case[name].with_columns(mw=change) for name in ("forecasts", "ensembles")}
        case = replace(day.case, tables={**day.case.tables, **tables})
        everything = condense_history(case, [past.first + timedelta(days=n) for n in range(36)])
        handed_too_much = MarketDay(case, past.trade_date, history={"net_load_history": everything})
        return set_requirements(handed_too_much)["requirements"]

    before, cut_off = set_requirements(day)["requirements"], past.time("00:00") - timedelta(days=1)
    assert_frame_equal(requirements(cut_off), before, check_exact=True)
    assert not requirements(cut_off - timedelta(days=1)).equals(before)


def test_history_is_at_most_180_days_ending_two_days_before():
    dates = history_dates(Past().settings, date(2026, 6, 30))
    assert (dates[0], dates[-1], len(dates)) == (date(2025, 12, 31), date(2026, 6, 28), 180)
    past = Past(days=60, history_days=41)
    assert set(need(past.errors("ISO", 500, ladder(past)).requirements(), "ird")) == {1}


def test_under_thirty_days_is_an_error_unless_the_products_are_given():
    past = Past(days=30).require("iru", 5).require("fru", 5).require("frd", 5)
    past.errors("ISO", 500, ladder(past))
    with pytest.raises(InputError, match=r"cannot estimate ird: .* has 29 days .* 30 are needed"):
        past.requirements()
    assert set(past.require("ird", 5).requirements()["origin"]) == {"given"}


def test_undated_or_day_ahead_rows_alone_are_no_history():
    undated = Market(uncertainty_method="histogram").load(80).forecast("ISO", 90, market="rt")
    for market in (undated, Past().series("ISO", "dam", 500), Past().series("ISO", "rtd", 500)):
        with pytest.raises(InputError, match="has 0 days"):
            market.run("requirements")


def test_a_gap_in_one_vers_real_time_rows_drops_the_interval():
    past = Past().unit("W", 99, 0, kind="ver", technology="wind")
    wind_error_mw = np.full((past.days + 1, 24), -10.0)
    wind_error_mw[:5, 3] = np.nan
    past.errors("ISO", 500, np.full(past.hours, -30)).errors("W", 50, wind_error_mw)
    assert set(need(past.requirements(), "ird")) == {20}


@pytest.mark.parametrize("method", ["histogram", "mosaic", "conformal"])
@pytest.mark.parametrize(("trade_date", "quarters"), [(date(2026, 11, 1), 100), (date(2026, 3, 20), 96)])
def test_clock_changes_and_an_error_that_never_varies(method, trade_date, quarters):
    past = Past(method, 32, "America/Los_Angeles", trade_date=trade_date)
    rows = past.errors("ISO", 500, np.full(past.hours, 8)).requirements()
    assert need(rows, "iru") == pytest.approx([8] * quarters, abs=0.01)
    assert set(need(rows, "ird")) == set(need(rows, "fru")) == {0}


def test_an_estimate_repeats_in_the_hours_after_the_day():
    past = Past(interval_minutes=60).require("iru", 3, start="25:00", end="26:00")
    day = past.errors("ISO", 500, np.tile(np.arange(24) + 10, past.days + 1)).day()
    day = day.after(set_requirements(day))
    rows = requirements_on(day, "dam", day.grid("dam").extended(3))
    assert need(rows, "iru")[22:].tolist() == [32, 33, 10, 3, 12]
