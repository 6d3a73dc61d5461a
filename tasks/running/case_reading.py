"""Reading a run's case: with every submission that came in time, and stopped only by faults that it would read."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime

from dame_models.market_data.knowledge import day_ahead_cut_off
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.stages import STAGE_NAMES
from schemas.trade_calendar import market_grid
from tasks.case import read_settings
from tasks.case.bearing import Needs
from tasks.case.blocks import CaseReader
from tasks.intake.office import await_intake
from tasks.running.request import RunRequest
from tasks.stages import STAGES, comes_before


def read_for_run(
    request: RunRequest,
    overrides: Mapping[str, object],
    reader: CaseReader,
    stored_stages: Collection[str] = (),
    warn: Callable[[str], None] = lambda warning: None,
) -> Case:
    """`stored_stages` are those that the date has. They count as read, since a missing file would withdraw them."""
    folder = request.case
    assert folder is not None
    asked = [request.through] if request.through else [] if stored_stages else ["settlement"]
    last = max([request.first, *asked, *stored_stages], key=STAGE_NAMES.index)

    def last_cut_off() -> datetime:
        settings = read_settings(folder, overrides)
        if comes_before(last, "real_time"):
            return day_ahead_cut_off(settings, request.trade_date)
        return market_grid(request.trade_date, settings, "rtd").end

    await_intake(folder, request.db, last_cut_off)
    needs = Needs(_tables_read(last), warn)
    if request.scenario:
        return reader.scenario_day(folder, request.scenario.folder, overrides, request.trade_date, needs)
    return reader.day(folder, overrides, request.trade_date, needs)


def _tables_read(last: str) -> Collection[str]:
    """A run that only validates is asked about every table. No day can be checked without the day-ahead market's."""
    if last == "validate":
        return tuple(INPUTS)
    stages = ["day_ahead", *(name for name in STAGE_NAMES[1:] if not comes_before(last, name))]
    return frozenset(table for name in stages for table in STAGES[name].inputs)
