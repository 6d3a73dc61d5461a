"""Random news for a market: rows that become known as real time runs. All of it is made up."""

import random
from datetime import timedelta

from tests.random_markets import random_market


def surprising_market(seed, hours=24, interrupted=True):
    """A random market with news in its first hours. Every third one has persistence forecasts."""
    forecast = "persistence" if seed % 3 == 0 else "given"
    market = random_market(seed, interval_minutes=60, losses=False, real_time_forecast=forecast, rtd_intervals=3)
    rng = random.Random(seed)
    add_news(market, rng, 0, 60 * hours)
    return add_interruptions(market, rng, 60 * hours) if interrupted else market


def add_news(market, rng, first_min, last_min, count=14):
    """Each row becomes known after `first_min` minutes into the day. Its span may have begun by then."""
    for _ in range(count):
        known_at = market.time("00:00") + timedelta(minutes=rng.uniform(first_min, last_min))
        start = known_at.replace(second=0, microsecond=0) + timedelta(minutes=rng.choice((-20, 0, 0, 7, 30)))
        span = {"start": start, "end": start + timedelta(minutes=rng.choice((10, 45, 180))), "known_at": known_at}
        rng.choice(_KINDS)(market, rng, span)
    return market


def add_interruptions(market, rng, last_min):
    for scope in rng.sample((None, "stuc", "fmm", "rtd"), 2):
        start = market.time("00:00") + timedelta(minutes=15 * rng.randrange(last_min // 15) - rng.choice((0, 0, 5)))
        end = start + timedelta(minutes=rng.choice((5, 10, 35, 65)))
        market.add("interruptions", kind="fall_back", market=scope, reason="drawn", start=start, end=end)
        market.add("interruptions", kind="restart", market=scope, start=end, end=end + timedelta(minutes=5))
    return market


def _resources(market, *kinds):
    return [row for row in market.rows["resources"] if row["kind"] in kinds and row.get("pmax_mw")]


def _areas(market):
    return [row["area"] for row in market.rows["areas"]] or ["ISO"]


def _size_mw(market):
    return max(row["pmax_mw"] for row in _resources(market, "generator"))


def _trip(market, rng, span):
    """It may be called off again, sooner than was said."""
    unit = rng.choice(_resources(market, "generator", "storage", "import", "ver"))
    market.add("outages", name=unit["resource"], available_mw=rng.choice((0, 0, 0.1, 0.6)) * unit["pmax_mw"], **span)
    if rng.random() < 0.3:
        later = span | {"known_at": span["known_at"] + timedelta(minutes=12)}
        market.add("outages", name=unit["resource"], available_mw=unit["pmax_mw"], **later)


def _line_trip(market, rng, span):
    if lines := market.rows["branches"]:
        line = rng.choice(lines)
        market.add("outages", name=line["branch"], available_mw=rng.choice((0, 0.5)) * (line["limit_mw"] or 0), **span)


def _forecast(market, rng, span):
    row = rng.choice(market.rows["forecasts"])
    market.forecast(row["name"], row["mw"] * rng.uniform(0.7, 1.3), market=rng.choice(("rt", "rtd", None)), **span)


def _reading(market, rng, span):
    unit = rng.choice(_resources(market, "generator", "storage", "export", "ver"))
    share = rng.choice((0, 0.05, rng.random(), 1.3))
    soc_mwh = rng.uniform(0, 1.1) * unit["energy_mwh"] if unit.get("energy_mwh") else None
    market.add(
        "telemetry",
        resource=unit["resource"],
        measured_at=span["known_at"],
        mw=share * unit["pmax_mw"],
        soc_mwh=soc_mwh,
    )


def _tag(market, rng, span):
    if ties := _resources(market, "import", "export"):
        tie = rng.choice(ties)
        market.add("tags", resource=tie["resource"], mw=rng.choice((0, 0.5)) * tie["pmax_mw"], **span)


def _bid(market, rng, span):
    unit = rng.choice(_resources(market, "generator"))
    market.bid(unit["resource"], "energy", (unit["pmax_mw"], rng.randint(5, 120)), market="rt", **span)


def _order(market, rng, span):
    unit = rng.choice(_resources(market, "generator"))
    market.add("exceptional_dispatch", resource=unit["resource"], mw=0.6 * unit["pmax_mw"], reason="voltage", **span)


def _conformance(market, rng, span):
    mw = rng.uniform(-0.3, 0.5) * _size_mw(market)
    market.add("conformance", area=rng.choice(_areas(market)), mw=mw, reason="ace", market="rt", **span)


def _requirement(market, rng, span):
    market.require(rng.choice(("spin", "reg_down", "fru")), rng.uniform(0.02, 0.2) * _size_mw(market), **span)


def _base_schedule(market, rng, span):
    if rows := market.rows["base_schedules"]:
        row = rng.choice(rows)
        market.add("base_schedules", resource=row["resource"], mw=0.9 * row["mw"], **span)


_KINDS = (
    _trip,
    _trip,
    _line_trip,
    _forecast,
    _reading,
    _reading,
    _tag,
    _bid,
    _order,
    _conformance,
    _requirement,
    _base_schedule,
)
