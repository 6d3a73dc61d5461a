"""Demand curves. Steps are taken in order of MW short, so the order of rows never matters."""

import polars as pl

from dame_models.uncertainty.stated import load_share
from schemas.inputs import DEMAND_CURVES
from schemas.vocabulary import ANCILLARY_SERVICES, FLEXIBLE_RAMP, IMBALANCE_RESERVE
from tasks.case import limits
from tasks.case.checks.review import Review, before, same_as_before, sound
from tasks.case.faults import Row, show

_c = pl.col


def check_demand_curves(review: Review) -> None:
    rows, faults, key = review["demand_curves"], review.faults, DEMAND_CURVES.key
    if rows.is_empty():
        return
    # A curve with a cell that could not be read has no shape to judge.
    readable = sound(DEMAND_CURVES, *DEMAND_CURVES.dtypes)
    steps = rows.filter(readable.all().over(key)).sort(*key, "short_mw", nulls_last=True, maintain_order=True)
    steps = steps.with_columns(*before("short_mw", "price"), follows=same_as_before(*key))

    def report(wrong: pl.Expr, column: str, template: str) -> None:
        def message(row: Row) -> str:
            text = template.format(other=faults.other(row), **{name: show(value) for name, value in row.items()})
            return f"the {row['product']} curve {text}"

        faults.add_rows(steps.filter(wrong), column, message)

    end, follows = _c("short_mw"), _c("follows")
    doubled = follows & end.eq_missing(_c("short_mw_before"))
    report(end == 0, "short_mw", "has a step that ends at 0 MW short; short_mw is where a step ends")
    report(doubled & end.is_null(), "short_mw", "has two steps with no end ({other}); only the last leaves it empty")
    report(doubled & end.is_not_null(), "short_mw", "has two steps that end at {short_mw} MW short ({other})")
    falls = "falls from {price_before} ({other}) to {price}; a deeper shortfall must not cost less"
    report(follows & ~doubled & (_c("price") < _c("price_before")), "price", falls)
    too_long = pl.int_range(pl.len()).over(key) == limits.CURVE_STEPS
    report(too_long, "short_mw", f"has more than the limit of {limits.CURVE_STEPS:,} steps")
    if review.knows("demand_curves", *DEMAND_CURVES.dtypes):
        is_last = ~follows.shift(-1, fill_value=False)
        unfinished = "ends at {short_mw} MW short; its last step must leave short_mw empty, to price any shortfall"
        report(is_last & end.is_not_null(), "short_mw", unfinished)


def warn_of_demand_curves(review: Review) -> None:
    # Warnings are shown only for a case with no faults.
    rows, settings = review["demand_curves"], review.settings
    if review.faults or rows.is_empty():
        return
    curves = rows.unique(DEMAND_CURVES.key, keep="last", maintain_order=True)
    product, footprint = _c("product"), _c("region").is_null()
    implied = footprint & product.is_in([each for each in ANCILLARY_SERVICES if load_share(settings, each)])
    implied |= footprint & product.is_in(IMBALANCE_RESERVE) & settings.traits.has_two_rows
    implied |= product.is_in([*IMBALANCE_RESERVE, *FLEXIBLE_RAMP]) & (settings.uncertainty_method != "none")
    idle = curves.filter(~implied).join(review["requirements"], on=["product", "region"], how="anti", nulls_equal=True)

    def unrequired(row: Row) -> str:
        place = "the whole footprint" if row["region"] is None else show(row["region"])
        return f"no {row['product']} is required of {place}, so this curve prices nothing; it needs the same region"

    review.faults.add_rows(idle, "region", unrequired, warning=True)
    least = min(settings.self_schedule_penalty, settings.line_penalty, settings.power_balance_penalty)
    message = (
        f"{{product}} short costs {{price}}, which reaches the scheduling run's penalty of {least:g}; the market may "
        "cut load or overload a line to hold this reserve"
    )
    review.faults.add_rows(curves.filter(_c("price") >= least), "price", message, warning=True)
