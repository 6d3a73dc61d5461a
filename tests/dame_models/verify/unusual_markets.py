"""Unusual but legal markets, the same for the same seed: where a false alarm would hide. All of it is made up."""

import random

from tests.markets import Market
from tests.random_markets import DESIGNS

_RESERVES = ("reg_up", "reg_down", "spin", "non_spin", "iru", "ird", "rcu", "rcd", "mileage_up", "corrective")
_NODES = "ABCDE"


def unusual_market(seed):
    """Islands, DC lines, phase shifts, outages at odd times, self-provision, blocks, orders and missing bids."""
    rng = random.Random(seed)
    market = Market(
        design=DESIGNS[seed % len(DESIGNS)],
        interval_minutes=rng.choice((15, 60, 60)),
        commitment_minutes=rng.choice((15, 60, 60)),
        lookahead_hours=rng.choice((0, 0, 3)),
        pricing=rng.choice(("lmp", "lmp", "lmp", "lmp", "fast_start", "convex_hull")),
        losses=rng.random() < 0.2,
        limiter=rng.choice(("enhanced", "legacy")),
        contingency_reserve_share=rng.choice((0, 0.06)),
        fmm_ancillary=rng.choice(("incremental", "afresh")),
        derate_recovery=rng.choice(("generators", "all", "none")),
        stuc_intervals=rng.choice((4, 8)),
        fmm_intervals=rng.choice((1, 2, 3)),
        rtd_intervals=rng.choice((1, 2, 3)),
    )
    _grid(market, rng)
    market.unit("PEAKER", 300, 180, node=rng.choice("ABC"))
    for rank in range(4):
        _generator(market, rng, f"G{rank}")
    _others(market, rng)
    for product in (*_RESERVES[:6], "mileage_up", "fru", "frd"):
        for region in (None, "ISO", "Z", "FAR"):
            if rng.random() < (0.6 if region is None else 0.12):
                market.require(product, rng.randint(2, 20), region=region, **_maybe_span(rng))
    return market


def _span(rng, step_min=5):
    first = rng.randrange(0, 24 * 60, step_min)
    last = first + rng.randrange(step_min, 360, step_min)
    return {name: f"{minute // 60}:{minute % 60:02}" for name, minute in (("start", first), ("end", last))}


def _maybe_span(rng):
    return _span(rng) if rng.random() < 0.3 else {}


def _grid(market, rng):
    market.add("areas", area="ISO").add("areas", area="FAR", role=rng.choice(("edam", "eim")))
    for node in _NODES:
        area = "FAR" if node == "E" else "ISO"
        market.node(
            node, area=area, zone="Z" if node in "CD" else None, lap=f"LAP_{area}", load_share=rng.randint(1, 4)
        )
    for ends in ("AB", "BC", "CA", "CD"):
        shift = rng.choice((0, 0, 0, 1.0))
        market.line(*ends, rng.randint(40, 120), rng.uniform(0.05, 0.3), resistance_pu=0.01, phase_shift_deg=shift)
    market.line("B", "E", 40, kind=rng.choice(("ac", "dc")))
    if rng.random() < 0.4:
        market.line("A", "D", 25, kind="dc")
    if rng.random() < 0.4:
        market.add("interfaces", interface="WEST", branch="AB", min_mw=-50, max_mw=60)
        market.add("interfaces", interface="WEST", branch="CA", weight=-1)
    for branch in rng.sample(("AB", "CD", "BE"), rng.choice((0, 1, 2))):
        market.add("outages", name=branch, available_mw=rng.choice((0, 0, 20)), **_span(rng))
    for branch in rng.sample(("BC", "CA", "CD"), rng.choice((0, 0, 1, 2))):
        market.add("contingencies", contingency=f"lose_{branch}", branch=branch, corrective=rng.random() < 0.4)
    if rng.random() < 0.5:
        market.add("transfer_limits", area="FAR", import_mw=rng.randint(5, 30), export_mw=rng.randint(5, 30))
    for area, peak_mw in (("ISO", 240), ("FAR", 45)):
        market.add("resources", resource=f"L_{area}", kind="load", node=f"LAP_{area}")
        for hour in range(0, 24, 4):
            span = {"start": f"{hour}:00" if hour else None, "end": f"{hour + 4}:00" if hour < 20 else None}
            mw = peak_mw * rng.uniform(0.3, 1)
            market.bid(f"L_{area}", "energy", (0.8 * mw, None), (mw * rng.uniform(0.85, 1.1), 90), **span)
            market.forecast(area, mw, **span).forecast(area, mw * rng.uniform(0.8, 1.25), market="rt", **span)
        market.add("conformance", area=area, mw=rng.randint(-60, 90), reason="ace", **_span(rng))
    market.unit("G_FAR", 70, rng.randint(20, 60), node="E", ramp_mw_per_min=2)


def _generator(market, rng, name):
    pmin_mw, pmax_mw, price = rng.choice((0, 15, 30)), rng.randint(60, 110), rng.randint(15, 60)
    choices = {
        "ramp_mw_per_min": (0.5, 2, None),
        "ramp_down_mw_per_min": (1, None),
        "min_up_min": (None, 50, 240),
        "min_down_min": (None, 70, 180),
        "start_time_min": (None, 5, 40, 130, 500),
        "startup_cost": (None, 200),
        "shutdown_cost": (None, 40),
        "min_load_cost_per_h": (pmin_mw * (price + 5),),
        "startup_mw": (None, pmin_mw + 5),
        "shutdown_mw": (None, pmin_mw + 5),
        "daily_limit_mwh": (None, None, 900),
        "must_run": (False, False, False, True),
        "capacity_multiplier": (None, 0.8),
        "mileage_multiplier": (1, 3),
        "node": "ABCD",
    }
    initial = rng.choice(
        ({}, {"initial_mw": pmin_mw + 20, "initial_status_min": 30}, {"initial_mw": 0, "initial_status_min": -45})
    )
    market.unit(name, pmax_mw, pmin_mw=pmin_mw, **initial, **{key: rng.choice(each) for key, each in choices.items()})
    only_day_ahead = {"market": "dam"} if rng.random() < 0.25 else {}
    market.bid(name, "energy", (50, price), (pmax_mw, price + rng.randint(0, 20)), **only_day_ahead)
    market.add("default_bids", resource=name, product="energy", mw=pmax_mw, price=price - 3)
    if rng.random() < 0.3:
        market.bid(name, "energy", (40, None), (55, price), market=rng.choice(("dam", "rt", None)), **_span(rng, 15))
    if rng.random() < 0.3:
        market.add("startup_costs", resource=name, off_min=200, cost=500)
    if rng.random() < 0.4:
        market.add(
            "outages", name=name, available_mw=rng.choice((0, 10, 45)), market=rng.choice((None, "rt")), **_span(rng)
        )
    if rng.random() < 0.15:
        market.add("exceptional_dispatch", resource=name, mw=rng.choice((0, 45)), reason="voltage", **_span(rng))
    _reserve_bids(market, rng, name)


def _reserve_bids(market, rng, name):
    for product in _RESERVES:
        if rng.random() < 0.5:
            first = None if product in _RESERVES[:4] and rng.random() < 0.15 else rng.randint(0, 6)
            market.bid(name, product, (8, first), (40, rng.randint(6, 70)))


def _others(market, rng):
    battery = {"pmin_mw": -25, "energy_mwh": 70, "ramp_mw_per_min": rng.choice((None, 2)), "node": rng.choice("ABCD")}
    efficiency = rng.choice((1, 0.9))
    market.unit("BATTERY", 20, kind="storage", charge_efficiency=efficiency, discharge_efficiency=efficiency, **battery)
    market.bid("BATTERY", "energy", (0, 25), (20, 40))
    if rng.random() < 0.3:
        market.bid("BATTERY", "energy", rng.choice(((-10, 60), (10, None))), **_span(rng, 15))
    block = rng.random() < 0.5
    market.unit("IMPORT", 40, 35, "import", node="A", hourly_block=block, firmness=rng.choice(("firm", "non_firm")))
    market.unit("EXPORT", 30, 50, "export", node="D", ramp_mw_per_min=rng.choice((None, 1)), hourly_block=not block)
    market.unit("WIND", 60, -5, "ver", node=rng.choice("ABCD"), ramp_mw_per_min=rng.choice((None, 1)))
    market.forecast("WIND", 40).forecast("WIND", rng.choice((0, 70)), **_span(rng))
    market.unit("VIRTUAL", 20, 45, rng.choice(("virtual_supply", "virtual_demand")), node="LAP_ISO")
    for name in ("BATTERY", "IMPORT", "EXPORT"):
        _reserve_bids(market, rng, name)
        if rng.random() < 0.3:
            market.add(
                "outages", name=name, available_mw=rng.choice((0, 10)), market=rng.choice((None, "rt")), **_span(rng)
            )
    if rng.random() < 0.2:
        market.add("exceptional_dispatch", resource="BATTERY", mw=rng.choice((-15, 15)), reason="test", **_span(rng))
