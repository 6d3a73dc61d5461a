import pytest

from tests.dame_models.settlement.stated import ALL, RT, Stated, amounts, simple

RUN = {"start": "10:00", "end": "12:00"}


def recovered(outcome, resource="P"):
    return amounts(outcome, "bid_cost_recovery", by="item", resource=resource)


def peaker(markets=ALL, own=False, **settings):
    """P runs at 50 MW for two hours at $30. Its costs are 500 + 2 x (900 + 30 x 40) + 60 = $4,760."""
    market = simple(**settings).unit("P", 80, 40, pmin_mw=20, min_load_cost_per_h=900).status("P", False)
    market.status("P", True, markets, self_committed=own, **RUN).award("P", 50, markets=markets, **RUN)
    market.status("P", True, markets, self_committed=own, start_cost=500, start="10:00", end="10:01")
    return market.status("P", False, markets, stop_cost=60, start="12:00", end="12:01")


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_day_ahead_commitment_is_made_whole_once_by_measured_demand(minutes):
    market = peaker(interval_minutes=minutes).unit("X", 99, 99, "export").unit("V", 99, 99, "virtual_demand")
    out = market.award("X", 25).award("V", 50).settled()
    assert recovered(out) == {"dam": -1760}
    assert out.table("cost_recovery", resource="P").rows() == [("P", "dam", 2360, 2400, 3000)]
    assert amounts(out, "bid_cost_recovery_cost") == {"L": 1408, "X": 352}


def test_a_real_time_start_belongs_to_real_time():
    assert recovered(peaker(RT).settled()) == {"rt": -1760}


def test_a_start_brought_forward_is_not_paid_twice():
    market = (
        peaker()
        .status("P", True, RT, start="09:00", end="10:05")
        .award("P", 20, markets=RT, start="09:00", end="10:00")
    )
    out = market.status("P", True, RT, start_cost=500, start="09:00", end="09:01").settled()
    assert recovered(out) == {"dam": -1760, "rt": -300}  # an hour's minimum load, less 20 MWh x $30


def test_one_hours_profit_offsets_anothers_loss_but_real_time_does_not_offset_day_ahead():
    market = peaker().price(50, markets="dam", start="11:00").award("P", 80, markets=RT, **RUN).price(900, markets=RT)
    assert recovered(market.settled()) == {"dam": -760}


def test_capacity_revenue_and_bids_count():
    market = peaker().bid("P", "iru", (30, 3)).award("P", 20, "iru", "dam", **RUN).price(8, "iru", "dam")
    market.price(2, "ren", "dam").bid("P", "rcu", (30, 1)).award("P", 10, "rcu", "dam", **RUN)
    assert recovered(market.settled()) == {"dam": -1340}  # 1,760 less 40 x (8 - 3), 100 x 2 and 20 x (2 - 1)


def test_costs_are_at_the_mitigated_bid():
    lowered = {"resource": "P", "product": "energy", "from_mw": 20, "mw": 80, "mitigated_price": 32}
    assert recovered(peaker().state("mitigations", "dam", **lowered).settled()) == {"dam": -1280}


def test_a_self_committed_unit_recovers_no_commitment_cost():
    out = peaker(own=True).price(10).settled()
    assert recovered(out) == {"dam": -1400}  # 60 MWh x $40, less 100 MWh x $10


@pytest.mark.parametrize(("columns", "bid"), [({}, None), ({"must_run": True, "pmin_mw": 50}, 40)])
def test_taking_a_negative_price_by_choice_recovers_nothing(columns, bid):
    """Read literally, cost less revenue would repay the $20 on every self-scheduled MWh."""
    out = (
        simple()
        .unit("P", 50, bid, **columns)
        .award("P", 50)
        .price(-20, **RUN)
        .price(0, end="10:00")
        .price(0, start="12:00")
        .settled()
    )
    assert amounts(out, "dam_energy", resource="P") == {"P": 2000}
    assert recovered(out) == {}


def test_a_marginal_unit_recovers_nothing_from_rounding():
    out = simple(price=20).award("G", 100.2, markets="rtd").settled()
    assert amounts(out, "rtd_energy", "00:00") == {"G": -0.33}
    assert amounts(out, "bid_cost_recovery") == {}


def test_real_time_counts_changes_on_its_own_bids_with_ramp_and_service_revenue():
    market = simple().bid("G", "energy", (200, 45), market="rt").award("G", 110, markets=RT, **RUN)
    market.award("G", 12, "fru", "rtd", **RUN).price(2, "fru", "rtd").bid("G", "spin", (50, 1))
    out = market.award("G", 10, "spin", "fmm", **RUN).price(5, "spin", "fmm", None).settled()
    assert recovered(out, "G") == {"rt": -172}  # 20 MWh x (45 - 30), less 24 x 2 and 20 x (5 - 1)


def test_regulation_energy_is_covered_and_uninstructed_energy_is_not():
    market = simple().price(5, markets="rtd").award("G", 10, "reg_up", "fmm").meter("G", 150, **RUN)
    assert recovered(market.settled(), "G") == {"rt": -300}  # 20 MWh x (20 - 5)


def test_an_exceptional_dispatch_is_covered_even_above_the_bid():
    market = simple().unit("P", 80).bid("P", "energy", (30, 100)).award("P", 50, markets=RT, **RUN)
    out = market.add("exceptional_dispatch", resource="P", mw=50, reason="voltage", **RUN).settled()
    assert recovered(out) == {"rt": -7000}


@pytest.mark.parametrize(
    ("setting", "paid"), [("generators", {"G": -400}), ("all", {"G": -400, "W": -1200}), ("none", {})]
)
def test_a_wind_farm_bears_its_own_forecast_error(setting, paid):
    """Read literally, cost less revenue would repay every MWh that wind sold day-ahead and did not have."""
    market = simple(derate_recovery=setting).unit("W", 50, 0, "ver").forecast("W", 50).award("W", 50)
    market.forecast("W", 30, market="rt", **RUN).award("W", 30, markets=RT, **RUN)
    market.add("outages", name="G", available_mw=80, market="rt", **RUN).award("G", 80, markets=RT, **RUN)
    assert amounts(market.settled(), "bid_cost_recovery") == paid


def test_withdrawing_a_bid_in_real_time_recovers_nothing():
    market = simple().bid("G", "energy", (60, 20), market="rt").award("G", 60, markets=RT).price(500, markets=RT)
    assert amounts(market.settled(), "bid_cost_recovery") == {}


def test_an_eim_unit_recovers_only_what_the_market_added_to_its_base_schedule():
    market = Stated().add("areas", area="E", role="eim").load(20, area="E").base("L", 20).area_load(20, area="E")
    market.unit("P", 80, 40, pmin_mw=20, min_load_cost_per_h=900).base("P", 20, end="10:00").price(30)
    market.status("P", False, RT).status("P", True, RT, end="12:00").award("P", 20, markets=RT, end="12:00")
    out = market.settled()
    assert recovered(out) == {"rt": -600}  # two more hours of 900 less 20 x 30
    assert amounts(out, "bid_cost_recovery_cost") == {"L": 600}
