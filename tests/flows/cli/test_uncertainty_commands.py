"""`dame uncertainty`, as a user runs it."""

import polars as pl
import pytest

from tests.dame_models.uncertainty.histories import Past, ladder, need, windy
from tests.runs import Desk, three_units

pytestmark = pytest.mark.slow


def overall(output):
    return [line.split() for line in output[output.index("Overall") :].split("\n\n")[0].splitlines()[3:]]


def test_the_backtest_scores_a_day_worked_by_hand(dame, tmp_path):
    """19 MW each way, against errors of 29 for six hours and 0 otherwise."""
    past = Past("none").node("n", area="<b>A")
    error_mw = ladder(past)
    error_mw[-24:] = [29] * 6 + [0] * 18
    case = past.errors("<b>A", 500, error_mw).write(tmp_path / "case")
    status, output = dame(
        "uncertainty", "backtest", case, "--from", past.trade_date, "--method", "histogram", "--area", "<b>A"
    )
    loss_mw = (0.975 * 10 + 0.025 * 48) / 4 + 0.025 * 38 * 3 / 4
    assert status == 0
    assert overall(output)[0][:-1] == ["histogram", "1", "25.0", "0.0", "19.0", "19.0", "38.0"]
    assert float(overall(output)[0][-1]) == pytest.approx(loss_mw, abs=0.051)
    page = (tmp_path / "backtest.html").read_text()
    assert "area &lt;b&gt;A" in page
    assert page.count('<div class="chart"') == 3
    assert "<script src=" not in page


def test_the_backtest_estimates_what_the_stage_does(dame, tmp_path):
    past = windy("conformal", days=32)
    status, output = dame("uncertainty", "backtest", past.write(tmp_path / "case"), "--csv", "quarters.csv")
    assert status == 0
    assert [row[:2] for row in overall(output)] == [["histogram", "2"], ["mosaic", "2"], ["conformal", "2"]]
    assert "ensemble was not tested" in output
    assert "31 days had too little history" in output
    rows = pl.read_csv(tmp_path / "quarters.csv").filter(method="conformal", date=str(past.trade_date))
    assert rows["up_mw"].to_numpy() == pytest.approx(need(past.requirements(), "iru"), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "best"), "the methods are histogram, mosaic"),
        (("--method", "ensemble", "--method", "histogram"), "`ensembles` has 0 days"),
        (("--area", "X"), "the areas that buy this reserve are ISO"),
        (("--from", "2026-06-20", "--to", "2026-06-19"), "before it begins"),
        (("--from", "2030-01-01", "--to", "2030-01-02"), "none in the period"),
        (("--set", "min_history_days=99"), "99 are needed"),
        (("--out", "nowhere/page.html"), "its folder does not exist"),
    ],
)
def test_a_backtest_that_cannot_be_made_says_why(dame, tmp_path, options, message):
    past = Past("none", days=32)
    status, output = dame(
        "uncertainty", "backtest", past.errors("ISO", 500, ladder(past)).write(tmp_path / "c"), *options
    )
    assert status == 2
    assert message in output


@pytest.mark.parametrize("option", ["--out", "--csv"])
def test_a_store_named_by_mistake_is_not_written_over(dame, tmp_path, option):
    (tmp_path / "market.duckdb").write_text("the store")
    status, output = dame("uncertainty", "study", option, "market.duckdb")
    assert (status, "it exists and is not" in output) == (2, True)
    assert (tmp_path / "market.duckdb").read_text() == "the store"


def test_the_study_reads_stored_days(dame, tmp_path):
    market = three_units().forecast("ISO", 100, market="rt", start="18:00", end="19:00")
    desk = Desk(tmp_path, market.forecast("ISO", 72, market="rt", start="03:00", end="03:30"))
    assert dame("uncertainty", "study")[0] == 2
    desk.run(through="day_ahead")
    status, output = dame("uncertainty", "study")
    assert (status, "no trade date that was run through real time" in output) == (2, True)
    desk.run(through="real_time")
    status, output = dame("uncertainty", "study", "--csv", "need.csv")
    assert status == 0
    assert overall(output) == [
        ["up", "4", "20.0", "20.0", "20.0", "25.0", "25.0", "100.0", "100.0"],
        ["down", "2", "8.0", "8.0", "8.0", "10.0", "10.0", "100.0", "100.0"],
    ]
    assert pl.read_csv(tmp_path / "need.csv").height == 96
    assert (tmp_path / "study.html").read_text().count('<div class="chart"') == 3
