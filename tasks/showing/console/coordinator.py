"""A coordinator: its statement, invoices and submissions."""

from decimal import Decimal
from typing import Any

import polars as pl
from markupsafe import Markup

from tasks.showing.console.cells import cell
from tasks.showing.console.day import require_name, resources_table
from tasks.showing.console.library import OpenDay
from tasks.showing.console.page import Page
from tasks.showing.pages import Cell, FrameRows, fold, heading, link, note, sections, table, tile, tiles
from tasks.showing.report.links import address
from tasks.showing.report.view import DayView
from tasks.showing.statement import Statement, read_statement
from tasks.store.connection import reading
from tasks.wording import count, dollars, figure

_INVOICES = "FROM invoices WHERE sc = $sc ORDER BY invoice_id DESC"
_INVOICE_LINES = "FROM invoice_lines WHERE sc = $sc AND trade_date = $date ORDER BY invoice_id DESC, charge"
_SUBMISSIONS = "FROM submissions WHERE sc = $sc ORDER BY received_at DESC, file"
_BILLED = ("ledger_amount", "billed_before", "amount")
_BILLED_HEADINGS = ("In the ledger", "Billed before", "Due")


def coordinator_page(opened: OpenDay, sc: str) -> Page:
    require_name(opened, "coordinators", sc)
    view, run = opened.view, opened.run
    with reading(opened.db) as connection:
        invoices = connection.sql(_INVOICES, params={"sc": sc}).pl()
        billed = connection.sql(_INVOICE_LINES, params={"sc": sc, "date": run.trade_date}).pl()
        submissions = connection.sql(_SUBMISSIONS, params={"sc": sc}).pl()
    ledger, resources = view.day.result("ledger").filter(sc=sc), view.day.fleet.frame.filter(sc=sc)["resource"]
    shown, statement = [], [note("This run has not settled the day.")]
    if "settlement" in run.stages:
        net = Decimal(ledger["amount"].sum())
        shown.append(tile("Owes" if net > 0 else "Is paid", dollars(abs(net)), f"net, for {run.trade_date}"))
        everyones = read_statement(opened.db, run.trade_date, run_id=run.run_id)
        csv = address("/api/ledger", date=run.trade_date, run=view.links.run_id, sc=sc, format="csv")
        statement = [*_statement(view, everyones, sc), ledger_lines(view, ledger), link("These lines as CSV", csv)]
    rejected = submissions.filter(status="rejected").height
    shown += [
        tile("Resources", f"{resources.len():,}"),
        tile("Invoices", f"{invoices.height:,}", f"{billed['invoice_id'].n_unique():,} with this day"),
        tile("Submissions", f"{submissions.height:,}", f"{rejected:,} rejected"),
    ]
    bodies = {
        "Statement": statement,
        "Invoices": _invoices(view, invoices, billed),
        "Submissions": [_submissions(view, submissions)],
        "Resources": [resources_table(view, resources.to_list())],
    }
    return Page(f"Coordinator {sc}", [tiles(shown), *sections(bodies)], opened)


def _statement(view: DayView, statement: Statement, sc: str) -> list[Markup]:
    """As `dame statement` gives it, beside the settlement that it replaced."""
    own = statement.rows.filter(sc=sc)
    columns = {"amount": "Amount"}
    if statement.replaced:
        columns = {"previous": "Previous", "amount": "New", "difference": "Difference"}
    rows = [
        [view.links.why(charge, "charge", charge=charge, sc=sc), *map(dollars, amounts)]
        for charge, *amounts in own.select("charge", *columns).iter_rows()
    ]
    said = list(statement.notes)
    if unmetered := statement.unmetered.get(sc):
        said.append(f"It is estimated, because meters are missing for {count(len(unmetered), 'resource')}.")
    total = ["Total", *(dollars(own[name].sum()) for name in columns)]
    return [note(" ".join(said)), table(["Charge", *columns.values()], rows, total)]


def ledger_lines(view: DayView, ledger: pl.DataFrame) -> Markup:
    def cells(row: dict[str, Any]) -> list[Cell]:
        which = {name: row[name] for name in ("charge", "sc", "resource")}
        return [
            view.period(row["interval_start"], row["interval_minutes"]),
            row["charge"],
            row["resource"] and view.links.resource(row["resource"]),
            row["item"],
            figure(row["quantity"], 4),
            dollars(row["price"], 4),
            view.links.why(dollars(row["amount"]), "charge", **which, at=view.clock(row["interval_start"])),
        ]

    headings = ["When", "Charge", "Resource", "Item", "Quantity", "Price", "Amount"]
    rows = FrameRows(ledger.sort("interval_start", "charge", "resource", "item"), cells)
    return fold(f"Its {count(ledger.height, 'ledger line')}", table(headings, rows))


def _invoices(view: DayView, invoices: pl.DataFrame, billed: pl.DataFrame) -> list[Markup]:
    def invoice(row: dict[str, Any]) -> list[Cell]:
        period, issued = f"{row['first_date']} to {row['last_date']}", cell(row["issued_at"], view.timezone)
        return [row["invoice_id"], period, issued, *(dollars(row[name]) for name in _BILLED)]

    def line(row: dict[str, Any]) -> list[Cell]:
        run = view.links.run(row["run_id"])
        return [row["invoice_id"], row["charge"], run, *(dollars(row[name]) for name in _BILLED)]

    if invoices.is_empty():
        return [note("No invoice has been issued to it.")]
    parts = [table(["Invoice", "Trade dates", "Issued", *_BILLED_HEADINGS], FrameRows(invoices, invoice))]
    if billed.is_empty():
        return [*parts, note(f"None of them covers {view.day.trade_date}.")]
    lines = table(["Invoice", "Charge", "Run", *_BILLED_HEADINGS], FrameRows(billed, line))
    return [*parts, heading(f"Their lines for {view.day.trade_date}"), lines]


def _submissions(view: DayView, submissions: pl.DataFrame) -> Markup:
    rows = submissions.select("received_at", "file", "table_name", "status", "message")
    if rows.is_empty():
        return note("It has submitted no file.")
    cells = FrameRows(rows, lambda row: [cell(value, view.timezone) for value in row.values()])
    return table(["Received", "File", "Table", "Status", "Receipt"], cells)
