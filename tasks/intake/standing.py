"""What submissions are judged against: the case's settings and standing tables, and the operator's own rows."""

import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.case import read_settings, table_files
from tasks.case.checks.declared import check_declared
from tasks.case.faults import BAD, Faults
from tasks.case.files.accepted import is_accepted, is_from
from tasks.case.files.finished import stamp_of, unfinished
from tasks.case.sources import read_files
from tasks.case.standing import read_standing, standing_stamps
from tasks.case.tables import Period


@dataclass(frozen=True)
class Standing:
    settings: Settings
    tables: Frames

    @cached_property
    def coordinators(self) -> frozenset[str]:
        return frozenset(self.tables["resources"]["sc"])

    def resources_of(self, sc: str) -> pl.DataFrame:
        return self.tables["resources"].filter(pl.col("sc") == sc)


class CaseView:
    """Reads a file again only when it has changed. Threads may share one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.last_good: Standing | None = None
        self._stamps: object = None
        self._error = InputError(f"The standing tables of {folder} are being written")
        self._rows: dict[str, tuple[object, pl.DataFrame]] = {}
        self._mutex = threading.Lock()

    def standing(self) -> Standing:
        """While the operator's files have a fault, the last good ones serve. If there are none, it is an InputError."""
        with self._mutex:
            stamps = standing_stamps(self.folder)
            if stamps != self._stamps and not unfinished(stamps, 0):
                self._stamps = stamps
                try:
                    settings = read_settings(self.folder)
                    self.last_good = Standing(settings, read_standing(self.folder, settings))
                except InputError as error:
                    self._error = error
            if self.last_good is None:
                raise InputError(str(self._error))
            return self.last_good

    def own_rows(self, name: str, settings: Settings, period: Period) -> pl.DataFrame:
        """The operator's rows. Those with a fault are passed over, since a coordinator must not suffer for them."""
        paths = table_files(self.folder, name, accepted=False)
        key = [period, settings, [(path, stamp_of(path.stat())) for path in paths if path.exists()]]
        held = self._rows.get(name)
        if held is None or held[0] != key:
            held = self._rows[name] = key, self.rows_in(paths, name, settings, period)
        return held[1]

    def accepted_files(self, name: str, period: Period, sc: str | None = None) -> list[Path]:
        accepted = filter(is_accepted, table_files(self.folder, name, period))
        return [path for path in accepted if sc is None or is_from(path, sc)]

    def all_rows(self, name: str, settings: Settings, period: Period, sc: str | None = None) -> pl.DataFrame:
        """The operator's rows, and those accepted from one coordinator or from all."""
        submitted = self.rows_in(self.accepted_files(name, period, sc), name, settings, period)
        return pl.concat([self.own_rows(name, settings, period), submitted])

    def rows_in(self, paths: list[Path], name: str, settings: Settings, period: Period) -> pl.DataFrame:
        table, faults = INPUTS[name], Faults()
        rows, _ = read_files(self.folder, paths, table, settings, period, faults)
        if not all(map(is_accepted, paths)):
            rows = check_declared(rows, table, faults)
        return table.conform(rows.filter(pl.col(BAD) == 0))
