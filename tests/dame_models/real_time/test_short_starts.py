"""Release of short-start units. The forecast is 30 MW above what load bids, so RUC commits P from 10:00 to 14:00."""

from dataclasses import replace
from functools import cache

import pytest

from dame_models.day_results.short_starts import released
from dame_models.verify import check_stage
from schemas.case import Case
from tasks.showing.explain.award import explain_award
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, hours_on
from tests.dame_models.settlement.stated import amounts
from tests.markets import SHORT_HORIZONS

pytestmark = pytest.mark.slow
PEAK = {"start": "10:00", "end": "14:00"}


def peaker(start_time_min=70, **settings):
    """P costs $500 to start and $1,000 an hour at its 20 MW minimum. It sells 30 MW of rcu at $2."""
    market = hourly(**{"release_short_starts": True, **SHORT_HORIZONS, "stuc_intervals": 10} | settings)
    costs = {"startup_cost": 500, "min_load_cost_per_h": 1000, "start_time_min": start_time_min}
    market.unit("G", 100, 20).unit("P", 50, 60, pmin_mw=20, **costs).bid("P", "rcu", (50, 2))
    return market.load(100).forecast("ISO", 130, market="dam", **PEAK).forecast("ISO", 100, market="rt")


@cache
def not_needed():
    return peaker().run()


def test_a_unit_that_is_not_needed_keeps_its_capacity_payment_and_nothing_else():
    out = not_needed()
    assert hours_on(out, "P") == [10, 11, 12, 13]
    assert not any(out.online("P", "rtd"))
    assert out.amount(resource="P") == out.amount(resource="P", charge="dam_rcu") == -30 * 4 * 2
    assert "released" in " ".join(explain_award(out.day, "P", "rtd", "11:00"))


def test_a_unit_that_is_needed_starts_and_recovers_what_it_spent():
    """It runs at 30 MW for two hours, and earns $3,600 against $500 + 2 x ($1,000 + 10 x $60)."""
    out = peaker().forecast("ISO", 130, market="rt", start="11:00", end="13:00").run()
    assert sum(out.online("P", "rtd")) == 24
    assert out.table("commitments", "11:00", market="rtd", resource="P")["committed_by"].item() == "stuc"
    assert amounts(out, "bid_cost_recovery", by="item") == {"rt": -100}


@pytest.mark.parametrize(("load_mw", "start", "first_mw"), [(130, "00:00", 30), (100, "00:00", 0), (130, "02:00", 0)])
def test_on_a_first_day_the_commitment_is_the_notice_that_no_earlier_run_could_give(load_mw, start, first_mw):
    """P runs at midnight only if real time needs it then, and RUC had committed it then."""
    market = peaker().forecast("ISO", 130, market="dam", start=start, end="04:00")
    out = first_hours(market.forecast("ISO", load_mw, market="rt", start="00:00", end="04:00"))
    assert out.award("P", market="rtd") == first_mw


def test_such_a_start_is_not_left_to_an_fmm_that_cannot_give_its_notice():
    market = peaker(fmm_notice_min=75, fmm_intervals=8).forecast("ISO", 130, start="00:00", end="00:30", market="rt")
    out = first_hours(market.forecast("ISO", 130, market="dam", start="00:00", end="01:00"))
    assert out.award("P", market="rtd") == 30


def test_verification_refuses_the_same_day_without_the_setting():
    day = not_needed().day
    day = replace(day, case=Case(day.settings.replace(release_short_starts=False), day.case.tables))
    assert "is offline though committed ahead" in " ".join(map(str, check_stage(day, "real_time")))
    assert "bid_cost_recovery (dam) has no line" in " ".join(map(str, check_stage(day, "settlement")))


def test_a_unit_that_stuc_cannot_start_is_not_released():
    assert released(clear(peaker()).day).sum() == 4
    assert not released(clear(peaker(stuc_notice_min=60)).day).any()
    assert not released(clear(peaker(150)).day).any()


def test_hours_with_energy_are_not_released():
    day = clear(peaker().bid("L", "energy", (130, None), start="12:00", end="14:00")).day
    assert released(day).nonzero()[1].tolist() == [10, 11]


def multi_stage_peaker():
    market = peaker()
    market.rows["resources"][1].update(min_load_cost_per_h=None)
    market.add("configurations", resource="P", configuration="ONE", pmin_mw=20, pmax_mw=50, min_load_cost_per_h=1000)
    market.add("transitions", resource="P", to_configuration="ONE").add(
        "transitions", resource="P", from_configuration="ONE"
    )
    return market


def test_a_multi_stage_generator_is_released_with_its_configuration():
    out = multi_stage_peaker().run()
    assert hours_on(out, "P") == [10, 11, 12, 13]
    assert not any(out.online("P", "rtd"))
    assert out.amount(resource="P") == -30 * 4 * 2


def test_a_multi_stage_generator_also_starts_at_a_first_midnight():
    market = multi_stage_peaker()
    for name in ("dam", "rt"):
        market.forecast("ISO", 130, market=name, start="00:00", end="02:00")
    assert first_hours(market).award("P", market="rtd") == 30
