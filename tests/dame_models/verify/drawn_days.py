"""Market results drawn at random, with no solver, so that every charge and every branch of its rule comes up."""

import numpy as np
import polars as pl

from dame_models.arrays import to_frame
from dame_models.settlement import settle
from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import NODAL
from dame_models.verify.markets.completeness import products_of
from schemas.vocabulary import REGIONAL_PRODUCTS
from tests.random_markets import add_noisy_meters, add_price_corrections, random_market


def drawn_day(seed, corrected=False, **settings):
    """A random market's case, settled on awards and prices that no market would clear."""
    rng, market = np.random.default_rng(seed), random_market(seed, interval_minutes=60, **settings)
    market.add("outages", name="G0_ISO", available_mw=20, start="01:00", end="07:00")
    market.add("outages", name="BATTERY", available_mw=5, market="rt", start="04:05", end="09:00")
    market.bid("G2_ISO", "energy", (45, None), (50, 30), market="rt", start="10:00", end="12:00")
    market.add("crrs", crr="option", sc="fund", source="A", sink="B", mw=3, start="10:20", end="11:00")
    day = market.day()
    for name in ("dam", "fmm", "rtd"):
        day = day.after(_market_tables(rng, Cleared(day, name)))
    fleet, quarters = day.fleet, day.grid("fmm")
    mw = rng.uniform(10, 40, (len(fleet), quarters.count))
    flags = {"reg_up_mw": 2.0, "reg_down_mw": 1.0, "online": mw > 20, "derived": False}
    day = day.after({"eim_schedules": to_frame("resource", fleet.names, quarters, fleet.eim[:, None], mw=mw, **flags)})
    if corrected:
        add_price_corrections(market, day, seed)
    day = add_noisy_meters(market, day, seed).day(results=day.results)
    return day.after(settle(day))


def _market_tables(rng, run):
    fleet, footprint, grid = run.fleet, run.footprint, run.grid

    def draw(names, low, high, share=1.0):
        shape = (len(names), grid.count)
        return rng.uniform(low, high, shape).round(2) * (rng.random(shape) < share)

    def rows(key, names, where=None, **values):
        return to_frame(key, names, grid, where, market=run.market, **values)

    awards, prices, drawn = [], [], {}
    for product in products_of(run):
        mw = (
            draw(fleet.names, 0, 60, 0.8) - 20 * fleet.storage[:, None]
            if product == "energy"
            else draw(fleet.names, 0, 9, 0.1)
        )
        mw = drawn[product] = 2 * drawn[product.replace("mileage", "reg")] if "mileage" in product else mw
        holds = run.takes_part & (fleet.physical | (product == "energy"))[:, None] & (mw != 0)
        awards.append(rows("resource", fleet.names, holds, product=product, mw=mw))
    for product in (*NODAL, *REGIONAL_PRODUCTS):
        places = footprint.locations if product in NODAL else [None, "NORTH"]
        low = -10 if product in ("energy", "ren") else 0
        parts = {
            "energy": draw([None], low, 50),
            "congestion": draw(places, low, 9),
            "loss": draw(places, 0, -low / 10),
        }
        if footprint.ghg.any():
            parts["ghg"] = draw(places, -7, 0, share=0.5 if product == "energy" else 0)
        if product in NODAL:
            # A correction keeps a LAP at the mean of its nodes, so it must start there.
            for part in parts.keys() - {"energy"}:
                parts[part] = footprint.spread.T @ parts[part][: len(footprint.nodes)]
        prices.append(rows("location", places, product=product, price=sum(parts.values()), **parts))

    online, areas = fleet.must_run[:, None] | (draw(fleet.names, 0, 1) > 0.3), footprint.areas
    events = {name: draw(fleet.names, 0, 3000, 0.05) for name in ("start_cost", "stop_cost")}
    loads = {name: draw(areas, -5, 5, 0.7) for name in ("conformance_mw", "movement_mw", "loss_mw", "ren_loss_mw")}
    own, import_mw = fleet.must_run[:, None] | online & (draw(fleet.names, 0, 1) > 0.8), draw(areas, -30, 30)
    moved = draw(fleet.names, -5, 5, 0.1) * (not run.day_ahead)
    return {
        "awards": pl.concat(awards),
        "prices": pl.concat(prices),
        "commitments": rows(
            "resource",
            fleet.names,
            run.takes_part & fleet.committed[:, None],
            online=online,
            self_committed=own,
            **events,
        ),
        "area_loads": rows("area", areas, run.area_takes_part, forecast_mw=draw(areas, 50, 90), **loads),
        "transfers": rows("area", areas, run.area_takes_part, import_mw=import_mw),
        "movements": rows("resource", fleet.names, run.takes_part & (moved != 0), mw=moved),
    }
