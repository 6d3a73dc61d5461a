"""The store's record of locks and invoices, and the state of each trade date. These tables too are only appended to."""

from schemas.results.columns import text
from schemas.results.submissions import SUBMISSIONS
from schemas.table import DATE, FLAG, INTEGER, MONEY, TEXT, TIME, Column, Table

_ISSUE_ID = Column(
    "issue_id", INTEGER, "The invoices issued together share this number, and sum to zero", required=True
)
_INVOICE_ID = Column("invoice_id", INTEGER, "The invoice's number; numbers rise from 1 with no gaps", required=True)
_SC = text("sc", "The scheduling coordinator")
_AMOUNTS = (
    Column("ledger_amount", MONEY, "The ledger's total in $ when the invoice was issued", required=True),
    Column("billed_before", MONEY, "What earlier invoices had billed of it", required=True),
    Column("amount", MONEY, "The difference, due now; positive is owed by the coordinator", required=True),
)

LOCKS = Table(
    "locks",
    "Every lock and unlock. The last row says which dates are locked now",
    (
        Column("lock_id", INTEGER, "Its place in the order, from 1", required=True),
        Column("action", TEXT, "lock or unlock", required=True, choices=("lock", "unlock")),
        Column("locked_through", DATE, "The last trade date that is locked after this action; NULL if none is"),
        text("reason", "Why"),
        text("requested_by", "Who asked for it"),
        Column("recorded_at", TIME, "When it took effect", required=True),
    ),
    ("lock_id",),
)

INVOICES = Table(
    "invoices",
    "Every invoice issued. None is ever changed: a later one bills the difference",
    (
        _INVOICE_ID,
        _SC,
        Column("first_date", DATE, "The first trade date that it covers", required=True),
        Column("last_date", DATE, "The last trade date that it covers", required=True),
        Column("issued_at", TIME, "When it was issued", required=True),
        *_AMOUNTS,
        _ISSUE_ID,
        text("issued_by", "Who issued it"),
        text("reason", "Why"),
    ),
    ("invoice_id",),
)

INVOICE_LINES = Table(
    "invoice_lines",
    "Each invoice by trade date and charge, including the charges that have not changed",
    (
        _INVOICE_ID,
        _SC,
        Column("trade_date", DATE, "The trade date", required=True),
        Column("run_id", INTEGER, "The date's current run when the invoice was issued", required=True),
        text("charge", "The charge's name"),
        *_AMOUNTS,
        _ISSUE_ID,
    ),
    ("invoice_id", "trade_date", "charge"),
)

ACTION_TABLES = {"lock": (LOCKS,), "issue": (INVOICES, INVOICE_LINES), "intake": (SUBMISSIONS,)}
"""The tables that each kind of action adds to. Their column `KIND_id` numbers it, and its journal step is `KIND N`."""

TRADE_DAYS = Table(
    "trade_days",
    "The state of each trade date that has been run, not counting studies",
    (
        Column("trade_date", DATE, "The trade date", required=True),
        Column("run_id", INTEGER, "Its current run; NULL if none has completed"),
        Column("last_stage", TEXT, "The last stage that the current run holds"),
        Column("stale", FLAG, "Whether what it took from earlier dates has since changed", required=True),
        Column("locked", FLAG, "Whether a lock keeps it from changing", required=True),
        Column("invoiced_run_id", INTEGER, "The run that it was last invoiced on; NULL if it never was"),
        Column(
            "failed_run_id",
            INTEGER,
            "Its last run that failed or was killed. If this is less than `run_id`, a later run has succeeded",
        ),
        Column("failed_at", TIME, "When that run ended"),
        Column("last_failure", TEXT, "That run's error"),
    ),
    ("trade_date",),
)
