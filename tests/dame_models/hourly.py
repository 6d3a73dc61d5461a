"""Short ways to state and read an hourly day-ahead market. Every input in these tests is made up or published."""

from tests.markets import Market


def hourly(design="sequential", **settings):
    """`sequential` by default, whose energy price is the marginal bid with no ren price beside it."""
    return Market(design=design, **{"interval_minutes": 60} | settings)


def two_buses(limit_mw=60, load_mw=100, **settings):
    """$20 at A; $50 and the load at B. With a limit of None the caller adds the lines."""
    market = hourly(**settings).node("A").node("B").unit("GA", 200, 20, node="A").unit("GB", 200, 50, node="B")
    return (market if limit_mw is None else market.line("A", "B", limit_mw)).load(load_mw, node="B")


def demand(market, mw, start, end):
    """Move the load's self-schedule and its forecast together."""
    return market.bid("L", "energy", (mw, None), start=start, end=end).forecast("ISO", mw, start=start, end=end)


def clear(market, after=None):
    return market.run("day_ahead", after=after)


def hours_on(outcome, resource):
    return [hour for hour, online in enumerate(outcome.online(resource)) if online]


def by_hour(outcome, resource, hours, product="energy"):
    return [outcome.award(resource, product, at=f"{hour}:00") for hour in hours]


def shortfalls(outcome, at="00:00", market="dam"):
    rows = outcome.table("shortfalls", at, market=market)
    return {name: round(mw, 4) for name, mw in rows.select("constraint_name", "mw").iter_rows()}


def flow(outcome, branch, at="00:00", market="dam", column="flow_mw", scenario="energy", contingency=None):
    rows = outcome.table("flows", at, market=market, branch=branch, scenario=scenario, contingency=contingency)
    return round(rows[column].item(), 4)


def objective(outcome):
    return round(outcome.table("solves", pass_name="ifm")["objective"].item(), 2)
