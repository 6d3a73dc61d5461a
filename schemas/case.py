"""A case in memory: its settings and every input table."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import cast

import polars as pl

from schemas.inputs import AREAS, INPUTS, NODES
from schemas.settings import Settings
from schemas.table import Frames
from schemas.trade_calendar import RTD_MINUTES
from schemas.vocabulary import DEFAULT_AREA, DEFAULT_NODE


@dataclass(frozen=True)
class Case:
    """Every declared table is present, in canonical order, with times in UTC and defaults filled."""

    settings: Settings
    tables: Mapping[str, pl.DataFrame]

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    @cached_property
    def dated(self) -> tuple[str, ...]:
        """The tables in which any row has a `known_at`."""
        return tuple(name for name, rows in self.tables.items() if "known_at" in rows and rows["known_at"].count())

    @cached_property
    def last_known_at(self) -> dict[str, datetime]:
        """The latest `known_at` of each dated table."""
        return {name: cast(datetime, self.tables[name]["known_at"].max()) for name in self.dated}

    @classmethod
    def from_frames(cls, settings: Settings, frames: Mapping[str, pl.DataFrame]) -> "Case":
        """Complete typed frames into a case. This does not validate them."""
        tables = {name: table.conform(frames.get(name, table.empty())) for name, table in INPUTS.items()}
        tables = fill_defaults(tables)
        return cls(settings, {name: INPUTS[name].canonical(frame) for name, frame in tables.items()})

    def between(self, start: datetime, end: datetime) -> "Case":
        """The rows that touch the period. Spans stay whole, because the shorter of two overlapping ones wins."""
        kept = touches(start, end)
        tables = {name: rows.filter(kept) if INPUTS[name].timed else rows for name, rows in self.tables.items()}
        at_moments = {
            "telemetry": measured_for(start, end, self.settings),
            "storage_targets": pl.col("due_at").is_between(start, end),
        }
        tables |= {name: tables[name].filter(wanted) for name, wanted in at_moments.items() if name in tables}
        return Case(self.settings, tables)


def touches(start: datetime, end: datetime) -> pl.Expr:
    """True for the rows of a timed table that hold for any of the period."""
    return (pl.col("start") < end).fill_null(True) & (pl.col("end") > start).fill_null(True)


def measured_for(start: datetime, end: datetime, settings: Settings) -> pl.Expr:
    """True for the telemetry that a run in the period could start from. The first run looks back before it."""
    earliest = start - timedelta(minutes=RTD_MINUTES, seconds=settings.real_time_lead_s)
    return pl.col("measured_at").is_between(earliest, end)


def fill_defaults(tables: Frames) -> Frames:
    """Fill the defaults that depend on another column or table. Row order and extra columns are kept."""
    areas, nodes, resources = tables["areas"], tables["nodes"], tables["resources"]
    if nodes.is_empty():
        nodes = NODES.conform(pl.DataFrame({"node": [DEFAULT_NODE]}))
    if areas.is_empty():
        named = nodes["area"].drop_nulls().unique(maintain_order=True).to_list()
        areas = AREAS.conform(pl.DataFrame({"area": named or [DEFAULT_AREA]}))
    if areas.height == 1:
        nodes = nodes.with_columns(pl.col("area").fill_null(pl.lit(areas["area"][0], pl.String)))
    if nodes.height == 1:
        resources = resources.with_columns(pl.col("node").fill_null(pl.lit(nodes["node"][0], pl.String)))
    resources = resources.with_columns(
        pl.col("sc").fill_null(pl.col("resource")),
        pl.col("ramp_down_mw_per_min").fill_null(pl.col("ramp_mw_per_min")),
        pl.col("initial_mwh").fill_null(pl.max_horizontal(pl.col("energy_mwh") / 2, "min_mwh")),
    )
    branches = tables["branches"].with_columns(pl.col("emergency_limit_mw").fill_null(pl.col("limit_mw")))
    return {**tables, "areas": areas, "nodes": nodes, "resources": resources, "branches": branches}
