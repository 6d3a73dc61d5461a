"""What differs between two runs: settings, inputs, prices and dollars."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.analysis.prices import mean_energy_price
from dame_models.day import MarketDay
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.table import MONEY
from tasks.showing.text_table import text_table
from tasks.store.connection import reading
from tasks.store.days import stored_day
from tasks.store.runs import Run, select_run

_EXAMPLES = 3
_PRICE_TOLERANCE = 0.005


@dataclass(frozen=True)
class RunDiff:
    """`tables` maps a heading to the rows that differ; one with no difference is left out."""

    before: Run
    after: Run
    tables: dict[str, pl.DataFrame]


def diff_runs(db: Path, before_id: int, after_id: int) -> RunDiff:
    with reading(db) as connection:
        before, after = (select_run(connection, None, run_id) for run_id in (before_id, after_id))
        for run in (before, after):
            if "validate" not in run.stages:
                raise InputError(f"Run {run.run_id} ended before it stored anything")
        old, new = (stored_day(connection, run) for run in (before, after))
    changed = _changed_inputs(old, new)
    tables = {
        "Settings": _settings(before, after),
        "Inputs": _inputs(changed),
        "Changed input rows (the first few)": _input_rows(changed, new.settings.timezone),
        "Stages": _stages(before, after),
        "Prices, $/MWh": _prices(old, new),
        "Dollars by charge": _dollars(old, new, "charge"),
        "Dollars by coordinator (positive is owed)": _dollars(old, new, "sc"),
    }
    return RunDiff(before, after, {title: rows for title, rows in tables.items() if not rows.is_empty()})


def diff_text(diff: RunDiff) -> str:
    runs = [f"run {run.run_id} ({run.trade_date}, {run.reason!r})" for run in (diff.before, diff.after)]
    if not diff.tables:
        return f"No difference between {runs[0]} and {runs[1]}."
    blocks = [f"{title}\n{text_table(rows.columns, rows.rows())}" for title, rows in diff.tables.items()]
    return "\n\n".join([f"From {runs[0]} to {runs[1]}:", *blocks]) + "\n"


def _settings(before: Run, after: Run) -> pl.DataFrame:
    old, new = ({**run.settings, "(market code)": run.versions["code"][:12]} for run in (before, after))
    rows = [(key, str(old.get(key)), str(new.get(key))) for key in sorted(old | new) if old.get(key) != new.get(key)]
    return pl.DataFrame(rows, schema=["setting", "before", "after"], orient="row")


def _only_in(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    return rows.join(other, on=rows.columns, how="anti", nulls_equal=True, maintain_order="left")


def _changed_inputs(old: MarketDay, new: MarketDay) -> dict[str, tuple[pl.DataFrame, pl.DataFrame]]:
    """For each table that differs, the rows removed and the rows added."""
    pairs = {name: (old.case[name], new.case[name]) for name in INPUTS}
    for name, rows in {**old.history, **new.history}.items():
        pairs[f"{name} (earlier dates)"] = old.history.get(name, rows.clear()), new.history.get(name, rows.clear())
    return {name: (_only_in(a, b), _only_in(b, a)) for name, (a, b) in pairs.items() if not a.equals(b)}


def _inputs(changed: dict[str, tuple[pl.DataFrame, pl.DataFrame]]) -> pl.DataFrame:
    rows = [(name, removed.height, added.height) for name, (removed, added) in changed.items()]
    return pl.DataFrame(rows, schema=["table", "rows_removed", "rows_added"], orient="row")


def _input_rows(changed: dict[str, tuple[pl.DataFrame, pl.DataFrame]], timezone: str) -> pl.DataFrame:
    def cell(value: object) -> object:
        if not isinstance(value, datetime):
            return value
        local = value.astimezone(ZoneInfo(timezone))
        return f"{local:%Y-%m-%d %H:%M{':%S' if local.second else ''} %Z}"

    rows = [
        (name, change, ", ".join(f"{column}={cell(value)}" for column, value in row.items() if value is not None))
        for name, sides in changed.items()
        for change, side in zip(("removed", "added"), sides, strict=True)
        for row in side.head(_EXAMPLES).iter_rows(named=True)
    ]
    return pl.DataFrame(rows, schema=["table", "change", "row"], orient="row")


def _stages(before: Run, after: Run) -> pl.DataFrame:
    rows = []
    for stage in list({**before.stages, **after.stages})[1:]:
        if stage not in before.stages or stage not in after.stages:
            rows.append((stage, f"only in run {(before if stage in before.stages else after).run_id}"))
        elif before.stages[stage].output_hash != after.stages[stage].output_hash:
            rows.append((stage, "differs"))
    return pl.DataFrame(rows, schema=["stage", "result"], orient="row")


def _prices(old: MarketDay, new: MarketDay) -> pl.DataFrame:
    """Prices are matched by time into the day, so two dates compare too."""
    key = ["market", "product", "location", "minute"]
    pairs = _by_minute(old).join(_by_minute(new), on=key, how="full", nulls_equal=True, coalesce=True)
    change = pl.col("price_right") - pl.col("price")
    return (
        pairs.group_by("market", "product")
        .agg(
            changed=(change.abs() > _PRICE_TOLERANCE).fill_null(True).sum(),
            of=pl.len(),
            mean_before=_mean(old, pl.mean("price")),
            mean_after=_mean(new, pl.mean("price_right")),
            largest_change=change.drop_nulls().sort_by(change.drop_nulls().abs()).last().round(2),
        )
        .filter(pl.col("changed") > 0)
        .sort("market", "product")
    )


def _mean(day: MarketDay, plain: pl.Expr) -> pl.Expr:
    """Of a market's product. Energy is weighted by load, as in the summary and the report."""
    day = day.as_corrected()
    weighted = {market: mean_energy_price(day, market) for market in day.result("prices")["market"].unique()}
    of_energy = pl.first("market").replace_strict(weighted, default=None, return_dtype=pl.Float64)
    return pl.when(pl.first("product") == "energy").then(of_energy).otherwise(plain).round(2)


def _by_minute(day: MarketDay) -> pl.DataFrame:
    minute = (pl.col("interval_start") - day.grid("dam").start).dt.total_minutes()
    return day.as_corrected().result("prices").select("market", "product", "location", "price", minute=minute)


def _dollars(old: MarketDay, new: MarketDay, by: str) -> pl.DataFrame:
    """Groups in which any amount moved, even if they net to the same total."""
    line = ["interval_start", "sc", "resource", "charge"]
    before, after = (
        day.result("ledger").group_by(line).agg(pl.sum("amount").alias(name))
        for day, name in ((old, "before"), (new, "after"))
    )
    pairs = before.join(after, on=line, how="full", nulls_equal=True, coalesce=True)
    pairs = pairs.with_columns(pl.col("before", "after").fill_null(pl.lit(Decimal(0), MONEY)))
    return (
        pairs.group_by(by)
        .agg(pl.sum("before", "after"), lines_changed=(pl.col("before") != pl.col("after")).sum())
        .filter(pl.col("lines_changed") > 0)
        .select(by, "before", "after", difference=pl.col("after") - pl.col("before"), lines_changed="lines_changed")
        .sort(by)
    )
