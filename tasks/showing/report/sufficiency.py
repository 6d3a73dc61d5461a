"""The sufficiency tests as a grid of areas and quarter-hours."""

import numpy as np
import polars as pl
from markupsafe import Markup

from dame_models.arrays import to_array
from schemas.results.sufficiency import TESTS
from tasks.showing.pages import note
from tasks.showing.report.view import DayView
from tasks.wording import mw

_KEY = {"passed": "passed", "up": "failed upward", "down": "failed downward", "both": "failed both ways"}
_ADVISORY = ("next_day_flows", "feasibility")


def sufficiency(view: DayView) -> list[Markup]:
    tests = view.day.result("sufficiency").with_columns(
        failed=~pl.col("passed"), short_mw=(pl.col("required_mw") - pl.col("available_mw")).clip(0)
    )
    by_row, rows = tests.partition_by("area", "test", as_dict=True), []
    for area in view.day.footprint.areas:
        rows.append(Markup("<h3>Area {}</h3>").format(area))
        rows += [_strip(view, test, by_row[area, test]) for test in TESTS if (area, test) in by_row]
    said = "A cell is a quarter-hour. Failing capacity or ramping freezes the area's transfers for that quarter-hour."
    return [note(said), view.strips(rows, _KEY)]


def _strip(view: DayView, test: str, rows: pl.DataFrame) -> Markup:
    grid = view.day.grid("fmm")
    failed, short_mw = (to_array(rows, "direction", ["up", "down"], grid, name) for name in ("failed", "short_mw"))
    states = np.array(list(_KEY))[(failed[0] + 2 * failed[1]).astype(int)].tolist()

    def says(stretch: slice) -> str:
        worst_mw = (short_mw * failed)[:, stretch].max()
        return _KEY[states[stretch.start]] + (f", by up to {mw(worst_mw)}" if worst_mw else "")

    name = test + (" (advisory)" if test in _ADVISORY else "")
    return view.strip(name, states, grid, says, f"{failed.sum():.0f} failed" if failed.any() else "")
