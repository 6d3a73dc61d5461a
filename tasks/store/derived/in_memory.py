"""The same views over one day's own tables, for results that are already in memory or were never stored."""

import re

import duckdb
import polars as pl

from dame_models.day import MarketDay
from schemas.results.gains import GAINS
from schemas.table import Frames
from tasks.store.derived import derived_queries


def gains_of(day: MarketDay) -> Frames:
    """The day's rows of `bid_costs`, `area_charges`, `margins` and `area_costs`. They are empty until it is settled."""
    if not is_settled(day):
        return {name: table.empty() for name, table in GAINS.items()}
    queries = derived_queries("main")
    read = set(re.findall(r"\b(main|inputs)\.(\w+)", "".join(queries.values())))
    tables = {
        f"{schema}.{name}": day.case[name] if schema == "inputs" else day.result(name)
        for schema, name in read
        if name not in GAINS
    }
    tables["stored.run_starts"] = pl.DataFrame({"settings": [day.settings.model_dump_json()]})
    tables["stored.stage_runs"] = pl.DataFrame({"stage": ["settlement"]})
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        connection.execute("CREATE SCHEMA inputs; CREATE SCHEMA stored")
        for name, rows in tables.items():
            connection.register("given", rows.to_arrow())
            connection.execute(
                f"CREATE TABLE {name} AS SELECT ? AS trade_date, 0 AS run_id, * FROM given", [day.trade_date]
            )
        for name, query in queries.items():
            connection.execute(f"CREATE TABLE {name} AS {query}")
        found = {name: connection.sql(f"SELECT * EXCLUDE (trade_date, run_id) FROM {name}").pl() for name in GAINS}
    return {name: GAINS[name].canonical(rows) for name, rows in found.items()}


def is_settled(day: MarketDay) -> bool:
    return "ledger" in day.results or "settled_meters" in day.results
