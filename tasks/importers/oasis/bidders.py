"""What kind of resource stands behind each masked number in the public bids."""

import polars as pl

from tasks.importers.oasis.assumptions import STORAGE_HOURS, STORAGE_ROUND_TRIP

KINDS = {"GENERATOR": "generator", "INTERTIE": "import", "LOAD": "load"}
_SPAN = ["run", "resource", "product", "start", "end"]


def named_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with `slope`: the sign of the price change along an intertie's curve, else 0.

    A resource is named by its number. Where types share a number the type is added, and where an intertie's curves
    go both ways the falling ones belong to a resource of their own.
    """
    name, slope = pl.col("resource"), pl.col("slope")
    shared = pl.col("type").n_unique().over("resource") > 1
    rows = rows.with_columns(
        resource=pl.when(shared).then(name + "_" + pl.col("type").str.to_lowercase()).otherwise(name)
    )
    rows = _by_coordinator(rows)
    points = rows.filter(pl.col("type") == "INTERTIE", pl.col("product") == "energy").drop_nulls("mw")
    prices = points.unique([*_SPAN, "mw"], keep="first", maintain_order=True).sort("mw").group_by(_SPAN)
    slopes = prices.agg(slope=(pl.col("price").last() - pl.col("price").first()).sign().cast(pl.Int8))
    rows = rows.join(slopes, on=_SPAN, how="left", maintain_order="left").with_columns(slope.fill_null(0))
    against = (slope < 0) & (slope.max().over("resource") > 0)
    return rows.with_columns(resource=pl.when(against).then(name + "_export").otherwise(name))


def _by_coordinator(rows: pl.DataFrame) -> pl.DataFrame:
    """A resource has one coordinator for all time, so on days under another it goes by a name such as `123_SC_45`."""
    sc = pl.col("sc")
    days = rows.group_by("resource", "day").agg(sc.filter(pl.col("product") == "energy").max()).sort("day")
    days = days.with_columns(sc.forward_fill().over("resource"))
    is_other = sc != sc.drop_nulls().first().over("resource")
    suffixes = days.select("resource", "day", suffix=pl.when(is_other).then("_SC_" + sc).otherwise(pl.lit("")))
    rows = rows.join(suffixes, on=["resource", "day"], maintain_order="left")
    return rows.with_columns(resource=pl.col("resource") + pl.col("suffix")).drop("suffix")


def identify(rows: pl.DataFrame) -> pl.DataFrame:
    """`resource`, `sc`, `kind`, `pmin_mw` and, for an intertie, the `direction` of its prices."""
    found = (
        rows.filter(pl.col("product") == "energy")
        .group_by("resource")
        .agg(
            pl.col("type").first(),
            sc=pl.col("sc").sort_by("day", "sc").last(),
            lowest=pl.min_horizontal("self_mw", "mw").min(),
            slope=(pl.col("slope").min() + pl.col("slope").max()).sign(),
        )
    )
    charges = (pl.col("type") == "GENERATOR") & (pl.col("lowest") < 0)
    kind = pl.when(charges).then(pl.lit("storage")).when(pl.col("slope") < 0).then(pl.lit("export"))
    direction = pl.col("slope").replace_strict({-1: "falling", 0: "flat", 1: "rising"}, return_dtype=pl.String)
    return found.select(
        "resource",
        sc="SC_" + pl.col("sc"),
        kind=kind.otherwise(pl.col("type").replace(KINDS)),
        pmin_mw=pl.when(charges).then("lowest").otherwise(0.0),
        direction=pl.when(pl.col("type") == "INTERTIE").then(direction),
    )


def with_storage_size(resources: pl.DataFrame) -> pl.DataFrame:
    storage = pl.when(pl.col("kind") == "storage")
    one_way = storage.then(round(STORAGE_ROUND_TRIP**0.5, 6))
    return resources.with_columns(
        energy_mwh=storage.then(STORAGE_HOURS * pl.max_horizontal("pmax_mw", -pl.col("pmin_mw"))),
        charge_efficiency=one_way,
        discharge_efficiency=one_way,
    )
