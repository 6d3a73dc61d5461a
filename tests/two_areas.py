"""A made-up market of two areas, small enough to settle by hand."""

from functools import cache

from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS


def two_areas(role, **settings):
    """HOME has 90 MW of load and a $50 unit. AWAY has 60 MW and a $20 unit, and can send HOME 30 MW.

    In either role, DEAR ends up making 60 MW for $3,000 an hour and CHEAP 90 MW for $1,800. The line earns $900.

    As `edam`, HOME buys 30 MW at $50 and AWAY sells it at $20. The rent is shared 90:60 by demand, so HOME pays
    $1,500 - $540 = $960 and AWAY gets $600 + $360.

    As `eim`, the same trade is made in real time, where each area keeps the congestion at its own node. The
    load-weighted price is $38, so HOME pays $1,500 - 30 x $12 = $1,140 and AWAY gets $600 + 30 x $18.
    """
    market = hourly("edam", **SHORT_HORIZONS | settings).add("areas", area="HOME").add("areas", area="AWAY", role=role)
    market.node("H", area="HOME").node("A", area="AWAY").line("A", "H", 30)
    market.unit("DEAR", 200, 50, node="H", technology="gas").unit("CHEAP", 200, 20, node="A", technology="coal")
    market.load(90, name="CITY", area="HOME", node="H", sc="UTILITY")
    return market.load(60, name="FARMS", area="AWAY", node="A", sc="UTILITY")


@cache
def settled_day(role):
    return two_areas(role).run(verify=False).day
