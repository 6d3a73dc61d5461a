"""A small made-up market, run live in this process."""

from polars.testing import assert_frame_equal

from dame_models.real_time import RealTime, RealTimeState, real_time_tables
from flows.live.loop import LiveOptions, run_live
from schemas.results import RESULTS
from tasks.live.day import LiveDay
from tasks.store import live
from tests.markets import SHORT_HORIZONS, TRADE_DATE, Market
from tests.runs import Desk


def two_units(trade_date=TRADE_DATE, **settings):
    """G1 serves the 80 MW at $20. G2 has 50 MW more at $30, and RTD has two advisory intervals."""
    market = Market(trade_date, **SHORT_HORIZONS | {"interval_minutes": 60, "rtd_intervals": 3} | settings)
    return market.unit("G1", 100, 20).unit("G2", 50, 30).load(80)


class Floor(Desk):
    def __init__(self, folder, market=None):
        self.market, self.events = market or two_units(), []
        super().__init__(folder, self.market)

    def live(self, start, until, after=None, **options):
        """`after` holds what to do once the interval that starts at each time is stored."""
        actions = {self.market.time(clock): action for clock, action in (after or {}).items()}
        fields = {"speed": 0, "on_event": self.events.append}
        fields["on_interval"] = lambda interval: actions.get(interval, lambda: None)()
        run_live(self.case, self.db, LiveOptions(self.market.time(start), self.market.time(until), **fields | options))

    def drop(self, name, *lines):
        """A function that writes a file. In its lines, `@12:00` stands for that time on the trade date."""

        def write():
            path = self.case / name
            path.parent.mkdir(exist_ok=True)
            rows = [[self._cell(cell) for cell in line.split(",")] for line in lines]
            path.write_text("".join(",".join(row) + "\n" for row in rows))

        return write

    def _cell(self, cell):
        return self.market.time(cell[1:]).isoformat() if cell.startswith("@") else cell

    def rtd_prices(self, since="00:00", view="live.prices"):
        sql = f"SELECT price FROM {view} WHERE market = 'rtd' AND product = 'energy' AND interval_start >= ?"
        return [round(price, 2) for (price,) in self.rows(sql + " ORDER BY interval_start", self.market.time(since))]

    def fall_backs(self, view="live.solves"):
        """Each as its market and its minutes after midnight."""
        rows = self.rows(f"SELECT market, interval_start FROM {view} WHERE status = 'fall_back' ORDER BY 2, 1")
        return [(market, (start - self.market.time("00:00")).total_seconds() // 60) for market, start in rows]

    def told(self, *prefixes):
        """Each episode's event, with the start of its interval as HH:MM."""
        found = [event for event in self.events if event.name.startswith(prefixes)]
        return [(event.name, event.message[11:16]) for event in found]

    def assert_equals_its_replay(self):
        """Of a day under way: a fresh engine, given only the stored inputs, takes the same steps."""
        day = LiveDay.resumed(self.case, self.db, self.market.trade_date, 0)
        seen, engine, results = day._seen(), RealTime(), []
        state = RealTimeState.at_midnight(seen)
        while state.interval < day.interval:
            result, state = engine.step(state, seen)
            results.append(result)
        stored = live.stored_steps(self.db, self.market.trade_date)
        for name, rows in real_time_tables(seen, results).items():
            table = RESULTS[name]
            both = [table.canonical(each).drop("seconds", strict=False) for each in (stored.get(name, rows[:0]), rows)]
            assert_frame_equal(*both, check_exact=True)
