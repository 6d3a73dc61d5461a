"""What real time used in place of a day-ahead result, because of rows that became known after that market closed."""

from dataclasses import replace

from schemas.results.markets import EIM_SCHEDULES
from schemas.results.requirements import REQUIREMENTS

REVISIONS = {
    "requirements": replace(
        REQUIREMENTS,
        name="revised_requirements",
        doc="Real-time requirements that replace rows of `requirements`, from inputs known after the day-ahead close",
    ),
    "eim_schedules": replace(
        EIM_SCHEDULES,
        name="revised_eim_schedules",
        doc="Base schedules that replace rows of `eim_schedules`, from inputs known after the day-ahead close",
    ),
}
"""By the name of the table that each revises."""
REVISION_TABLES = tuple(REVISIONS.values())
