"""Short ways to state a multi-stage generator and read its results. All of it is made up."""

from itertools import groupby

from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS

_MOVES = {"start": (None, "1x1", 1000), "up": ("1x1", "2x1", 2000), "down": ("2x1", "1x1", 0), "stop": ("1x1", None, 0)}


def cycle_market(load_mw=100, design="sequential", *, plant=(), low=(), high=(), notice=(), **settings):
    """A combined cycle CC that starts in 1x1, beside a 0-300 MW peaker at $60.

    1x1 is 50-150 MW at $25 and $1,500/h, and 2x1 is 200-300 MW at $26 and $5,400/h. `plant`, `low` and `high` change
    columns of the resource and of those two. `notice` gives the minutes for the moves start, up, down and stop.
    """
    market = hourly(design, **SHORT_HORIZONS | settings).unit("PEAKER", 300, 60).load(load_mw)
    return add_cycle(market, plant, low, high, notice)


def add_cycle(market, plant=(), low=(), high=(), notice=()):
    market.unit("CC", None, **{"initial_configuration": "1x1"} | dict(plant))
    for name, pmin_mw, pmax_mw, price, cost, own in (
        ("1x1", 50, 150, 25, 1500, low),
        ("2x1", 200, 300, 26, 5400, high),
    ):
        columns = {"pmin_mw": pmin_mw, "pmax_mw": pmax_mw, "min_load_cost_per_h": cost} | dict(own)
        market.add("configurations", resource="CC", configuration=name, **columns)
        market.bid("CC", "energy", (pmax_mw, price), configuration=name)
    for name, (source, target, cost) in _MOVES.items():
        ends = {"from_configuration": source, "to_configuration": target}
        market.add("transitions", resource="CC", cost=cost, notice_min=dict(notice).get(name), **ends)
    return market


def spells(outcome, market="dam", resource="CC", column="configuration"):
    """Each configuration in turn, with the time at which it begins."""
    rows = outcome.table("commitments", market=market, resource=resource).sort("interval_start")
    clock = rows["interval_start"].dt.convert_time_zone(outcome.market.settings.timezone).dt.strftime("%H:%M")
    return [(next(run)[0], name) for name, run in groupby(zip(clock, rows[column], strict=True), lambda row: row[1])]
