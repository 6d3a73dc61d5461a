"""Gaps in forecasts. An area with load needs one at all times, and a VER whenever it bids energy.

Each market is judged by the rows that it will know in time.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.market_data import deadlines
from dame_models.market_data.spans import FOREVER_US
from schemas.inputs import INPUTS
from schemas.trade_calendar import RTD_MINUTES, day_start
from tasks.case import limits
from tasks.case.checks.coverage import Coverage, Periods, union, within, without
from tasks.case.checks.held import warn_of_held_rows
from tasks.case.checks.review import Review
from tasks.case.checks.spans import END_US, START_US
from tasks.case.faults import FILE, ROW

_ALWAYS = [(-FOREVER_US, FOREVER_US)]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE_US = 60_000_000
_LISTED = 3


def areas_with_load_resources(review: Review) -> set[str]:
    places = review["resources"].filter(pl.col("kind") == "load")["node"].implode()
    in_lap = pl.col("lap").is_in(places) & (
        (pl.col("load_share") > 0) | (pl.col("load_share").fill_null(0).sum().over("lap") == 0)
    )
    return set(review["nodes"].filter(pl.col("node").is_in(places) | in_lap)["area"].drop_nulls())


class _Known:
    """A table's coverage by the rows that the day-ahead market knew in time, and by those that RTD did."""

    def __init__(self, review: Review, table: str, rows: pl.DataFrame, whole: Coverage) -> None:
        self.day_ahead = self.real_time = whole
        if rows["known_at"].null_count() < rows.height:
            settings, key = review.settings, INPUTS[table].key[0]
            self.day_ahead = Coverage(deadlines.as_seen_day_ahead(rows, settings), key)
            self.real_time = Coverage(deadlines.as_seen_by_rtd(rows, table, settings), key)


class Gaps:
    """`also_loaded` are areas whose forecasts lie outside the rows that were read."""

    def __init__(self, review: Review, also_loaded: frozenset[str] = frozenset()) -> None:
        self.review, self.zone = review, review.settings.timezone
        self.forecasts = Coverage(review["forecasts"], "name")
        energy_bids = review["bids"].filter(pl.col("product") == "energy")
        self.bids = Coverage(energy_bids, "resource")
        self.known_forecasts = _Known(review, "forecasts", review["forecasts"], self.forecasts)
        self.known_bids = _Known(review, "bids", energy_bids, self.bids)
        areas = set(review.names("areas", "area"))
        self.loaded = areas_with_load_resources(review) | (areas & (self.forecasts.names | also_loaded))
        self.vers = set(review["resources"].filter(pl.col("kind") == "ver")["resource"]) & self.bids.names
        eim, places = review.eim_places()
        self.eim = {*eim, *review["resources"].filter(pl.col("node").is_in(places))["resource"]}

    def check_areas(self) -> None:
        review, nodes = self.review, self.review["nodes"]
        nowhere = list(self.loaded - set(nodes["area"]))
        rows = review["forecasts"].filter(pl.col("name").is_in(nowhere), pl.col("mw") != 0)
        review.faults.add_rows(rows, "name", "{name} has load, but no node in the nodes table for it to be at")
        unforecast = nodes.filter(pl.col("load_share") > 0, ~pl.col("area").is_in(list(self.loaded)))
        message = "{area} has load shares but no forecast and no load resource, and is taken to have no load"
        review.faults.add_rows(unforecast.unique("area", keep="first"), "load_share", message, warning=True)

    def check_day(self, trade_date: date) -> None:
        day = [(self._midnight(trade_date), self._midnight(trade_date + timedelta(days=1)))]
        for name in sorted(self.loaded | self.vers):
            for what, gaps in self.of(name, day):
                self._report(name, what, gaps)
        warn_of_held_rows(self.review, *map(self._local, day[0]))
        if not within(day, self.bids.of(*self.bids.names)):
            self.review.faults.add(self._file("bids"), f"no resource has an energy bid on {trade_date}")
        elif within(day, self.bids.of(*self.bids.names, day_ahead=True)) and not within(
            day, self.known_bids.day_ahead.of(*self.bids.names, day_ahead=True)
        ):
            message = f"no energy bid for {trade_date} is {self._by_the_close}, so that market has nothing to clear"
            self.review.faults.add(self._file("bids"), message, column="known_at", warning=True)

    def check_span(self) -> None:
        """With no date: a hole in a day of trading is a fault. In a history, or over whole days, it is a warning."""
        if not self.bids.names:
            self.review.faults.add(self._file("bids"), "no resource has an energy bid")
        trading = self._days_with_dated_bids() or _ALWAYS
        if trading is not _ALWAYS:
            warn_of_held_rows(self.review, self._local(trading[0][0]), self._local(trading[-1][1]))
        common = self._whole_days(self.forecasts.of(*self.forecasts.names))
        for name in sorted(self.loaded | self.vers):
            own = self.forecasts.of(name)
            if not own:
                self.review.faults.add(self._file("forecasts"), f"{self._who(name)} has no forecast", column="name")
                continue
            for what, gaps in self.of(name, union([*common, (own[0][1], own[-1][0]), *self._whole_days(own)])):
                faulty = [gap for gap in gaps if not self._whole_days([gap]) and within([gap], trading)]
                self._report(name, what, faulty)
                self._report(name, what, without(gaps, faulty), warning=True)

    def of(self, name: str, period: Periods) -> Iterator[tuple[str, Periods]]:
        """Real time falls back on any market's forecast. Only in an `eim` area may the day-ahead market do so."""
        ver = name in self.vers
        minutes = self.review.settings.interval_minutes
        needed = within(period, self.known_bids.real_time.of(name) if ver else _ALWAYS)
        gaps = _holding_an_interval(without(needed, self.forecasts.of(name)), RTD_MINUTES)
        yield "forecast", gaps
        late = within(without(needed, self.known_forecasts.real_time.of(name)), self.forecasts.of(name))
        if name not in self.eim:
            needed = within(period, self.known_bids.day_ahead.of(name, day_ahead=True) if ver else _ALWAYS)
            given = within(needed, self.forecasts.of(name, day_ahead=True))
            yield "day-ahead (dam) forecast", _holding_an_interval(without(without(needed, given), gaps), minutes)
            after_close = without(given, self.known_forecasts.day_ahead.of(name, day_ahead=True))
            yield f"day-ahead (dam) forecast {self._by_the_close}", _holding_an_interval(after_close, minutes)
            late = without(late, needed)
        yield "forecast known by real time's cut-off", _holding_an_interval(late, RTD_MINUTES)

    @property
    def _by_the_close(self) -> str:
        return f"known by {self.review.settings.day_ahead_close} on the day before (the setting `day_ahead_close`)"

    def _days_with_dated_bids(self) -> Periods:
        dated = Coverage(self.review["bids"].drop_nulls(["start", "end"]), "product").of("energy")
        days = [(self._local(start).date(), self._local(end - 1).date() + timedelta(days=1)) for start, end in dated]
        return union((self._midnight(first), self._midnight(last)) for first, last in days)

    def _whole_days(self, covered: Periods) -> Periods:
        """The local days that lie between the first and the last time; rows past them are look-ahead."""
        edges = [edge for period in covered for edge in period if abs(edge) < FOREVER_US]
        if not edges:
            return []
        first, last = self._local(edges[0] - 1).date() + timedelta(days=1), self._local(edges[-1]).date()
        return [(self._midnight(first), self._midnight(last))] if first < last <= limits.LAST_DATE else []

    def _report(self, name: str, what: str, gaps: Periods, warning: bool = False) -> None:
        if not gaps:
            return
        spans = [f"from {self._show(start)} to {self._show(end)}" for start, end in gaps[:_LISTED]]
        more = f", and in {len(gaps) - _LISTED:,} more periods" if len(gaps) > _LISTED else ""
        message = f"a gap: {self._who(name)} has no {what} {', '.join(spans)}{more}"
        beside = pl.col("name") == name, (gaps[0][0] == END_US) | (gaps[0][1] == START_US)
        rows = self.review["forecasts"].filter(*beside).head(1)
        if rows.height:
            column = "end" if rows.select(gaps[0][0] == END_US).item() else "start"
            self.review.faults.add_rows(rows.select(FILE, ROW), column, lambda _: message, warning=warning)
        else:
            self.review.faults.add(self._file("forecasts"), message, warning=warning)

    def _who(self, name: str) -> str:
        return f"the {'VER' if name in self.vers else 'area'} {name}"

    def _file(self, table: str) -> str:
        files = {self.review.faults.files[file] for file in self.review[table][FILE].unique()}
        return files.pop() if len(files) == 1 else table

    def _midnight(self, day: date) -> int:
        return (day_start(day, self.zone) - _EPOCH) // timedelta(microseconds=1)

    def _local(self, time_us: int) -> datetime:
        return (_EPOCH + timedelta(microseconds=time_us)).astimezone(ZoneInfo(self.zone))

    def _show(self, time_us: int) -> str:
        return self._local(time_us).isoformat(" ", "minutes")


def _holding_an_interval(gaps: Periods, minutes: int) -> Periods:
    """An interval takes the mean of whatever rows it has, so a shorter hole does no harm."""
    step = minutes * _MINUTE_US
    return [(start, end) for start, end in gaps if -(-start // step) < end // step]
