"""Which runs may be solved side by side."""

from datetime import timedelta

from flows.scale_out.order import Order
from tasks.running.request import RunRequest
from tests.runs import DAY, NEXT_DAY


def requests(*runs):
    return [RunRequest(db="x", trade_date=DAY + timedelta(days=ahead), study=study) for ahead, study in runs]


def test_days_that_follow_one_another_stay_in_order():
    order = Order(requests((0, "a"), (1, "a"), (0, "b"), (1, "b"), (5, "a")))
    assert order.free() == [0, 2, 4]
    assert order.start(0) and order.start(2)
    # Its settings turn out to look further back than a day.
    assert not order.start(4, [NEXT_DAY])
    assert order.free() == []
    order.finish(0)
    assert order.free() == [1]
    order.start(1)
    order.finish(1)
    assert order.free() == [4]


def test_a_study_waits_for_the_current_day_it_starts_from():
    assert Order(requests((0, None), (1, "a"), (3, "a"), (4, None))).free() == [0, 2, 3]
