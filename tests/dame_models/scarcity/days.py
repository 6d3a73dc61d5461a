"""A day's first hour settled, a day with one of its tables falsified, and what verification then finds."""

from dataclasses import replace

import polars as pl

from dame_models.settlement import settle
from dame_models.verify import check_stage, require_valid
from tests.dame_models.first_hours import first_hours
from tests.markets import MarketResults


def settled_hour(market, hours=1):
    day = first_hours(market, hours).day
    day = day.after(settle(day))
    require_valid(day, "settlement")
    return MarketResults(market, day)


def with_results(day, table, where, **columns):
    rows = day.result(table).with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in columns.items()
    )
    return replace(day, results={**day.results, table: rows})


def checks_failed(day, stage):
    return {finding.check for finding in check_stage(day, stage)}
