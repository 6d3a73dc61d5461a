"""Where a case cannot take up what the day before ended with."""

import polars as pl

from dame_models.day import MarketDay
from tasks.wording import MARKET_NAMES, figure

_LEAST_MWH = 1e-3


def lost_energy(day: MarketDay, market: str) -> list[str]:
    """A warning for each resource that ended yesterday's market with more stored energy than it can now hold."""
    size_mwh = pl.when(pl.col("kind") == "storage").then(pl.col("energy_mwh").fill_null(float("inf")))
    today = day.updated_case["resources"].select("resource", size_mwh=size_mwh)
    held = day.earlier_result("states").filter(market=market).join(today, on="resource", how="left")
    lost = held.filter(pl.col("soc_mwh") > pl.col("size_mwh").fill_null(0) + _LEAST_MWH).sort("resource")
    said = []
    for name, soc_mwh, most_mwh in lost.select("resource", "soc_mwh", "size_mwh").iter_rows():
        now = "it is no longer listed as storage" if most_mwh is None else f"its energy_mwh is now {figure(most_mwh)}"
        said.append(
            f"resources: {name} held {figure(soc_mwh)} MWh at midnight in the {MARKET_NAMES[market]} market, "
            f"but {now}. {figure(soc_mwh - (most_mwh or 0))} MWh is dropped, and is not settled"
        )
    return said


def check_midnight(day: MarketDay, stage: str) -> list[str]:
    """The warnings for a stage that is about to start from yesterday's state."""
    market = {"day_ahead": "dam", "real_time": "rtd"}.get(stage)
    return lost_energy(day, market) if market else []
