"""Invoices on the screen, and as one file for each coordinator."""

import re
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import polars as pl

from schemas.errors import InputError
from tasks.showing.statement.files import csv_bytes, workbook_bytes, write_file
from tasks.showing.statement.reading import SIGNS
from tasks.showing.text_table import text_table
from tasks.store.invoices import INVOICE_AMOUNTS, Billing
from tasks.wording import printable

_LONGEST_NAME = 60


def invoices_text(billing: Billing) -> str:
    """A table by charge for each invoice, and then the notes."""
    blocks = []
    for invoice, lines in _each(billing):
        total = ["total", *(invoice[name] for name in INVOICE_AMOUNTS)]
        table = text_table(["charge", "ledger", "billed before", "due now"], [*_by_charge(lines).rows(), total])
        blocks.append(f"{printable(_title(invoice))}\n{table}")
    nothing = f"Nothing is due for {_period(billing.first, billing.last)}: all of the ledger has been invoiced."
    return "\n\n".join([*blocks, "\n".join([SIGNS if blocks else nothing, *billing.notes])])


def require_writable(folder: Path) -> None:
    """Asked before an issue, which cannot be taken back."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Nothing was issued.") from None


def set_aside_namesakes(issued: Billing, folder: Path) -> list[str]:
    """Rename the files that already bear a new invoice's number, and return a warning for each.

    They come from another store, or from this one before a backup was restored, and may be the only record left.
    """
    warnings = []
    for number, issued_at in issued.invoices.select("invoice_id", "issued_at").iter_rows():
        for file in sorted(folder.glob(f"{_stem(number)}-*")):
            try:
                kept = file.rename(folder / f"before-{issued_at:%Y%m%dT%H%M%S}-{file.name}")
            except OSError as error:
                raise InputError(f"Cannot rename {file}: {error.strerror}") from None
            warnings.append(f"The folder already had an invoice {number}, which this store lacks. It is now {kept}.")
    return warnings


def write_invoices(billing: Billing, folder: Path, suffix: str = "csv") -> list[Path]:
    """A file holds only what the store does of its invoice, so it can be written again at any time."""
    files = []
    for place, (invoice, lines) in enumerate(_each(billing), start=1):
        # The number keeps apart two names that differ only in what a file's name cannot hold.
        stem = _stem(invoice["invoice_id"]) if invoice["invoice_id"] else f"preview-{place:03}"
        name = re.sub(r"[^A-Za-z0-9_-]", "_", invoice["sc"])[:_LONGEST_NAME]
        files.append(folder / f"{stem}-{name}.{suffix}")
        head = billing.invoices.slice(place - 1, 1)
        write_file(files[-1], _csv(head, lines) if suffix == "csv" else _workbook(head, lines))
    return files


def _stem(number: int) -> str:
    return f"invoice-{number:06}"


def _csv(head: pl.DataFrame, lines: pl.DataFrame) -> bytes:
    """Every row repeats the invoice's own columns, so that there is no row of totals to spoil a sum."""
    own = head.select("invoice_id", "sc", "first_date", "last_date", "issued_at", invoice_total="amount")
    return csv_bytes(own.join(_by_date(lines), how="cross", maintain_order="right"))


def _workbook(head: pl.DataFrame, lines: pl.DataFrame) -> bytes:
    notes = pl.DataFrame({"note": [_title(head.row(0, named=True)), SIGNS]})
    sheets = {"Invoice": head, "Charges": _by_charge(lines), "Lines": _by_date(lines), "Notes": notes}
    return workbook_bytes(sheets)


def _each(billing: Billing) -> list[tuple[dict[str, Any], pl.DataFrame]]:
    lines = billing.lines.partition_by("invoice_id", "sc", as_dict=True)
    return [(row, lines[row["invoice_id"], row["sc"]]) for row in billing.invoices.iter_rows(named=True)]


def _by_date(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.select("trade_date", "run_id", "charge", *INVOICE_AMOUNTS)


def _by_charge(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.group_by("charge").agg(pl.sum(*INVOICE_AMOUNTS)).sort("charge")


def _title(invoice: dict[str, Any]) -> str:
    what = f"Invoice {invoice['invoice_id']}" if invoice["invoice_id"] else "Preview of the invoice"
    return f"{what} to {invoice['sc']}, {_period(invoice['first_date'], invoice['last_date'])}"


def _period(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"
