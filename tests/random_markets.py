"""Small random networked markets, the same for the same seed. All of it is made up."""

import random
from datetime import date

import numpy as np

from dame_models.day_results import published
from tests.drawn_cycles import make_multi_stage
from tests.drawn_market_power import add_market_power_rules
from tests.drawn_plants import add_plant_rules
from tests.drawn_scarcity import add_scarcity_rules
from tests.markets import TRADE_DATE, Market

DESIGNS = ("integrated", "sequential", "edam", "imbalance_reserve", "firm_energy")
SERVICES = ("reg_up", "reg_down", "spin", "non_spin")
_DATES = (TRADE_DATE, date(2026, 3, 8), date(2026, 6, 30), date(2026, 11, 1))
_PERIODS = ((None, "06:00"), ("06:00", "11:00"), ("11:00", "17:00"), ("17:00", "21:00"), ("21:00", None))


def random_market(seed, plant_rules=0.0, multi_stage=0.0, market_power=0.0, scarcity=0.0, **settings):
    """A meshed grid with every kind of resource. Seeds take the designs in turn; `settings` override what is drawn.

    Most have a second area, often `eim`. Some have losses, a contingency, an outage, a shortage or a clock change.
    Generators named G* bid prices only; those named S* are must-run or self-scheduled. There are no meters.
    `plant_rules` is the chance of each kind of group, budget, update and storage rule.
    `multi_stage` is the chance that each G* with a commitment is a multi-stage generator.
    `scarcity` is the chance of each of demand curves, deliverable ramp and a greenhouse-gas area.
    `market_power` is the chance of each rule on mitigation, short starts, no-pay and congestion revenue.
    """
    rng = random.Random(seed)
    drawn = {
        "design": DESIGNS[seed % len(DESIGNS)],
        "interval_minutes": rng.choice((15, 60, 60)),
        "losses": rng.random() < 0.25,
        "limiter": rng.choice(("enhanced", "legacy", "off")),
        "fmm_ancillary": rng.choice(("incremental", "incremental", "afresh")),
        "imbalance_reserve_buy_back": rng.random() < 0.5,
        "stuc_intervals": 6,
        "fmm_intervals": 2,
        "rtd_intervals": 2,
    }
    market = Market(rng.choice(_DATES), **{**drawn, **settings})
    areas = _grid(market, rng)
    for area, nodes in areas.items():
        _area(market, rng, area, nodes)
    _traders(market, rng, areas["ISO"])
    _reserves(market, rng)
    add_plant_rules(market, rng, 24, plant_rules)
    for unit in market.rows["resources"]:
        if unit["resource"].startswith("G") and unit.get("pmin_mw") and rng.random() < multi_stage:
            make_multi_stage(market, rng, unit["resource"])
    add_market_power_rules(market, random.Random(f"market power {seed}"), market_power, settings)
    add_scarcity_rules(market, seed, scarcity)
    return market


def add_noisy_meters(market, day, seed, exact=()):
    """Meters near a cleared day's dispatch, on assorted spans and with gaps. The resources in `exact` get none."""
    rng = random.Random(seed)
    grid, fleet, dispatch = day.grid("rtd"), day.fleet, published.award_mw(day, "rtd", "energy")
    scheduled = np.repeat(published.schedule_mw(day), 3, axis=1)
    for index, name in enumerate(fleet.names):
        if name in exact or fleet.kind[index].startswith("virtual"):
            continue
        mw, step = (scheduled if fleet.kind[index] == "load" else dispatch)[index], rng.choice((1, 3, 12))
        for first in range(0, grid.count, step):
            if rng.random() < 0.9:
                reading = round(mw[first : first + step].mean() * rng.uniform(0.85, 1.15) + rng.uniform(-1, 1), 3)
                market.add("meters", resource=name, mw=reading, start=grid.at(first), end=grid.at(first + step))
    return market


def add_price_corrections(market, day, seed, reason="drawn"):
    """Overlapping corrections of a cleared day: of every product, at single places and at all, up and down."""
    rng = random.Random(seed)
    for (name, product), rows in sorted(day.result("prices").partition_by("market", "product", as_dict=True).items()):
        places = [None, *rows["location"].fill_null("footprint").unique().sort()]
        for turn in range(4 if product == "energy" else 1):
            hour = rng.randint(0, 20)
            row = {"market": name, "product": product, "location": rng.choice(places), "reason": f"{reason} {turn}"}
            span = {"start": f"{hour}:00", "end": f"{hour + rng.randint(1, 3)}:00", "known_at": f"{48 + turn}:00"}
            price = rng.uniform(-20, 250) if product == "energy" else rng.uniform(0, 20)
            market.add("price_corrections", price=round(price, 2), **row, **span)
    return market


def _grid(market, rng):
    areas = {"ISO": ["A", "B", "C"]}
    market.add("areas", area="ISO")
    for name, node in (("EAST", "D"), ("WEST", "E"))[: rng.choice((0, 1, 1, 2))]:
        areas[name] = [node]
        market.add("areas", area=name, role=rng.choice(("eim", "eim", "edam")))
        market.add("transfer_limits", area=name, import_mw=rng.randint(20, 80), export_mw=rng.randint(20, 80))
        market.line(rng.choice("ABC"), node, rng.randint(60, 150), rng.uniform(0.05, 0.3), resistance_pu=0.01)
    for area, nodes in areas.items():
        for node in nodes:
            zone = "NORTH" if node == "A" else None
            market.node(node, area=area, zone=zone, lap=f"LAP_{area}", load_share=rng.randint(1, 4))
    for ends in ("AB", "BC", "CA"):
        limit_mw = rng.randint(25, 110)
        market.line(*ends, limit_mw, rng.uniform(0.05, 0.3), resistance_pu=0.01, emergency_limit_mw=1.5 * limit_mw)
    if rng.random() < 0.3:
        market.add("contingencies", contingency="lose_AB", branch="AB", corrective=rng.random() < 0.5)
    return areas


def _area(market, rng, area, nodes):
    eim = any(row["area"] == area and row.get("role") == "eim" for row in market.rows["areas"])
    peak_mw = rng.randint(180, 260) if area == "ISO" else rng.randint(50, 90)
    loads = {f"L_{area}": (f"LAP_{area}", 0.7), f"M_{area}": (rng.choice(nodes), 0.3)}
    for name, (node, _) in loads.items():
        market.add("resources", resource=name, kind="load", node=node, sc=f"lse_{name}")
    units = [_generator(market, rng, f"G{n}_{area}", rng.choice(nodes), n) for n in range(4 if area == "ISO" else 2)]
    submits_base = eim and rng.random() < 0.6
    for start, end in _PERIODS:
        span, mw = {"start": start, "end": end}, round(peak_mw * rng.uniform(0.5, 1))
        market.forecast(area, mw, market="dam", **span)
        market.forecast(area, round(mw * rng.uniform(0.85, 1.15), 1), market="rt", **span)
        for name, (_, share) in loads.items():
            bid_mw = round(mw * share * rng.uniform(0.85, 1.1), 1)
            market.bid(name, "energy", (0.8 * bid_mw, None), (bid_mw, rng.randint(30, 200)), **span)
            if submits_base:
                market.add("base_schedules", resource=name, mw=bid_mw, **span)
        if submits_base:
            market.add("base_schedules", resource=units[0], mw=round(0.8 * mw), reg_up_mw=3, reg_down_mw=3, **span)
    if submits_base and rng.random() < 0.5:
        market.add("base_transfers", area=area, import_mw=rng.randint(-15, 15))
    hour = rng.randint(3, 20)
    spike = {"start": f"{hour}:05", "end": f"{hour}:25"}
    market.forecast(area, peak_mw * rng.choice((0.1, 1.2, 3)), market="rtd", **spike)
    market.add("conformance", area=area, mw=rng.randint(-30, 30), reason="ace", market="rt", **spike)
    if area == "ISO" and rng.random() < 0.3:
        market.bid("L_ISO", "energy", (4 * peak_mw, None), start="02:00", end="03:00")
    if area == "ISO" and rng.random() < 0.6:
        market.add("outages", name=units[0], available_mw=rng.choice((0, 50)), market="rt", start="13:00", end="15:00")
    if area == "ISO":
        market.add("outages", name=units[2], start="20:00")


def _generator(market, rng, name, node, rank):
    """The first of an area is large and has nothing to commit."""
    pmax_mw, price = rng.randint(60, 100) + 40 * (rank == 0), rng.randint(15, 35) + 12 * rank
    pmin_mw = rng.choice((10, 20, 25)) if rank else 0
    commitment = {
        "pmin_mw": pmin_mw,
        "startup_cost": rng.randint(0, 900),
        "shutdown_cost": rng.choice((0, 50)),
        "min_load_cost_per_h": pmin_mw * price + rng.randint(0, 200),
        "min_up_min": rng.choice((0, 60, 180)),
        "start_time_min": rng.choice((5, 30, 120)),
    }
    columns = {"node": node, "sc": f"gen_{rank % 3}", "ramp_mw_per_min": rng.choice((1, 2, 5)), "ra_mw": pmax_mw - 10}
    market.unit(name, pmax_mw, mileage_multiplier=2, **columns, **(commitment if rank else {}))
    market.bid(name, "energy", (0.6 * pmax_mw, price), (pmax_mw, price + rng.randint(1, 20) + 0.37))
    market.add("default_bids", resource=name, product="energy", mw=pmax_mw, price=price)
    for product in (*SERVICES, "mileage_up", "mileage_down", "iru", "ird", "rcu", "rcd", "corrective"):
        if rng.random() < 0.75:
            market.bid(name, product, (rng.randint(10, 40), round(rng.uniform(0.1, 12), 2)))
    return name


def _traders(market, rng, nodes):
    def place():
        return rng.choice([*nodes, "LAP_ISO"])

    market.unit("WIND", 70, rng.choice((-10, 0)), "ver", node=rng.choice(nodes), technology="wind", sc="green")
    for start, end in _PERIODS:
        market.forecast("WIND", rng.randint(5, 70), market="dam", start=start, end=end)
        market.forecast("WIND", rng.randint(5, 70), market="rt", start=start, end=end)
    battery = {"pmin_mw": -20, "energy_mwh": 60, "charge_efficiency": 0.9, "node": rng.choice(nodes), "sc": "green"}
    market.unit("BATTERY", 20, kind="storage", **battery).bid("BATTERY", "energy", (0, 25), (20, 45))
    market.bid("BATTERY", "reg_up", (10, 2)).bid("BATTERY", "ird", (10, 1))
    if rng.random() < 0.5:
        market.unit("S_NUCLEAR", 30, None, node=rng.choice(nodes), pmin_mw=10, min_load_cost_per_h=150)
    else:
        market.unit("S_COGEN", 30, 70, node=rng.choice(nodes), pmin_mw=10, min_load_cost_per_h=900, must_run=True)

    firmness, block = rng.choice(("firm", "non_firm")), rng.random() < 0.5
    market.unit("IMPORT", 40, 30, "import", node=rng.choice(nodes), firmness=firmness, hourly_block=block, sc="trader")
    market.bid("IMPORT", "energy", (40, 400), market="rt", start="18:00", end="20:00")
    market.add("tags", resource="IMPORT", mw=5, start="18:00", end="19:00")
    market.unit("EXPORT", 25, rng.randint(30, 60), "export", node=rng.choice(nodes), sc="trader")
    market.add("tags", resource="EXPORT", mw=10, start="03:00", end="05:00")
    market.unit("V_SUPPLY", rng.randint(5, 40), rng.randint(20, 60), "virtual_supply", node=place(), sc="fund")
    market.unit("V_DEMAND", rng.randint(5, 40), rng.randint(20, 60), "virtual_demand", node=place(), sc="trader")
    for kind in ("obligation", "option"):
        source, sink = rng.sample([*nodes, "LAP_ISO"], 2)
        market.add("crrs", crr=kind, sc="fund", source=source, sink=sink, mw=rng.randint(5, 40), kind=kind)
    market.add("trades", trade="T", seller="gen_0", buyer="lse_L_ISO", location=place(), mw=12.5, start="07:00")
    if rng.random() < 0.3:
        order = {"mw": 45, "reason": "voltage", "start": "09:00", "end": "10:00"}
        market.add("exceptional_dispatch", resource="G3_ISO", **order)


def _reserves(market, rng):
    for product in (*SERVICES, "mileage_up", "mileage_down", "iru", "ird", "fru", "frd"):
        if rng.random() < 0.8:
            market.require(product, rng.randint(4, 18))
    market.require("spin", rng.randint(2, 8), region="NORTH")
    market.require("reg_up", rng.randint(15, 25), market="fmm", start="16:00", end="19:00")
