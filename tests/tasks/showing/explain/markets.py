"""Markets that more than one explanation is tested on."""

from tests.dame_models.hourly import hourly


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
