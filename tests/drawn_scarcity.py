"""Demand curves, deliverable ramp and greenhouse-gas areas, drawn onto a random market. All of it is made up."""

import random

SCARCITY_KINDS = ("demand curves", "deliverable ramp", "ghg area")
_SUPPLY = ("generator", "ver", "storage", "import")


def add_scarcity_rules(market, seed, chance):
    """Add each of `SCARCITY_KINDS` by chance, and return those added. The market's other draws stay as they were."""
    rng, drawn = random.Random(f"scarcity {seed}"), set()
    for kind, add in zip(SCARCITY_KINDS, (_demand_curves, _deliverable_ramp, _ghg_area), strict=True):
        if rng.random() < chance and add(market, rng):
            drawn.add(kind)
    return drawn


def _demand_curves(market, rng):
    """Their first steps are cheaper than many bids, so the markets go short by choice."""
    needs = {(row["product"], row.get("region")): row["mw"] for row in market.rows["requirements"]}
    for (product, region), need_mw in needs.items():
        scope = rng.choice(({}, {}, {"start": "07:00", "end": "19:00"}))
        prices = sorted((rng.randint(0, 4) + 0.25, rng.randint(5, 60), rng.randint(61, 700)))
        for short_mw, price in zip((round(0.3 * need_mw, 2), round(0.7 * need_mw, 2), None), prices, strict=True):
            market.add("demand_curves", product=product, region=region, short_mw=short_mw, price=price, **scope)
    return bool(needs)


def _deliverable_ramp(market, rng):
    market.settings = market.settings.replace(**{"deliverable_ramp": True} | market.settings.given())
    return market.settings.deliverable_ramp


def _ghg_area(market, rng):
    """Most supply outside bids, some of it for part of its range or in real time alone."""
    areas = market.rows["areas"]
    if len(areas) < 2:
        return False
    inside = rng.sample(areas, rng.randint(1, len(areas) - 1))
    for area in inside:
        area["ghg"] = True
    outside = {row["node"] for row in market.rows["nodes"] if row["area"] not in {area["area"] for area in inside}}
    for row in market.rows["resources"]:
        if row["kind"] in _SUPPLY and row["node"] in outside and row.get("pmax_mw") and rng.random() < 0.8:
            top_mw, price = row["pmax_mw"] * rng.choice((0.2, 1)), rng.choice((0, 1.5, 7))
            steps = (0.4 * top_mw, price), (top_mw, price + rng.randint(0, 9))
            market.bid(row["resource"], "ghg", *steps, market=rng.choice((None, None, None, "rt")))
    return True
