import polars as pl
import pytest

from dame_models.verify import check_stage, require_valid
from schemas.errors import RunError
from tests.dame_models.verify.corrupt import add, assert_caught, both, change, drop, setting, shift
from tests.markets import Market

NIGHT, EVENING = {"interval_start": "02:00"}, {"interval_start": "18:00"}
BASE, LOCAL, PEAKER, BATTERY = ({"resource": name} for name in ("BASE", "LOCAL", "PEAKER", "BATTERY"))
ENERGY = {"product": "energy"}
LINE = {"branch": "AC", "scenario": "energy", "contingency": None}


def award(resource, product, mw, priced_at, when="02:00"):
    return add(
        "awards", market="dam", interval_start=when, resource=resource, product=product, mw=mw, priced_at=priced_at
    )


FAULTS = {
    "well_formed: not a finite number": change("prices", NIGHT | ENERGY, price=float("nan")),
    "well_formed: has no mw": change("awards", NIGHT | BASE | ENERGY, mw=None),
    "well_formed: unknown resource": change("awards", BASE, resource="GHOST"),
    "well_formed: is repeated": award("BASE", "energy", 0, "A"),
    "well_formed: at no interval": award("BASE", "energy", 0, "A", "02:15"),
    "well_formed: cannot have product fru": award("BASE", "fru", 1, "A"),
    "complete: no energy price": drop("prices", **NIGHT, **ENERGY),
    "complete: no iru price": drop("prices", **NIGHT, product="iru", location="B"),
    "complete: no spin price": drop("prices", product="spin", location="COAST"),
    "complete: flows has no row": drop("flows", **NIGHT, branch="INTO_C"),
    "complete: commitments has no row": drop("commitments", **NIGHT, **PEAKER),
    "complete: storage_levels has no row": drop("storage_levels", **NIGHT),
    "complete: transfers has no row": drop("transfers", **NIGHT, area="WEST"),
    "complete: states has no row": drop("states", **BASE),
    "complete: no ifm pass": drop("solves", pass_name="ifm"),
    "complete: not its own price": change("awards", BASE | ENERGY, priced_at="C"),
    "load: forecast_mw": shift("case.forecasts", {"name": "WEST"}, mw=1),
    "balance: the energy balance is 0.01": shift("awards", NIGHT | BASE | ENERGY, mw=0.01),
    "balance: the ren balance": shift("area_loads", NIGHT | {"area": "ISO"}, conformance_mw=1),
    "balance: import_mw": shift("transfers", NIGHT, import_mw=1),
    "eligibility: L: may not hold": award("L", "spin", 1, None),
    "eligibility: IMPORT: may not hold": award("IMPORT", "iru", 1, "B"),
    "eligibility: both rcu and rcd": both(award("LOCAL", "rcu", 1, "C"), award("LOCAL", "rcd", 1, "C")),
    "capacity: energy is": add("case.outages", name="BASE", available_mw=60.0),
    "capacity: energy plus reserve": change("awards", NIGHT | LOCAL | {"product": "spin"}, mw=61),
    "capacity: energy less reserve": change("awards", NIGHT | BASE | {"product": "ird"}, mw=200),
    "capacity: energy while offline": award("PEAKER", "energy", 10, "C"),
    "capacity: iru is -1": change("awards", NIGHT | {"product": "iru"}, mw=-1),
    "self_schedule: LOCAL: reg_down": change("case.bids", LOCAL | {"product": "reg_down"}, price=None),
    "self_schedule: L:": shift("awards", NIGHT | {"resource": "L"}, mw=-1),
    "bid: reg_up": change("case.bids", {"product": "reg_up"}, mw=1),
    "mileage: above": change("case.resources", BASE, mileage_multiplier=1),
    "mileage: below": change("awards", NIGHT | {"product": "mileage_up"}, mw=1),
    "offline_reserve: spin while offline": award("PEAKER", "spin", 1, "COAST"),
    "offline_reserve: offline non_spin": change("case.resources", PEAKER, start_time_min=10.5),
    "daily_limit: BASE": change("case.resources", BASE, daily_limit_mwh=1000),
    "ramp: the rise in energy": change("case.resources", BASE, ramp_mw_per_min=1),
    "ramp: the fall in ren": change("case.resources", BASE, ramp_down_mw_per_min=1),
    "ramp: 07:00 UTC BASE: the fall": change("case.resources", BASE, initial_mw=400, ramp_down_mw_per_min=3),
    "ramp: iru is": setting(imbalance_reserve_window_min=0.1),
    "ramp: reg_up + spin + non_spin": setting(ancillary_window_min=0.1),
    "ramp: 00:00 UTC PEAKER: output plus reserve at a start": change("case.resources", PEAKER, startup_mw=10),
    "ramp: 02:00 UTC PEAKER: output plus reserve at a start or stop": change("case.resources", PEAKER, shutdown_mw=10),
    "minimum_time: time online": change("case.resources", PEAKER, min_up_min=600),
    "minimum_time: time offline": change("case.resources", PEAKER, min_down_min=1200, initial_status_min=-5),
    "commitment: must-run": change("case.resources", PEAKER, must_run=True),
    "commitment: online while unavailable": add("case.outages", name="PEAKER"),
    "start_cost: start_cost is 300, not 800": add("case.startup_costs", resource="PEAKER", off_min=600.0, cost=800.0),
    "start_cost: stop_cost": change("commitments", PEAKER, stop_cost=0),
    "state: mw at midnight": shift("states", BASE, mw=1),
    "state: status_min": shift("states", PEAKER, status_min=60),
    "storage: along energy is": shift("storage_levels", NIGHT, soc_mwh=0.1),
    "storage: along ren is": shift("storage_levels", NIGHT, ren_soc_mwh=0.1),
    "storage: above 25": change("case.resources", BATTERY, energy_mwh=25),
    "storage: behind reserve": setting(storage_backing_min=6000),
    "storage: final state": shift("storage_levels", {"interval_start": "23:00"}, soc_mwh=-25),
    "requirement: COAST: spin": shift("requirements", NIGHT | {"product": "spin"}, mw=9),
    "requirement: non_spin": drop("awards", **NIGHT, product="non_spin"),
    "requirement: iru": drop("awards", **NIGHT, product="iru"),
    "requirement: 2 listed": add("shortfalls", market="dam", **NIGHT, constraint_name="reg_up", mw=2.0),
    "flow: the flow in scenario energy": shift("flows", NIGHT | LINE, flow_mw=0.1),
    "flow: AB": change("case.branches", {"branch": "BC"}, phase_shift_deg=0.1),
    "flow: is 0": change("flows", NIGHT | LINE, flow_mw=0),
    "line_limit: in scenario energy,": change("case.branches", {"branch": "AC"}, limit_mw=90),
    "line_limit: in scenario iru,": change("case.branches", {"branch": "AC"}, limit_mw=109),
    "line_limit: in scenario ren after lose_AB": change("case.branches", {"branch": "AC"}, emergency_limit_mw=130),
    "line_limit: in scenario corrective": change("case.contingencies", {}, corrective=True),
    "line_limit: INTO_C": change("case.interfaces", {}, max_mw=50),
    "line_limit: limit_mw": change("flows", NIGHT | LINE, limit_mw=120),
    "line_limit: 3 listed": add(
        "shortfalls", market="dam", **NIGHT, constraint_name="line_limit", location="AC", scenario="energy", mw=3.0
    ),
    "transfer: export_limit_mw": change("case.transfer_limits", {}, export_mw=300),
    "transfer: in scenario ren": change("transfers", {"area": "WEST"}, export_limit_mw=50),
    "losses: loss_mw": shift("area_loads", NIGHT, loss_mw=1),
    "price_parts: the energy price is": shift("prices", NIGHT | ENERGY | {"location": "A"}, price=0.01),
    "price_parts: price's energy": shift("prices", NIGHT | ENERGY, energy=1, congestion=-1),
    "price_parts: price's loss": shift("prices", NIGHT | ENERGY, loss=1, price=1),
    "lap_price: CITY": shift("prices", NIGHT | ENERGY | {"location": "CITY"}, price=1, congestion=1),
    "congestion: the energy price": shift("prices", NIGHT | ENERGY | {"location": "A"}, price=1, congestion=1),
    "congestion: the ren price": change("flows", {}, shadow_price=pl.col("shadow_price") * 1.01),
    "shadow_price: to spare": change("flows", NIGHT | LINE, shadow_price=5, binding_side=1),
    "shadow_price: on side": change("flows", NIGHT | LINE, shadow_price=-5),
    "shadow_price: its limit is priced": add(
        "binding_transfers",
        market="dam",
        **NIGHT,
        scenario="energy",
        area="WEST",
        import_mw=0.0,
        shadow_price=9.0,
        binding_side=-1,
    ),
    "reserve_price: to spare": shift("awards", NIGHT | {"product": "reg_down"}, mw=5),
    "reserve_price: the reg_up price is": shift("prices", NIGHT | {"product": "spin"}, price=50, energy=50),
    "reserve_price: the ird price": shift("prices", NIGHT | {"product": "ird", "location": "A"}, price=1, congestion=1),
    "mitigation: was bid at": shift("mitigations", {}, bid_price=1),
    "mitigation: went to": shift("mitigations", {}, mitigated_price=-1),
    "mitigation: may not be mitigated": setting(mitigation=False),
    "mitigation: disagree": drop("mitigations"),
    "gap: above its objective": shift("solves", {}, bound=1e6),
    "gap: a greater share": shift("solves", {}, bound=-1e4),
    "gap: called optimal": shift("solves", {}, bound=-1e4, gap=0.5),
    "gap: supply_cost": shift("solves", {}, supply_cost=500),
}


@pytest.mark.parametrize("expected", FAULTS)
def test_a_fault_is_caught_by_its_own_check(cleared, expected):
    assert_caught(FAULTS[expected](cleared()), "day_ahead", expected)


@pytest.mark.parametrize(
    ("settings", "spoil", "expected"),
    [
        ({"design": "sequential"}, drop("awards", **NIGHT, product="rcu"), "balance: the ren balance"),
        ({"design": "sequential"}, drop("solves", pass_name="ruc"), "complete: no ruc pass"),
        ({"design": "sequential"}, award("BASE", "iru", 1, "A"), "well_formed: cannot have product iru"),
        (
            {"design": "sequential"},
            change("commitments", NIGHT | PEAKER, online=True, committed_by="ruc"),
            "capacity: RUC",
        ),
        ({"design": "edam"}, shift("awards", NIGHT | {"product": "rcu"}, mw=1), "balance: the ren balance"),
        ({"design": "edam"}, setting(deployment_factor=1), "line_limit: in scenario iru"),
        ({"design": "imbalance_reserve"}, shift("awards", NIGHT | {"product": "iru"}, mw=-1), "requirement: iru"),
        (
            {"design": "firm_energy"},
            change("case.resources", {"resource": "IMPORT"}, firmness="non_firm"),
            "requirement: iru",
        ),
        ({"design": "firm_energy"}, change("case.resources", BASE, capacity_multiplier=0.01), "capacity: firm energy"),
        ({"losses": True}, shift("area_loads", NIGHT, loss_mw=0.5), "losses: above"),
        ({"losses": True}, change("area_loads", NIGHT, loss_mw=0), "balance: the energy balance"),
        ({"interval_minutes": 15}, shift("awards", NIGHT | {"resource": "IMPORT"}, mw=-1), "hourly_block: IMPORT"),
        ({"interval_minutes": 15}, change("commitments", NIGHT | PEAKER, online=True), "commitment: mid-period"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_fault_under_other_settings(cleared, settings, spoil, expected):
    assert_caught(spoil(cleared(**settings)), "day_ahead", expected)


@pytest.fixture(scope="module")
def corrective():
    """Losing one of two 50 MW lines must be made good by 20 minutes' ramp, and a DC line reaches an island."""
    market = Market(interval_minutes=60).node("A").node("B", load_share=1).node("ISLE")
    market.line("A", "B", 50, emergency_limit_mw=90).line("A", "B", 50, branch="AB2", emergency_limit_mw=90)
    market.line("ISLE", "B", 10, kind="dc").unit("HYDRO", 50, 5, node="ISLE")
    market.add("contingencies", contingency="lose_AB", branch="AB", corrective=True)
    for name, price, node in (("FAR", 20, "A"), ("NEAR", 50, "B")):
        market.unit(name, 100, price, node=node, ramp_mw_per_min=1).bid(name, "corrective", (50, 1))
    return market.load(110, node="B").run("day_ahead").day


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (drop("redispatch", **NIGHT), "line_limit: in scenario corrective"),
        (drop("redispatch", **NIGHT, resource="NEAR"), "redispatch: the sum"),
        (drop("awards", **NIGHT, product="corrective"), "redispatch: the range"),
        (setting(corrective_window_min=10), "redispatch: its redispatch up"),
        (shift("dc_setpoints", NIGHT | {"scenario": "energy"}, flow_mw=-1), "balance: the island of ISLE"),
        (change("case.branches", {"kind": "dc"}, limit_mw=5), "line_limit: ISLEB"),
        (add("case.outages", name="ISLEB"), "flow: the set point"),
        (add("case.outages", name="AB2"), "flow: AB"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_corrective_capacity_and_dc_lines(corrective, spoil, expected):
    assert_caught(spoil(corrective), "day_ahead", expected)


def test_a_poor_score_bars_imbalance_reserve(next_day):
    poor = change("earlier.reserve_performance", BASE, available_mwh=0)
    assert_caught(both(poor, setting(performance_threshold=0.5))(next_day), "day_ahead", "eligibility: BASE")


def test_the_day_starts_from_yesterdays_day_ahead_state(next_day):
    assert_caught(
        shift("earlier.states", BATTERY | {"market": "dam"}, soc_mwh=-1)(next_day), "day_ahead", "storage: 07:00"
    )
    assert check_stage(shift("earlier.states", BATTERY | {"market": "rtd"}, soc_mwh=-1)(next_day), "day_ahead") == []


def test_a_failed_stage_names_the_rule_the_place_and_the_figures(cleared):
    with pytest.raises(RunError) as raised:
        require_valid(change("commitments", PEAKER, stop_cost=7)(cleared()), "day_ahead")
    assert str(raised.value).splitlines()[:4] == [
        "The day_ahead results of 2026-06-25 fail verification:",
        "  [start_cost] dam 2026-06-25 07:00 UTC PEAKER: stop_cost is 7, not 0",
        "  [start_cost] dam 2026-06-25 08:00 UTC PEAKER: stop_cost is 7, not 0",
        "  [start_cost] dam 2026-06-25 09:00 UTC PEAKER: stop_cost is 7, not 0 (and 21 more)",
    ]
