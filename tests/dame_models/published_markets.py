"""The example markets of the design papers, which both clearing and settlement are tested on."""

from tests.dame_models.hourly import hourly


def caiso_example(load_mw=125, bid=50, forecast=155, **settings):
    """CAISO's three units, from its March 2020 proposal."""
    market = hourly("integrated", **settings).load(load_mw, bid, forecast=forecast)
    for name, price, capacity_price in (("G1", 20, 5), ("G2", 25, 10), ("G3", 30, 2)):
        market.unit(name, 100, price, ramp_mw_per_min=2)
        market.bid(name, "rcu", (100, capacity_price)).bid(name, "rcd", (100, capacity_price))
    return market


def powerex_example(design, load_mw, forecast_mw, virtual, **settings):
    """Powerex's four units, from its appendices A and B. `virtual` is None, or a side, its MW and its price."""
    market = hourly(design, **settings).load(load_mw, forecast=forecast_mw).require("iru", 200).require("ird", 200)
    g3_iru_mw = 200 if forecast_mw == 400 else 300  # The low-load case, A2, bids less.
    for name, pmax_mw, price, iru, ird in (
        ("G1", 500, 20, (200, 1), (300, 2)),
        ("G2", 200, 40, (200, 2), (200, 2)),
        ("G3", 500, 56, (g3_iru_mw, 10), (300, 4)),
        ("G4", 300, 60, (200, 16), (200, 4)),
    ):
        market.unit(name, pmax_mw, price, sc="physical").bid(name, "iru", iru).bid(name, "ird", ird)
    return market.unit("V", *virtual[1:], f"virtual_{virtual[0]}") if virtual else market
