"""Numbers, times and words as people write them."""

import polars as pl
import pytest

from schemas.inputs import BIDS, RESOURCES
from schemas.settings import Settings
from tasks.case.cells.numbers import parse_numbers
from tasks.case.cells.text import parse_flags, parse_text
from tasks.case.cells.times import parse_times
from tests.tasks.case.folders import utc


def answers(parsed):
    """Each cell's value, or its problem."""
    problems = [None] * len(parsed.values) if parsed.problems is None else parsed.problems
    assert all(value is None for value, problem in zip(parsed.values, problems, strict=True) if problem)
    return [problem or value for value, problem in zip(parsed.values, problems, strict=True)]


def numbers(*cells, separator=",", mark="auto", shares=()):
    return answers(parse_numbers({"x": pl.Series(cells)}, separator, mark, shares)["x"])


def times(*cells, column="start", **settings):
    return answers(parse_times({column: pl.Series(cells)}, Settings(**settings))[column])


def test_numbers_with_a_decimal_point():
    typed = {
        "$1,250.50": 1250.5,
        "-$5": -5,
        "$-5": -5,
        "($1,250.50)": -1250.5,
        "12.5-": -12.5,
        "\u221212": -12,
        "1,234,567": 1234567,
        "1\u00a0234.5": 1234.5,
        "1'234.5": 1234.5,
        "1.5E+3": 1500,
        ".5": 0.5,
        "\uff11\uff12": 12,
        "1,250": 1250,
        "1.250": 1.25,
    }
    assert numbers(*typed, None) == [*typed.values(), None]


def test_one_cell_tells_the_decimal_mark_of_the_whole_file():
    columns = {"mw": pl.Series(["1.250", "1,250"]), "price": pl.Series(["12,5", "1.250,50 €"])}
    parsed = parse_numbers(columns, ";", "auto")
    assert (answers(parsed["mw"]), answers(parsed["price"])) == ([1250, 1.25], [12.5, 1250.5])


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,250", 1250, 1.25), ("1.250", 1.25, 1250)])
def test_an_ambiguous_number_names_the_setting_that_resolves_it(cell, point, comma):
    assert "decimal_mark" in numbers(cell, "7", separator=";")[0]
    assert numbers(cell, separator=";", mark="point") == [point]
    assert numbers(cell, separator=";", mark="comma") == [comma]


def test_the_decimal_setting_does_not_change_a_plain_csv_file():
    assert numbers("1.025", mark="comma") == [1.025]
    assert numbers("1.025", "$5", mark="comma") == [1.025, 5]


def test_a_file_may_not_mix_decimal_marks():
    assert "another decimal mark" in numbers("1.5", "2.5", "3,5")[2]


def test_what_is_not_a_number_is_refused():
    cells = ("abc", "1.2.3", "1,2,3", "10\u00b2", "1 2", "5 MW", "(-5)", "--5", "1/2", "90%", "#REF!", "N/A", "-")
    assert all("is not a number" in answer for answer in numbers(*cells))


def test_a_share_may_be_a_percentage():
    assert numbers("90%", "92.5 %", "0.8", shares=["x"]) == [0.9, 0.925, 0.8]


def test_one_time_in_many_spellings():
    spellings = (
        "2026-06-25T13:00",
        "2026-06-25 13:00:00",
        "2026-06-25T13:00:00.000",
        "2026-06-25T20:00:00Z",
        "2026-06-25T13:00:00-07:00",
        "2026-06-25T13:00:00-0700",
        "2026-06-25 13:00:00-07",
        "2026-06-26T01:30+05:30",
        "2026-06-25 20:00 UTC",
        "20260625T130000",
        "2026/06/25 13:00",
        "6/25/2026 1:00 PM",
        "6/25/26 1pm",
        "25 Jun 2026 13:00",
        "25-Jun-26 13:00",
        "Thursday, June 25, 2026 1:00:00 p.m. PDT",
        "46198.54167",
    )
    assert times(*spellings) == [utc("2026-06-25T20:00")] * len(spellings)


def test_midnight_and_noon():
    midnights = ("2026-06-25", "2026-06-24 24:00", "2026-06-24T24:00:00-07:00", "6/25/2026 12:00 AM", "46198")
    assert times(*midnights) == [utc("2026-06-25T07:00")] * 5
    assert times("6/25/2026 12:00 PM") == [utc("2026-06-25T19:00")]


def test_the_order_of_day_and_month_comes_from_the_file_and_then_the_setting():
    june, july = utc("2026-06-07T07:00"), utc("2026-07-06T07:00")
    assert "date_order" in times("6/7/2026")[0]
    assert times("6/7/2026", date_order="day_first") == [july]
    assert times("6/7/2026", date_order="month_first") == [june]
    assert times("6/7/2026", "6/13/2026", date_order="day_first")[0] == june
    assert times("06.07.2026", "13.07.2026")[0] == july
    assert times("6/6/2026") == [utc("2026-06-06T07:00")]
    assert "cannot have the month first" in times("6/13/2026", "6/14/2026", "15/6/2026")[2]


def test_clock_changes():
    repeated, first, second = "2026-11-01 01:30", utc("2026-11-01T08:30"), utc("2026-11-01T09:30")
    assert "repeated_hour" in times(repeated)[0]
    assert times(repeated, repeated_hour="first") == [first]
    assert times(repeated, repeated_hour="second") == [second]
    assert times(f"{repeated} PDT", f"{repeated} PST", f"{repeated}-08:00") == [first, second, second]
    assert "does not occur" in times("2026-03-08 02:30")[0]


def test_what_is_not_a_time_is_refused():
    cells = ("soon", "13:00", "2026-02-30", "2026-06-25 24:30", "2026-06-25 13:61", "6/25/2026 13:00 PM", "2026")
    more = ("2026-06-25 13", "2026-06-25 13:00 EST", "2026-06-25T13:00+19:00", "0026-06-25", "9999-12-31", "46198.54")
    assert all(isinstance(answer, str) for answer in times(*cells, *more))


def test_an_end_in_the_year_9999_is_unbounded():
    assert times("9999-12-31 24:00", column="end") == [None]


def test_names_stay_as_typed_and_keywords_do_not():
    names = ["007", "NA", "null", "1e3", "True", "=1+1", "g1", "G1", "a b"]
    assert answers(parse_text(pl.Series([f" {name}\u00a0" for name in names]), BIDS.columns[0])) == names
    assert answers(parse_text(pl.Series(["Su\u0308d", " "]), BIDS.columns[0])) == ["S\u00fcd", None]
    products = answers(parse_text(pl.Series([" Energy", "REG UP", "Non-Spin", "enrgy"]), BIDS.columns[1]))
    assert products[:3] == ["energy", "reg_up", "non_spin"]
    assert products[3].endswith("the nearest is 'energy'")
    technology = next(column for column in RESOURCES.columns if column.name == "technology")
    assert answers(parse_text(pl.Series(["Solar", "Gas CC"]), technology)) == ["solar", "Gas CC"]


def test_flags():
    found = answers(parse_flags(pl.Series(["TRUE", "no", "1", "0.0", None, "2"])))
    assert found == [True, False, True, False, None, "'2' is not true or false"]
