"""The store's record of the files that coordinators have submitted. It is only ever appended to."""

from schemas.results.columns import text
from schemas.table import FLAG, INTEGER, TEXT, TIME, Column, Table

SUBMISSIONS = Table(
    "submissions",
    "Every file that a coordinator has submitted, and what became of it",
    (
        Column("sc", TEXT, "The coordinator in whose folder it arrived; NULL if it was in no folder"),
        text("file", "The file's name; `.` if the coordinator's folder is itself a link"),
        Column("table_name", TEXT, "The table that its name begins with; NULL if there is none"),
        Column("received_at", TIME, "The market's time when the finished file was first seen", required=True),
        Column("status", TEXT, "accepted or rejected", required=True, choices=("accepted", "rejected")),
        text("message", "What its receipt says, with at most the first 20 faults"),
        Column("time_stated", FLAG, "Whether `received_at` was stated with `dame intake --at`", required=True),
        Column("sha256", TEXT, "The hash of the file as it was sent; NULL if it was rejected unread"),
        Column("row_count", INTEGER, "How many rows joined the case", required=True),
        Column("known_at", TIME, "The `known_at` of those rows"),
        Column("case_file", TEXT, "The file that holds those rows, within the case folder"),
        Column("judged_at", TIME, "When it was judged, by the wall clock", required=True),
        text("submission_id", "The reference on its receipt"),
        Column("intake_id", INTEGER, "The write that stored this row, as the journal numbers it", required=True),
    ),
    ("submission_id",),
)
