"""Reading and validating a case folder."""

from tasks.case.checks.midnight import check_midnight
from tasks.case.files.folder import table_files
from tasks.case.reader import (
    check_case,
    check_day,
    file_revisions,
    file_span,
    read_case,
    read_history,
    require_date,
    validate_case,
)
from tasks.case.scenario import scenario_settings
from tasks.case.settings import make_settings, parse_overrides, read_settings

__all__ = [
    "check_case",
    "check_day",
    "check_midnight",
    "file_revisions",
    "file_span",
    "make_settings",
    "parse_overrides",
    "read_case",
    "read_history",
    "read_settings",
    "require_date",
    "scenario_settings",
    "table_files",
    "validate_case",
]
