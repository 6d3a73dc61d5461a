"""Stored energy that a changed case cannot carry over midnight."""

from datetime import timedelta

import pytest

from tasks.api import clear_market
from tests.dame_models.hourly import hourly
from tests.markets import TRADE_DATE


def with_battery(**columns):
    market = hourly().unit("G", 200, 20).load(100)
    if columns:
        market.unit("BATTERY", 10, kind="storage", pmin_mw=-10, **columns).bid("BATTERY", "energy", (0, 5), (10, 90))
    return market.case()


def second_day(**columns):
    first = clear_market(with_battery(energy_mwh=100, initial_mwh=80), TRADE_DATE, through="day_ahead")
    return clear_market(with_battery(**columns), TRADE_DATE + timedelta(days=1), through="day_ahead", after=first)


@pytest.mark.parametrize(
    ("columns", "said"), [({"energy_mwh": 50}, "its energy_mwh is now 50. 30 MWh"), ({}, "no longer listed.* 80 MWh")]
)
def test_energy_that_no_longer_fits_is_warned_of(columns, said):
    with pytest.warns(UserWarning, match=f"BATTERY held 80 MWh at midnight .*{said} is dropped"):
        second_day(**columns)


def test_a_smaller_store_that_still_holds_it_is_not(recwarn):
    second_day(energy_mwh=80)
    assert not [each for each in recwarn if "midnight" in str(each.message)]
