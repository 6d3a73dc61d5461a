"""RTS-GMLC's series as shares of a peak, to be scaled to another grid."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from tasks.importers.rts_gmlc import check_dates, grid, reserves, series_for_dates, units
from tasks.importers.rts_gmlc.source import Source

LOAD = "load"
# Whole fleets are followed. One plant's swings, copied to every plant of a large grid, would be beyond any reserve.
_FLEETS = {"Wind": "wind", "Solar PV": "solar", "Hydro": "hydro"}
_SPAN = ["market", "start", "end"]
_TOTAL_MW = pl.col("mw").sort().sum()


@dataclass(frozen=True)
class Shapes:
    """Both frames have a `share` for each market and span.

    In `series` it is of the year's peak for the `shape` load, and of the fleet's capacity for the others. In
    `requirements` it is of the year's peak load, for each `product` and the whole footprint.
    """

    series: pl.DataFrame
    requirements: pl.DataFrame
    peak_spin_share: float

    def scaled(self, followers: pl.DataFrame) -> pl.DataFrame:
        """Forecasts, for rows of `name`, `shape` and `peak_mw`."""
        rows = followers.join(self.series, on="shape", maintain_order="left_right")
        return rows.select("name", *_SPAN, mw=(pl.col("share") * pl.col("peak_mw")).round(3))


def read_shapes(source: Source, first: date, last: date) -> Shapes:
    check_dates(source, first, last)
    series = series_for_dates(source, first, last)
    peak_mw = _peak_mw(source, "MW Load")
    plants = units.read_units(source, grid.nodes(source)).filter(pl.col("Category").is_in(list(_FLEETS)))
    plants = plants.select(
        name="resource", shape=pl.col("Category").replace(_FLEETS), fleet_mw=pl.col("PMax MW").sum().over("Category")
    )
    shapes = []
    needs = []
    for simulation, market, need_market in (("DAY_AHEAD", "dam", "dam"), ("REAL_TIME", "rtd", "rt")):
        load = series(simulation, "MW Load").group_by("start", "end").agg(share=_TOTAL_MW / peak_mw)
        shapes.append(load.with_columns(shape=pl.lit(LOAD), market=pl.lit(market)))
        output = series(simulation, "PMax MW").join(plants, on="name").group_by("shape", "start", "end")
        output_shares = output.agg(share=(_TOTAL_MW / pl.col("fleet_mw").first()).clip(0, 1))
        shapes.append(output_shares.with_columns(market=pl.lit(market)))
        needs.append(reserves.requirements(series(simulation, "Requirement"), need_market, ()))
    requirements = pl.concat(needs).group_by("product", *_SPAN).agg(share=_TOTAL_MW / peak_mw)
    return Shapes(
        series=pl.concat(shapes, how="diagonal").sort("shape", *_SPAN),
        requirements=requirements.sort("product", *_SPAN),
        peak_spin_share=_peak_mw(source, "Requirement", reserves.SPIN_PREFIX) / peak_mw,
    )


def _peak_mw(source: Source, parameter: str, name_prefix: str = "") -> float:
    """The peak is the whole year's, so that a date is the same whichever dates are imported with it."""
    year = source.series("DAY_AHEAD", parameter, date.min, date.max)
    hours = year.filter(pl.col("name").str.starts_with(name_prefix)).group_by("start").agg(_TOTAL_MW)
    return float(hours["mw"].to_numpy().max())
