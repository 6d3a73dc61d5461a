"""What the service does about locks and reverts, with no server."""

import shutil

from flows.serving.market import ServedMarket
from flows.serving.watch import MeterWatch
from tasks.store.connection import work_folder
from tests.flows.serving.test_duties import asked, day, duties_of, emitted, meters  # noqa: F401
from tests.runs import DAY, NEXT_DAY
from tests.tasks.finality.books import lock, printed, revert


def test_meters_for_a_locked_date_are_told_of_once_and_wait_for_the_unlock(settled, emitted):  # noqa: F811
    watch = MeterWatch(ServedMarket(settled.case, settled.db, quiet_s=0))
    lock(settled)
    meters(settled, "a.csv", 92, DAY)
    meters(settled, "b.csv", 86, NEXT_DAY)
    for _ in range(2):
        watch.look()
        duties = duties_of(settled)
        duties.settlement()
        assert duties.errors == []
    assert [(event, payload["trade_date"]) for event, _, payload in emitted] == [
        ("dame.meters.changed", None),
        ("dame.date.locked", str(DAY)),
    ]
    assert (settled.load_pays(), settled.load_pays(NEXT_DAY)) == (80 * 24 * 20, 86 * 24 * 20)

    printed(settled, "unlock", "--from", DAY, "--reason", "late meters")
    watch.look()
    assert emitted[2][0] == "dame.meters.changed"
    assert asked(settled, "settlement") == [(DAY, "settlement")]


def test_the_service_passes_over_locked_dates_and_goes_on(settled):
    lock(settled, day(2))
    assert asked(settled, "catch_up", day(4)) == [(day(3), "day_ahead"), (day(4), "day_ahead")]


def test_readings_that_were_reverted_are_not_settled_on_again_but_new_ones_are(settled):
    meters(settled, "a.csv", 92)
    duties_of(settled).settlement()
    revert(settled, 1)
    shutil.rmtree(work_folder(settled.db))
    assert asked(settled, "settlement") == []
    meters(settled, "a.csv", 86)
    assert asked(settled, "settlement") == [(DAY, "settlement")]
