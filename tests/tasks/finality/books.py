"""What the tests of finality ask of a store."""

from tasks.running.correction_entries import correction_request
from tasks.running.request import PriceCorrection
from tasks.running.revert import revert_day
from tasks.store import find_run
from tasks.store.invoices import issue_invoices
from tasks.store.locking import lock_dates, unlock_dates
from tasks.store.signature import Signature
from tests.runs import DAY, run_request, three_units

SIGNED = Signature("desk", "a test")


def revert(desk, to_run, trade_date=DAY):
    return revert_day(desk.db, trade_date, to_run, SIGNED)


def correction(desk, price=50, trade_date=DAY, **fields):
    """The request to correct a price, which is the day-ahead one at noon unless `fields` name another."""
    fields = {"market": "dam", "at": "12:00", "reason": "a wrong limit"} | fields
    return correction_request(desk.db, trade_date, PriceCorrection(price=price, **fields), "desk")


def correct(desk, price=50, trade_date=DAY, **fields):
    return find_run(desk.db, None, run_request(correction(desk, price, trade_date, **fields)))


def issue(desk, first=DAY, last=DAY):
    """What each coordinator is billed."""
    return dict(issue_invoices(desk.db, first, last, SIGNED).invoices.select("sc", "amount").rows())


def lock(desk, through=DAY):
    return lock_dates(desk.db, through, SIGNED)


def unlock(desk, first=DAY):
    return unlock_dates(desk.db, first, SIGNED)


def resettle(desk, mw, trade_date=DAY):
    """Load and G1 are both metered at `mw`, so load owes that much for 24 hours at $20."""
    desk.write(three_units().add("meters", resource="L", mw=mw).add("meters", resource="G1", mw=mw))
    return desk.rerun(trade_date, case=desk.case, first="settlement")


def printed(desk, *arguments):
    said = desk.dame(*arguments)
    assert said.status == 0, said.out + said.err
    return said.out


def refusal(desk, *arguments):
    said = desk.dame(*arguments)
    assert said.status == 2, said.out + said.err
    return said.err
