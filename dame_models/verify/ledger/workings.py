"""The tables that show an auditor settlement's intermediate figures, and that later days read."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions, to_array
from dame_models.verify.findings import MW, CellChecks, Findings, flag_rows
from dame_models.verify.ledger.book import AuditBook
from dame_models.verify.ledger.capacity import Lost, net_deviation_mwh
from dame_models.verify.ledger.penalties import ra_mwh
from dame_models.verify.ledger.recovery import Terms


def check_workings(book: AuditBook, lost: Lost, recovery: dict[str, Terms]) -> Findings:
    day, fmm, rtd, names = book.day, book.fmm, book.rtd, book.fleet.names
    # A market's own checks pass over its fall-back intervals, but those are settled like any other.
    fives, quarters = CellChecks("rtd", names, rtd.grid), CellChecks("fmm", names, fmm.grid)
    coordinators = CellChecks("fmm", book.scs, fmm.grid)
    meters = day.result("settled_meters")
    for column, right in (("metered_mw", book.meter), ("estimated", np.isnan(book.given_meter))):
        stored = to_array(meters, "resource", names, rtd.grid, column, np.nan)
        yield from fives.equal("settlement", f"settled_meters.{column}", stored, right, ~book.virtual)
    demand = to_array(day.result("measured_demand"), "resource", names, fmm.grid, "demand_mwh")
    yield from quarters.equal("settlement", "measured demand", demand, book.demand_mwh)
    for column, right in zip(("reserve_mwh", "reliability_mwh"), net_deviation_mwh(book), strict=True):
        stored = to_array(day.result("net_deviations"), "sc", book.scs, fmm.grid, column)
        yield from coordinators.equal("settlement", f"net_deviations.{column}", stored, right)

    awarded = book.dam.award("iru", "ird").sum(axis=1) * book.dam.grid.hours
    kept = awarded - (lost["iru"] + lost["ird"]).sum(axis=1) * fmm.grid.hours
    yield from _daily(
        book, "reserve_performance", day.result("reserve_performance"), awarded_mwh=awarded, available_mwh=kept
    )
    obligation, offered = ra_mwh(book)
    yield from _daily(
        book, "ra_availability", day.result("ra_availability"), obligation_mwh=obligation, offered_mwh=offered
    )
    for item, (commitment, bid, revenue) in recovery.items():
        rows = day.result("cost_recovery").filter(item=item)
        yield from _daily(
            book, f"cost_recovery ({item})", rows, commitment_cost=commitment, bid_cost=bid, revenue=revenue
        )


def _daily(book: AuditBook, table: str, rows: pl.DataFrame, **columns: Floats) -> Findings:
    """A table with a row per resource, in which a row of zeros may be left out."""
    for column, right in columns.items():
        stored = np.zeros(len(book.fleet))
        stored[positions(rows["resource"], book.fleet.names)] = rows[column].to_numpy()
        if (wrong := ~(np.abs(stored - right) <= MW + 1e-9 * np.abs(right))).any():
            faults = pl.DataFrame({"resource": book.fleet.names, "stored": stored, "right": right}).filter(wrong)
            yield from flag_rows("settlement", faults, "resource", f"{column} in {table} is {{stored}}, not {{right}}")
