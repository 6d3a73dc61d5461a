"""Entries that the live loop finds together."""

from datetime import timedelta

import pytest

from tasks.operating.entries import Operator
from tests.flows.live.floor import Floor

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("first_end", ["00:30", "00:20"])
def test_the_later_of_two_entries_wins_though_they_arrive_in_one_look(tmp_path, first_end):
    floor = Floor(tmp_path)

    def enter():
        for seconds, mw, end in ((10, 5, first_end), (20, 40, "00:30")):
            now = floor.market.time("00:03") + timedelta(seconds=seconds)
            Operator(floor.case, "desk", lambda now=now: now).enter_conformance(mw, "ace", end=end)

    floor.live("00:00", "00:35", after={"00:05": enter})
    assert floor.told("dame.file") == []
    assert floor.rtd_prices() == [20, 20, 30, 30, 30, 30, 20]
    floor.assert_equals_its_replay()
