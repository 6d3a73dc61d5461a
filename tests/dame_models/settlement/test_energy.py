from datetime import date

import pytest

from tests.dame_models.settlement.stated import RT, Stated, amounts, simple


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("trade_date", "hours"), [(date(2026, 3, 8), 23), (date(2026, 6, 25), 24), (date(2026, 11, 1), 25)]
)
def test_an_hour_costs_the_same_at_any_interval_length_on_any_day(minutes, trade_date, hours):
    out = simple(trade_date, interval_minutes=minutes).settled()
    assert amounts(out, "dam_energy") == {"G": -3000 * hours, "L": 3000 * hours}
    assert out.table("ledger")["charge"].unique().to_list() == ["dam_energy"]
    assert out.table("ledger").height == 2 * hours * 60 // minutes


def test_each_market_settles_the_change_from_the_one_before():
    market = simple().award("G", 120, markets="fmm").award("G", 108, markets="rtd").meter("G", 114)
    out = market.price(40, markets="fmm").price(50, markets="rtd").settled()
    assert amounts(out, "fmm_energy", "00:00") == {"G": -200}  # 20 MW x $40 / 4
    assert amounts(out, "rtd_energy", "00:05") == {"G": 50}  # 12 MW x $50 / 12
    assert amounts(out, "uninstructed_energy", "00:05") == {"G": -25}


def test_storage_and_exports_pay_for_what_they_take():
    market = simple().unit("B", 50, 10, "storage", pmin_mw=-50).unit("X", 50, 90, "export").award("G", 160)
    out = market.award("B", -40).award("X", 20).award("X", 8, markets=RT).meter("B", -52).settled()
    assert amounts(out, "dam_energy", "00:00") == {"G": -1200, "L": 750, "B": 300, "X": 150}
    assert amounts(out, "fmm_energy", "00:00") == {"X": -90}
    assert amounts(out, "uninstructed_energy", "00:00") == {"B": 30}


def test_virtuals_settle_at_the_energy_price_alone_and_are_reversed_in_fmm():
    market = simple().unit("VS", 50, 1, "virtual_supply").unit("VD", 50, 99, "virtual_demand")
    market.award("VS", 20).award("VD", 20).price(2, "ren", "dam").price(40, markets="fmm").price(900, markets="rtd")
    out = market.settled()
    assert amounts(out, "dam_energy", "00:00", sc="VS") == {"VS": -150}
    assert amounts(out, "fmm_energy", "00:00") == {"VS": 200, "VD": -200}
    assert set(out.table("ledger", resource="VS")["charge"]) == {"dam_energy", "fmm_energy"}


@pytest.mark.parametrize(
    ("meter", "regulation", "uninstructed"), [(106, -15, 0), (124, -30, -30), (97, 7.5, 0), (88, 10, 20)]
)
def test_deviation_inside_a_regulation_award_is_regulation_energy(meter, regulation, uninstructed):
    market = simple().award("G", 12, "reg_up", ("dam", "fmm")).award("G", 4, "reg_down", ("dam", "fmm"))
    out = market.meter("G", meter).settled()
    assert out.amount("00:00", charge="regulation_energy") == regulation
    assert out.amount("00:00", charge="uninstructed_energy") == uninstructed


def test_an_eim_resource_settles_from_its_base_schedule_and_regulates_within_its_range():
    market = Stated().add("areas", area="E", role="eim").unit("G", 200, 20).load(100, area="E").price(30)
    market.base("G", 100, reg_up_mw=6).base("L", 100).award("G", 112, markets=RT).area_load(112, area="E")
    out = market.meter("G", 124).settled()
    assert amounts(out, "dam_energy") == {}
    assert amounts(out, "fmm_energy", "00:00") == {"G": -90}
    assert amounts(out, "regulation_energy", "00:00") == amounts(out, "uninstructed_energy", "00:00") == {"G": -15}
    assert amounts(out, "load_imbalance", "00:00") == {"L": 90}


@pytest.mark.parametrize(
    ("fmm_mw", "rtd_mw", "price"),
    [
        (110, (110, 110, 140), 50),  # 10 x 20 and 10 x 80
        (110, (107, 110, 119), 35),  # (10 x 20 - 1 x 20 + 3 x 80) / 12
        (110, (110, 110, 80), 50),  # the weights 10 and -10 cancel
        (110, (110, 110, 95), 40),  # 10 and -5 would give -40
        (100, (100, 100, 100), 37.5),
        (100.000001, (100.000001,) * 3, 37.5),
    ],
)
def test_the_lap_price_weighs_each_market_by_the_load_it_added(fmm_mw, rtd_mw, price):
    market = simple(price=20).area_load(fmm_mw, "fmm").meter("L", 108)
    for start, mw, rtd_price in zip(("00:00", "00:05", "00:10"), rtd_mw, (20, 30, 80), strict=True):
        market.area_load(mw, "rtd", start=start).price(rtd_price, markets="rtd", start=start)
    line = market.settled().table("ledger", "00:00", charge="load_imbalance")
    assert (line["quantity"].item(), line["price"].item()) == pytest.approx((2, price))


def test_conformance_weighs_on_the_lap_price_but_is_not_load():
    out = simple().area_load(104, "fmm").area_load(104, "rtd", conformance_mw=12).price(70, markets="rtd").settled()
    assert amounts(out, "load_imbalance", "00:00") == {"L": 60}  # 1 MWh at (4 x 30 + 12 x 70) / 16


@pytest.mark.parametrize(("awards", "meters"), [((75, 25), [90, 30]), ((0, 0), [60, 60])])
def test_unmetered_load_is_the_forecast_split_by_award_else_equally(awards, meters):
    market = simple().load(25, name="M", forecast=None).award("L", awards[0]).award("M", awards[1])
    used = market.area_load(120, RT).settled().table("settled_meters", "00:00").sort("resource")
    assert used["metered_mw"].to_list() == [100, *meters]
    assert used["estimated"].all()


def test_meters_may_be_on_any_span_and_leave_gaps():
    market = simple().meter("G", 112, start="00:00", end="01:00").meter("G", 172, start="00:06", end="00:07")
    out = market.settled()
    paid = [out.amount(at, charge="uninstructed_energy") for at in ("00:00", "00:05", "00:55", "01:00")]
    assert paid == [-30, -60, -30, 0]
    assert out.table("settled_meters", resource="G")["estimated"].to_list() == [False] * 12 + [True] * 276


@pytest.mark.parametrize(
    ("iru", "ird", "energy", "firm", "non_firm"), [(14, 2, 48, 60, 46), (2, 2, 21, 21, 19), (2, 10, 5, -3, -5)]
)
def test_what_each_kind_of_energy_is_paid_under_firm_energy(iru, ird, energy, firm, non_firm):
    """Powerex's table of payments per MWh."""
    market = Stated(design="firm_energy", interval_minutes=60).load(5).award("L", 5).area_load(5).price(energy)
    market.unit("G", 9, -9).unit("D", 9, -9).unit("W", 9, -9, "ver").unit("V", 9, -9, "virtual_supply")
    market.unit("I", 9, -9, "import", firmness="non_firm").price(iru, "iru", "dam").price(ird, "ird", "dam")
    for name in "GDWVI":
        market.award(name, 1)
    out = market.award("D", 1, "ird", "dam").settled()
    day_ahead = [
        -sum(out.amount("00:00", resource=r, charge=f"dam_{c}") for c in ("energy", "firm_capacity", "ird"))
        for r in "GDWVI"
    ]
    assert day_ahead == [firm, firm + ird, energy, energy, non_firm]


def test_a_given_capacity_multiplier_wins_over_an_estimate_and_exports_pay_in_full():
    market = simple(design="firm_energy", interval_minutes=60).unit("H", 99, 0, capacity_multiplier=0.5)
    market.unit("X", 99, 99, "export").award("H", 10).award("X", 10).price(8, "iru", "dam").price(1, "ird", "dam")
    market.results["capacity_multipliers"] = {name: {"resource": name, "multiplier": 0.75} for name in "GH"}
    out = market.settled()
    assert amounts(out, "dam_firm_capacity", "00:00") == {"G": -500, "H": -30, "X": 70}
    assert amounts(out, "firm_capacity_cost", "00:00") == {"L": 104.55, "X": 10.45}  # 460 / 4, as 100 : 10


@pytest.mark.parametrize("design", ["sequential", "edam"])
def test_rucs_price_is_paid_to_capacity_alone(design):
    market = simple(design=design, interval_minutes=60).price(4, "ren", "dam").award("G", 30, "rcu", "dam")
    out = market.settled()
    assert amounts(out, "dam_rcu", "00:00") == {"G": -120}
    assert amounts(out, "dam_ren_energy") == {}
