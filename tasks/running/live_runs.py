"""Later runs of a day that was dispatched live. Its files alone do not say when each row arrived, nor what failed."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.trade_calendar import input_window, market_grid
from tasks.case import check_case, read_settings
from tasks.case.bearing import EVERY_TABLE, Needs, why_excused
from tasks.case.blocks import CaseReader
from tasks.case.files.accepted import is_accepted
from tasks.case.inbox import ARRIVING, Inbox, unread_files
from tasks.case.revisions import DELIVERY_SPAN
from tasks.case.standing import read_standing
from tasks.running.stage_results import as_stored
from tasks.stages import STAGES
from tasks.store.connection import EmptyStore, reading
from tasks.store.days import case_of
from tasks.store.journal import StageResult
from tasks.store.live import IS_LIVE_RUN
from tasks.store.parts import output_hash
from tasks.store.runs import Run, select_runs


def live_run_of(db: Path, trade_date: date) -> Run | None:
    """The run that the date's live real time became, if there is one."""
    with suppress(EmptyStore), reading(db) as connection:
        return next(iter(select_runs(connection, f"trade_date = ? AND {IS_LIVE_RUN}", [trade_date])), None)
    return None


def inputs_of(db: Path, run: Run) -> Case:
    with reading(db) as connection:
        return case_of(as_stored(connection, run, "validate").parts, Settings(**run.stated_settings()))


def replaces_dispatch(live_run: Run, real_time: StageResult) -> bool:
    return output_hash(real_time.parts) != live_run.stages["real_time"].output_hash


class LiveDayReader(CaseReader):
    """Reads the folder as a delivery that came when the live day was over."""

    def __init__(self, db: Path, live_run: Run, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._db, self._live_run, self._warn = db, live_run, warn

    def day(self, folder: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs = EVERY_TABLE) -> Case:
        stored, settings = inputs_of(self._db, self._live_run), read_settings(folder, overrides)
        standing = Case(settings, read_standing(folder, settings)).between(*input_window(trade_date, settings))
        inbox = Inbox(folder, Case(settings, {**stored.tables, **standing.tables}), trade_date)
        over = market_grid(trade_date, settings, "rtd").end
        delivery = inbox.read(over, unfinished=lambda stamps: (), whole_day=False)
        faults, period = [], input_window(trade_date, settings)
        for file, found in (unread_files(folder) | delivery.set_aside).items():
            if is_accepted(file) or why_excused(folder, file, settings, period, needs.tables):
                self._warn(f"{file} is left out. {found}")
            elif found not in faults:
                faults.append(found)
        if faults:
            raise InputError("\n  ".join([f"The case {folder} has faults:", *faults]))
        tables, late = dict(inbox.case.tables), []
        for name in ARRIVING:
            if name not in STAGES["real_time"].inputs:
                # No market acted on these, so the files may also take a row back.
                tables[name] = INPUTS[name].canonical(inbox.listed[name])
            elif INPUTS[name].timed:
                is_new = pl.col("known_at").is_between(over - DELIVERY_SPAN, over, closed="right")
                tables[name] = tables[name].filter(~(is_new & (pl.col("start") >= over)).fill_null(False))
                late += [name] if tables[name].height > stored[name].height else []
        if late:
            self._warn(f"{trade_date} was dispatched live, so new rows reach settlement alone: {', '.join(late)}")
        case = Case(settings, tables)
        check_case(case)
        return case
