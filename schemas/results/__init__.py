"""The tables that stages publish. The store adds `trade_date` and `run_id` to each."""

from schemas.results.markets import DAY_AHEAD_TABLES, REAL_TIME_TABLES
from schemas.results.requirements import REQUIREMENTS_TABLES
from schemas.results.revisions import REVISION_TABLES
from schemas.results.settlement import SETTLEMENT_TABLES
from schemas.results.sufficiency import SUFFICIENCY_TABLES
from schemas.table import by_name

RESULTS = by_name(
    *REQUIREMENTS_TABLES,
    *DAY_AHEAD_TABLES,
    *SUFFICIENCY_TABLES,
    *REAL_TIME_TABLES,
    *REVISION_TABLES,
    *SETTLEMENT_TABLES,
)
