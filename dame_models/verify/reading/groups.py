"""Group limits, as `market_data` resolves them, against their rows."""

import numpy as np

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.markets.groups import LIMIT_COLUMNS, group_sides
from dame_models.verify.reading.in_force import mean_in_force
from dame_models.verify.reading.timed import same


def group_limits_match_rows(run: Cleared) -> Findings:
    for each in group_sides(run):
        column, no_limit = LIMIT_COLUMNS[each.side], each.side * np.inf
        right = mean_in_force(
            run.case["group_limits"], "group_name", each.names, run.market, run.grid, column, no_limit
        )
        right = np.where(each.weights.any(axis=1, keepdims=True), right, no_limit)
        yield from same(run.cells(each.names), f"its {column}", each.side * each.limit_mw, right)
