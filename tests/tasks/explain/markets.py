"""Markets that more than one explanation is tested on."""

from tests.dame_models.hourly import hourly


def caiso_example(load_mw=125, bid=50, forecast=155):
    """CAISO's three units, from its March 2020 proposal."""
    market = hourly("integrated").load(load_mw, bid, forecast=forecast)
    for name, price, capacity_price in (("G1", 20, 5), ("G2", 25, 10), ("G3", 30, 2)):
        market.unit(name, 100, price, ramp_mw_per_min=2)
        market.bid(name, "rcu", (100, capacity_price)).bid(name, "rcd", (100, capacity_price))
    return market


def limiter_example(**settings):
    """CAISO's, from November 2017: conformance rises by 250 MW at 00:05, and the unit can follow only 170."""
    market = hourly("integrated", **settings).load(1000).unit("G", 2000, 30, ramp_mw_per_min=34, initial_mw=650)
    market.add("conformance", area="ISO", mw=-350, reason="load_forecast", market="rtd", end="00:05")
    return market.add("conformance", area="ISO", mw=-100, reason="ace", market="rtd", start="00:05")


def missing(paragraphs, *phrases):
    """The phrases that the explanation lacks, with its text if there are any."""
    text = paragraphs if isinstance(paragraphs, str) else "\n".join(paragraphs)
    lacking = [phrase for phrase in phrases if phrase not in text]
    return lacking and [*lacking, text]
