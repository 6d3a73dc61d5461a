"""One made-up store with markup for names, read over HTTP and in Chromium.

On the 25-hour day, CHEAP ($20) sends the line's 60 MW to the 100 MW load, and DEAR ($50) makes the other 40.
For ten minutes of the repeated hour the load is 300 MW, which takes DEAR onto its $900 step.
At 20:00 FMM buys half a MW more from CHEAP for 2 x $2.50, and RTD sells it back for 6 x $0.83, which leaves it 2 cents.
"""

import pytest

from schemas.errors import InputError
from tasks.running.correction_entries import correction_request
from tasks.running.request import PriceCorrection
from tasks.showing.compare import make_variants
from tasks.store.submissions import store_submissions
from tests.flows.console.made_up import (
    CHEAP,
    DEAR,
    EAST,
    FAILED_DAY,
    LINE,
    LONG_DAY,
    NEXT_DAY,
    SC,
    SECOND_HALF_PAST_ONE,
    WEST,
)
from tests.flows.console.served import console
from tests.flows.live.floor import Floor, two_units
from tests.markets import SHORT_HORIZONS, Market
from tests.runs import Desk, run_request


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """Run 1 is invoiced, 2 corrects a price, 3 clears the next day, 4 and 5 are studies, and 6 fails."""
    market = Market(LONG_DAY, interval_minutes=60, **SHORT_HORIZONS)
    market.node(WEST).node(EAST).line(WEST, EAST, 60, branch=LINE).load(100, node=EAST)
    market.unit(CHEAP, 60.5, 20, node=WEST, sc=SC).unit(DEAR, 300, node=EAST, technology="gas")
    market.bid(DEAR, "energy", (200, 50), (300, 900))
    market.forecast("ISO", 300, market="rtd", start=SECOND_HALF_PAST_ONE, end=SECOND_HALF_PAST_ONE.replace(minute=40))
    market.forecast("ISO", 370, market="fmm", start="20:00", end="20:30")
    desk = Desk(tmp_path_factory.mktemp("console"), market)
    desk.run(LONG_DAY, reason="<u>why</u>", requested_by="<i>who</i>")
    assert desk.dame("invoice", "--from", LONG_DAY, "--to", LONG_DAY, "--issue").status == 0
    correction = PriceCorrection(market="dam", at="12:00", location=WEST, price=25, reason="a wrong limit")
    run_request(correction_request(desk.db, LONG_DAY, correction, "desk"))
    desk.run(NEXT_DAY, through="day_ahead", overrides={"mip_gap": 0.002})
    for variant in make_variants(desk.case, ["integrated", "sequential"], [], []):
        run_request(*variant.requests(desk.db, desk.case, [NEXT_DAY], "sufficiency"))
    (desk.case / "outages.csv").write_text("name,available_mw\nnobody,0\n")
    with pytest.raises(InputError):
        desk.run(FAILED_DAY)
    times = dict.fromkeys(["received_at", "judged_at"], SECOND_HALF_PAST_ONE)
    sent = {"sc": SC, "file": "<b>bids.csv", "table_name": "bids", "status": "rejected", "message": "row 2: <late>"}
    store_submissions(desk.db, [sent | times | {"submission_id": "1", "time_stated": False}])
    return desk


@pytest.fixture(scope="module")
def site(desk):
    with console(desk.db) as client:
        yield client


@pytest.fixture
def floor(tmp_path):
    """From 00:05 the load is 10 MW more than G1, G2 and the battery have. Two intervals have been dispatched."""
    market = two_units().forecast("ISO", 165, market="rtd", start="00:05", end="00:15")
    market.unit("B", 5, kind="storage", pmin_mw=-5, energy_mwh=20, initial_mwh=12).bid("B", "energy", (0, 1), (5, 90))
    floor = Floor(tmp_path, market)
    floor.live("00:00", "00:05")
    return floor
