import pytest

from tests.dame_models.hourly import by_hour, clear, hourly, shortfalls


def with_battery(design="sequential", bid=((20, 0),), **columns):
    """A 20 MW, 40 MWh battery beside a $30 unit."""
    market = hourly(design, mip_gap=0).unit("G", 200, 30).load(100)
    market.unit("B", 20, kind="storage", **{"pmin_mw": -20, "energy_mwh": 40} | columns)
    return market.bid("B", "energy", *bid)


def levels(out, column="soc_mwh"):
    return out.table("storage_levels")[column].round(4).to_list()


def test_arbitrage_pays_for_losses_both_ways():
    market = with_battery(initial_mwh=0, charge_efficiency=0.9, discharge_efficiency=0.8)
    out = clear(market.bid("G", "energy", (200, 5), end="01:00"))
    assert (out.award("B"), levels(out)[0], levels(out)[-1]) == (-20, 18, 0)
    assert sum(by_hour(out, "B", range(1, 24))) == pytest.approx(14.4)


def test_the_day_ends_no_lower_than_it_began():
    out = clear(with_battery().bid("G", "energy", (200, 90), start="23:00"))
    assert (out.award("B", at="23:00"), levels(out)[-2:]) == (20, [40, 20])


def test_a_battery_keeps_its_charge_while_it_has_no_bids():
    market = hourly().unit("G", 200, 30).load(100).unit("B", 20, kind="storage", pmin_mw=-20, energy_mwh=40)
    market.bid("B", "energy", (20, 0), end="01:00").bid("B", "energy", (20, 0), start="05:00", end="06:00")
    out = clear(market.bid("G", "energy", (200, 5), end="01:00"))
    assert levels(out)[:7] == [40] * 5 + [20, 20]


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    market = hourly(mip_gap=0).unit("G", 200, -50).load(100)
    market.unit("B", 20, kind="storage", pmin_mw=-20, energy_mwh=40, initial_mwh=40, charge_efficiency=0.9)
    out = clear(market.bid("B", "energy", (20, 0), end="01:00"))
    assert (out.award("B"), out.price(), set(levels(out))) == (0, -50, {40})


def test_stored_energy_and_headroom_cover_awards_for_an_hour():
    market = with_battery(bid=((0, -150), (20, 1000)), energy_mwh=15, initial_mwh=10, discharge_efficiency=0.8)
    for product in ("spin", "reg_down"):
        market.bid("B", product, (20, 1)).bid("G", product, (50, 3)).require(product, 20)
    out = clear(market)
    assert (out.award("B"), out.award("B", "spin"), out.award("B", "reg_down")) == (0, 8, 5)


def test_rcu_spends_the_state_of_charge_along_ren():
    market = with_battery("integrated", ((0, -150), (20, 1000))).bid("B", "rcu", (20, 1)).bid("G", "rcu", (200, 9))
    market.bid("B", "rcd", (20, 1)).forecast("ISO", 115, end="02:00").forecast("ISO", 80, start="02:00", end="03:00")
    out = clear(market)
    assert (sum(by_hour(out, "B", (0, 1), "rcu")), out.award("B", "rcd", at="02:00")) == (20, 20)
    assert (levels(out, "ren_soc_mwh")[1:3], set(levels(out))) == ([0, 20], {20})


def test_a_self_schedule_that_runs_a_battery_empty_is_cut():
    out = clear(with_battery(initial_mwh=5).bid("B", "energy", (20, None), end="01:00"))
    assert (out.award("B"), shortfalls(out)) == (5, {"self_schedule": 15})


def test_a_downward_ramp_limit_alone_can_push_a_battery_past_empty():
    """From 20 MW it can fall only to 14, and it holds 5 MWh."""
    out = clear(with_battery(initial_mwh=5, initial_mw=20, ramp_down_mw_per_min=0.1))
    assert (out.award("B"), shortfalls(out)["state_of_charge"]) == (14, 9)
