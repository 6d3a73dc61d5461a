"""A VER's energy bids, which need its forecast."""

from datetime import UTC, datetime, timedelta

import polars as pl

from schemas.inputs import INPUTS
from tasks.case.checks.coverage import without
from tasks.case.checks.gaps import Gaps
from tasks.case.checks.review import Review, in_order
from tasks.case.faults import Faults, show
from tasks.case.standing import with_origins
from tasks.case.tables import Period
from tasks.intake.gates import market_time
from tasks.intake.standing import CaseView, Standing

_c = pl.col
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


def check_forecasts(
    view: CaseView, standing: Standing, bids: pl.DataFrame, sc: str, period: Period, faults: Faults
) -> None:
    """A VER that bids energy with no forecast fails its day's run, so no file may open such a gap."""
    settings = standing.settings
    vers = standing.tables["resources"].filter(kind="ver")["resource"].implode()
    bids = bids.filter(_c("product") == "energy", _c("resource").is_in(vers))
    if bids.is_empty():
        return
    names = bids["resource"].unique().sort()
    forecasts = view.all_rows("forecasts", settings, period, sc).filter(_c("name").is_in(names.implode()))
    # Earlier files count, since two bids that are each too short to need a forecast may need one together.
    before = view.all_rows("bids", settings, period, sc).filter(_c("resource").is_in(names.implode()))

    def gaps_with(rows: pl.DataFrame) -> Gaps:
        timed = {"forecasts": forecasts, "bids": rows}
        given = standing.tables | {name: in_order(frame, INPUTS[name]) for name, frame in timed.items()}
        scratch = Faults()
        return Gaps(Review(with_origins(given, scratch), settings, set(), scratch))

    old, new = gaps_with(before), gaps_with(pl.concat([before, INPUTS["bids"].conform(bids)]))
    within = [((period[0] - _EPOCH) // _TICK, (period[1] - _EPOCH) // _TICK)]
    for name in names:
        known = dict(old.of(name, within)) if name in old.vers else {}
        opened = ((what, without(gaps, known.get(what, []))) for what, gaps in new.of(name, within))
        if found := next(((what, gaps[0][0]) for what, gaps in opened if gaps), None):
            what, start = found[0], _EPOCH + found[1] * _TICK
            message = (
                f"{show(name)} bids energy but has no {what} from {market_time(start, settings)}; "
                "submit its forecast first, or end the bid where the forecast ends"
            )
            reaching = bids.filter(_c("resource") == name, (_c("end") > start).fill_null(True))
            faults.add_rows(reaching.head(1), "resource", message.replace("{", "{{").replace("}", "}}"))
