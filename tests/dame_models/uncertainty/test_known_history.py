"""Each past forecast counts as it stood at its own cut-off, against the last actual known at the day's close."""

from datetime import timedelta

import pytest

from tests.dame_models.uncertainty.histories import Past, need


def needs_mw(market, mw, known_after):
    """Imbalance reserve and flexible ramp, with forecasts of 500 (dam), 505 (fmm) and 510 (rtd), and one revision."""
    past = Past(days=5, history_days=3, min_history_days=3)
    past.series("ISO", "dam", 500).series("ISO", "fmm", 505).series("ISO", "rtd", 510).series("ISO", market, mw)
    _, rows = past.series_rows.pop()
    past.series_rows.append(("forecasts", rows.with_columns(known_at=known_after(rows["start"], past))))
    rows = past.requirements()
    return need(rows, "iru").max(), need(rows, "fru").max()


def own_close(late_s):
    def known_at(start, past):
        midnight = start.dt.convert_time_zone(past.settings.timezone).dt.truncate("1d").dt.convert_time_zone("UTC")
        return midnight + timedelta(hours=-14, seconds=late_s)

    return known_at


@pytest.mark.parametrize(
    ("market", "mw", "known_after", "expected"),
    [
        ("dam", 480, own_close(0), (30, 5)),
        ("dam", 480, own_close(1), (10, 5)),
        ("fmm", 490, lambda start, past: start - timedelta(seconds=150), (10, 20)),
        ("fmm", 490, lambda start, past: start + timedelta(minutes=45), (10, 5)),
        ("rtd", 540, lambda start, past: past.time("-14:00"), (40, 35)),
        ("rtd", 540, lambda start, past: past.time("-14:01"), (10, 5)),
    ],
)
def test_a_revision(market, mw, known_after, expected):
    assert needs_mw(market, mw, known_after) == pytest.approx(expected)
