"""RTS-GMLC's combined cycles as multi-stage generators. The source has no such data, so the rule is made up.

Each is taken to be two like trains on one steam turbine. 2x1 is the source's unit, and 1x1 is half of it.
"""

import polars as pl

from schemas.table import Frames

NOTE = (
    "Made up for --multi-stage: each combined cycle runs as 2x1, which is the source's unit, or as 1x1, which is half "
    "of it at a 5% worse heat rate. It starts and stops in 1x1."
)
_ONE_TRAIN, _BOTH_TRAINS = "1x1", "2x1"
_ONE_TRAIN_COST_FACTOR = 1.05
_LEAST_STAY_MIN = 60.0
_SECOND_TRAIN_NOTICE_MIN = 60.0


def with_configurations(frames: Frames) -> Frames:
    """The case's tables, with two configurations for each combined cycle."""
    plants = frames["resources"].filter(technology="gas_cc")
    is_plant = pl.col("resource").is_in(plants["resource"].to_list())
    hot_starts = frames["startup_costs"].filter(is_plant).group_by("resource").agg(pl.min("cost")).sort("resource")
    return frames | {
        "resources": frames["resources"].with_columns(
            _halved(is_plant, "pmin_mw", "startup_mw", "shutdown_mw"),
            initial_configuration=pl.when(is_plant).then(pl.lit(_BOTH_TRAINS)),
        ),
        "startup_costs": frames["startup_costs"].with_columns(_halved(is_plant, "cost")),
        "configurations": _configurations(plants),
        "transitions": _transitions(hot_starts),
        **{name: _curves(frames[name], is_plant) for name in ("bids", "default_bids")},
    }


def _halved(where: pl.Expr, *columns: str) -> pl.Expr:
    return pl.col(columns) / pl.when(where).then(2).otherwise(1)


def _configurations(plants: pl.DataFrame) -> pl.DataFrame:
    sizes = pl.col("pmin_mw", "pmax_mw", "ramp_mw_per_min")
    stays = {"min_up_min": pl.lit(_LEAST_STAY_MIN), "min_down_min": pl.lit(_LEAST_STAY_MIN)}
    both = plants.select("resource", sizes, "min_load_cost_per_h", configuration=pl.lit(_BOTH_TRAINS), **stays)
    one_cost = (pl.col("min_load_cost_per_h") / 2 * _ONE_TRAIN_COST_FACTOR).round(2)
    return pl.concat([both.with_columns(sizes / 2, one_cost, configuration=pl.lit(_ONE_TRAIN)), both])


def _transitions(hot_starts: pl.DataFrame) -> pl.DataFrame:
    """The plant's own start costs are halved, and the second train costs half of a hot start."""

    def move(source: str | None, target: str | None, **terms: pl.Expr) -> pl.DataFrame:
        ends = {"from_configuration": pl.lit(source, pl.String), "to_configuration": pl.lit(target, pl.String)}
        return hot_starts.select("resource", **ends, **terms)

    second_train = {"cost": (pl.col("cost") / 2).round(2), "notice_min": pl.lit(_SECOND_TRAIN_NOTICE_MIN)}
    moves = [
        move(None, _ONE_TRAIN),
        move(_ONE_TRAIN, _BOTH_TRAINS, **second_train),
        move(_BOTH_TRAINS, _ONE_TRAIN),
        move(_ONE_TRAIN, None),
    ]
    return pl.concat(moves, how="diagonal")


def _curves(bids: pl.DataFrame, is_plant: pl.Expr) -> pl.DataFrame:
    """Capacity bids name no configuration, so they hold in both."""
    is_split = is_plant & (pl.col("product") == "energy")
    both = bids.filter(is_split).with_columns(configuration=pl.lit(_BOTH_TRAINS))
    dearer = (pl.col("price") * _ONE_TRAIN_COST_FACTOR).round(4)
    one = both.with_columns(pl.col("mw") / 2, dearer, configuration=pl.lit(_ONE_TRAIN))
    return pl.concat([bids.filter(~is_split), one, both], how="diagonal")
