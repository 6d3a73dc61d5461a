"""The store's own record of runs. Every one of these tables is only ever appended to."""

from schemas.results.columns import text
from schemas.results.finality import INVOICE_LINES, INVOICES, LOCKS
from schemas.results.submissions import SUBMISSIONS
from schemas.stages import STAGE_NAMES
from schemas.table import DATE, FLAG, INTEGER, TEXT, TIME, Column, Table, by_name

RUN_ID = Column("run_id", INTEGER, "The run; numbers rise in the order runs start", required=True)
TRADE_DATE = Column("trade_date", DATE, "The trade date, a local day in market time", required=True)
PART_ID = Column("part_id", INTEGER, "The batch of rows, as listed in `stored.stage_parts`", required=True)
_STAGE = Column("stage", TEXT, ", ".join(STAGE_NAMES), required=True, choices=STAGE_NAMES)
_STARTED = Column("started_at", TIME, "When it began", required=True)
_FINISHED = Column("finished_at", TIME, "When it ended; for a killed run, when that was noticed", required=True)
_ERROR = Column("error", TEXT, "Why it did not complete")

RUN_STARTS = Table(
    "run_starts",
    "What each run was asked to do",
    (
        RUN_ID,
        TRADE_DATE,
        Column("parent_run_id", INTEGER, "The earlier run of the same date on which this one was based"),
        text("reason", "Why it was run"),
        text("requested_by", "Who asked for it"),
        text("first_stage", "Stages before this one were kept as the parent stored them"),
        text("last_stage", "The last stage asked for"),
        Column("forced", FLAG, "Whether stored results were worked out again even where nothing had changed"),
        Column("study", TEXT, "The study it belongs to; such a run never becomes current"),
        Column("case_folder", TEXT, "Where its inputs were read; NULL if it used the stored ones"),
        text("settings", "Every setting in force, as JSON"),
        text("given_settings", "The settings that the case or an override stated, as JSON"),
        text("overrides", "The overrides among them, as JSON; a rerun inherits these"),
        text("versions", "Versions of the market code and of its libraries, as JSON"),
        Column("flow_run_id", TEXT, "The Prefect flow run"),
        _STARTED,
        Column("reverted_to", INTEGER, "For a revert, the earlier run that it made current again"),
        Column("entries", TEXT, "The reruns' conformance entries in force, and the case's rows they displace, as JSON"),
        Column("scenario_name", TEXT, "The scenario that was laid over the case. Only a study has one"),
        Column("scenario_folder", TEXT, "Where that scenario was read"),
    ),
    ("run_id",),
)

RUN_ENDS = Table(
    "run_ends",
    "How each run ended",
    (RUN_ID, text("status", "completed, failed, cancelled, paused or killed"), _ERROR, _FINISHED),
    ("run_id",),
)

STAGE_RUNS = Table(
    "stage_runs",
    "Each stage that a run computed or reused, even if the run did not complete",
    (
        RUN_ID,
        TRADE_DATE,
        _STAGE,
        text("input_hash", "SHA-256 of the rows and settings it read, and of the code version"),
        text("output_hash", "SHA-256 of the rows it wrote, without timings or identifiers"),
        Column("reused", FLAG, "Whether the result was taken from an earlier run", required=True),
        Column("source_run_id", INTEGER, "The run that worked it out, from that run's inputs", required=True),
        _STARTED,
        Column("finished_at", TIME, "When it was stored", required=True),
    ),
    ("run_id", "stage"),
)

STAGE_PARTS = Table(
    "stage_parts",
    "The batches of rows that make up each stage of each run. Runs share a batch instead of copying it",
    (
        RUN_ID,
        _STAGE,
        text("table_name", "The table that holds the rows, with its schema"),
        Column("history_date", DATE, "For history that requirements were estimated from, the date it describes"),
        PART_ID,
        Column("row_count", INTEGER, "How many rows it has", required=True),
        text("content_hash", "SHA-256 of those rows"),
        text("handover_hash", "SHA-256 of those among them that later days start from"),
        Column("source_stamp", TEXT, "For history, a fingerprint of the files and definitions it came from"),
    ),
    ("run_id", "stage", "table_name", "history_date"),
)

STAGE_LINKS = Table(
    "stage_links",
    "What each stage took from earlier trade dates",
    (
        RUN_ID,
        _STAGE,
        Column("earlier_date", DATE, "The earlier trade date", required=True),
        text("earlier_stage", "The stage of that date whose result was wanted"),
        text("table_name", "The table wanted, with its schema"),
        Column("earlier_run_id", INTEGER, "The run that supplied it; NULL if there were no such rows"),
        Column("handover_hash", TEXT, "SHA-256 of the rows taken; NULL if there were none"),
    ),
    ("run_id", "stage", "earlier_date", "earlier_stage", "table_name"),
)

JOURNAL = Table(
    "journal",
    "One entry for each write, each hashing its own records and the entry before it",
    (
        Column("entry", INTEGER, "Its place in the chain, from 1", required=True),
        Column("run_id", INTEGER, "The run; NULL for a lock, an issue of invoices or an intake of submissions"),
        text("step", "start, a stage, or end; or `lock N`, `issue N` or `intake N`"),
        text("chain_hash", "SHA-256 of the previous entry's hash and of the records this write added"),
    ),
    ("entry",),
)

RECORDS = by_name(
    RUN_STARTS, RUN_ENDS, STAGE_RUNS, STAGE_PARTS, STAGE_LINKS, LOCKS, INVOICES, INVOICE_LINES, SUBMISSIONS, JOURNAL
)

RUNS = Table(
    "runs",
    "Every run, whether or not it completed",
    (
        *RUN_STARTS.columns[:5],
        text(
            "status",
            "running, completed, failed, cancelled, paused, killed, or stale (current, but in need of a rerun)",
        ),
        Column("is_current", FLAG, "Whether it is its date's latest completed run, which the views show"),
        Column("stale", FLAG, "Whether it is current, and what it took from earlier dates has since changed"),
        *RUN_STARTS.columns[5:],
        Column("finished_at", TIME, _FINISHED.doc),
        _ERROR,
    ),
    ("run_id",),
)

CURRENT_RUNS = Table("current_runs", "The latest completed run of each trade date", (TRADE_DATE, RUN_ID), ("run_id",))

STORE_INFO = Table(
    "store_info",
    "The format of this file",
    (
        Column("format_version", INTEGER, "A release refuses a format newer than its own", required=True),
        text("written_by", "The release that laid the file out"),
        text("layout_hash", "A fingerprint of its tables and views"),
    ),
    ("format_version",),
)
