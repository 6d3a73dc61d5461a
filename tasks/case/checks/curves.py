"""Bid curves. Steps are taken in order of MW, so the order of rows never matters."""

import polars as pl

from schemas.inputs import INPUTS
from schemas.vocabulary import DEMAND_KINDS, PHYSICAL_KINDS
from tasks.case import limits
from tasks.case.checks.configurations import with_own_minimum
from tasks.case.checks.review import Review, before, same_as_before, sound
from tasks.case.faults import Row, show


def check_curves(review: Review) -> None:
    for name in ("bids", "default_bids"):
        if review[name].height:
            table = INPUTS[name]
            steps = with_own_minimum(review, review.with_resource(name, "kind", "pmin_mw"))
            _check_steps(review, _with_lowest_pmin(review, steps))
            _check_shape(review, steps.filter(sound(table, *table.dtypes)), table.key)


def _with_lowest_pmin(review: Review, steps: pl.DataFrame) -> pl.DataFrame:
    """An update may lower a resource's minimum, and its curve may then begin lower."""
    updates = review["resource_updates"].filter(pl.col("configuration").is_null()).drop_nulls("pmin_mw")
    if updates.is_empty():
        return steps
    lowest = updates.group_by("resource").agg(updated_mw=pl.min("pmin_mw"))
    steps = steps.join(lowest, on="resource", how="left", maintain_order="left")
    return steps.with_columns(pmin_mw=pl.min_horizontal("pmin_mw", "updated_mw"))


def _check_steps(review: Review, steps: pl.DataFrame) -> None:
    settings, add = review.settings, review.faults.add_rows
    energy, mw, price, kind = pl.col("product") == "energy", pl.col("mw"), pl.col("price"), pl.col("kind")
    for broken, setting, side in (
        (energy & (price < settings.energy_bid_floor), "energy_bid_floor", "below"),
        (energy & (price > settings.energy_bid_cap), "energy_bid_cap", "above"),
        (~energy & (price > settings.capacity_bid_cap), "capacity_bid_cap", "above"),
    ):
        limit = f"{getattr(settings, setting):g} (the setting `{setting}`)"
        add(steps.filter(broken), "price", f"{{resource}} bids {{product}} at {{price}}, {side} the limit of {limit}")
    add(steps.filter(~energy, price < 0), "price", "{resource} bids {product} at {price}, below the limit of 0")
    add(steps.filter(~energy, mw < 0), "mw", "{resource} bids {mw} MW of {product}; it is positive in both directions")
    # A step at 0 MW is how a unit with a minimum withdraws for part of the day.
    message = "{resource} has a step that ends at {mw} MW, below its pmin_mw of {pmin_mw}, where the curve starts"
    add(steps.filter(energy, mw < pl.col("pmin_mw"), mw != 0), "mw", message)
    message = "{resource} is a {kind} resource, which bids only energy, not {product}"
    add(steps.filter(~energy, ~kind.is_in(PHYSICAL_KINDS)), "product", message)


def _check_shape(review: Review, steps: pl.DataFrame, key: tuple[str, ...]) -> None:
    faults = review.faults
    steps = steps.with_columns(*before("mw", "price"), follows=same_as_before(*key))
    curve = (~pl.col("follows")).cum_sum()
    message = f"{{resource}} has a curve of more than the limit of {limits.CURVE_STEPS:,} steps"
    too_long = (curve == curve.shift(limits.CURVE_STEPS)) & curve.ne_missing(curve.shift(limits.CURVE_STEPS + 1))
    faults.add_rows(steps.filter(too_long), "mw", message)

    def report(rows: pl.DataFrame, column: str, template: str) -> None:
        def message(row: Row) -> str:
            return template.format(other=faults.other(row), **{name: show(value) for name, value in row.items()})

        faults.add_rows(rows, column, message)

    steps = steps.filter("follows")
    price, earlier = pl.col("price"), pl.col("price_before")
    level = pl.col("mw") == pl.col("mw_before")
    doubled = steps.filter(level, price.is_null() == earlier.is_null())
    report(doubled, "mw", "{resource} has a duplicate {product} step at {mw} MW ({other}); mw is where a step ends")
    steps = steps.filter(~level)
    late = "{resource} self-schedules {product} to {mw} MW, after a priced step ({other}); a self-schedule comes first"
    report(steps.filter(price.is_null(), earlier.is_not_null()), "price", late)
    demand = (pl.col("product") == "energy") & pl.col("kind").is_in(DEMAND_KINDS)
    change = "from {price_before} at {mw_before} MW ({other}) to {price} at {mw} MW"
    falls = f"{{resource}}'s {{product}} curve falls {change}; supply prices must not fall"
    report(steps.filter(~demand, price < earlier), "price", falls)
    rises = f"{{resource}}'s {{product}} curve rises {change}; demand prices must not rise"
    report(steps.filter(demand, price > earlier), "price", rises)
