"""`dame statement` on a real store, in which G1 serves 80 MW of load at $20 on two days."""

import csv
import zipfile

import polars as pl
import pytest

from tests.runs import DAY, NEXT_DAY, three_units, worked_out


def table_rows(said):
    assert said.status == 0, said.err
    return [line.split() for line in said.out.splitlines()]


def csv_rows(desk, *arguments):
    file = desk.folder / "out" / "statement.csv"
    assert desk.dame("statement", *arguments, "--out", file).status == 0
    with file.open(newline="", encoding="utf-8") as text:
        return list(csv.DictReader(text))


def resettle(desk, market):
    desk.write(market)
    return desk.rerun(case=desk.case, first="settlement", reason="corrected meters")


def metered(load_mw):
    return three_units().add("meters", resource="L", mw=load_mw).add("meters", resource="G1", mw=load_mw)


def test_a_day_without_meters_is_marked_estimated(settled):
    said = settled.dame("statement", "--date", DAY, "--sc", "L")
    assert said.out.startswith("Statement of L, 2026-06-25 (estimated: meters are missing for L)\n")
    rows = table_rows(said)
    assert (rows[1], rows[3], rows[4]) == (["charge", "amount"], ["dam_energy", "38400.00"], ["total", "38400.00"])
    assert "G1" not in said.out


def test_everyones_statement_includes_those_with_nothing_to_pay(settled):
    totals = [row[1] for row in table_rows(settled.dame("statement", "--date", DAY)) if row[:1] == ["total"]]
    assert totals == ["-38400.00", "0.00", "0.00", "38400.00"]


def test_a_month_sums_its_settled_days_and_says_how_many_those_are(settled):
    said = settled.dame("statement", "--month", "2026-06", "--sc", "L")
    assert ["total", "76800.00"] in table_rows(said)
    assert "2 of the period's 30 days are settled" in said.out
    days = csv_rows(settled, "--date", DAY, "--to", NEXT_DAY, "--sc", "G1", "--detail", "day")
    assert [(row["trade_date"], row["amount"]) for row in days] == [
        (str(DAY), "-38400.00"),
        (str(NEXT_DAY), "-38400.00"),
    ]


def test_corrected_meters_show_previous_new_and_difference_and_solve_nothing(settled, monkeypatch):
    solves = "SELECT count(*), sum(seconds) FROM stored.solves"
    before = settled.rows(solves)
    monkeypatch.setattr("highspy.Highs.run", lambda self: pytest.fail("a market was solved again"))
    assert worked_out(resettle(settled, metered(83))) == ["settlement"]
    assert settled.rows(solves) == before

    said = settled.dame("statement", "--date", DAY, "--sc", "L")
    rows = table_rows(said)
    assert rows[1] == ["charge", "previous", "new", "difference"]
    assert rows[4:6] == [["load_imbalance", "0.00", "1440.00", "1440.00"], ["total", "38400.00", "39840.00", "1440.00"]]
    assert "estimated" not in said.out
    assert "run 3 replaces run 1 (corrected meters)" in said.out

    resettle(settled, metered(80))
    month = table_rows(settled.dame("statement", "--month", "2026-06", "--sc", "L"))
    assert ["load_imbalance", "1440.00", "0.00", "-1440.00"] in month
    assert ["total", "78240.00", "76800.00", "-1440.00"] in month
    assert settled.dame("statement", "--date", DAY, "--sc", "L", "--run", 3).out == said.out


def test_lines_keep_their_quantity_and_price(settled):
    lines = csv_rows(settled, "--date", DAY, "--sc", "L", "--detail", "line")
    assert len(lines) == 24
    assert lines[0] == {
        "sc": "L",
        "trade_date": "2026-06-25",
        "interval_start": "2026-06-25T07:00:00+00:00",
        "resource": "L",
        "charge": "dam_energy",
        "item": "",
        "quantity": "80.0",
        "price": "20.0",
        "previous": "",
        "amount": "1600.00",
        "difference": "",
        "status": "estimated",
    }
    assert len(table_rows(settled.dame("statement", "--date", DAY, "--sc", "L", "--detail", "line"))) > 24


def test_a_name_that_looks_like_a_formula_stays_text(settled):
    market = metered(80)
    names = {"G1": "=SUM(1,2)", "G2": "{=1+1}", "G3": "https://example.invalid", "L": "O'Neil; --"}
    market.rows["resources"] = [{**row, "sc": names[row["resource"]]} for row in market.rows["resources"]]
    resettle(settled, market)

    by_name = {row["sc"]: row for row in csv_rows(settled, "--date", DAY)}
    assert (by_name["'=SUM(1,2)"]["amount"], by_name["'=SUM(1,2)"]["status"]) == ("-38400.00", "metered")
    assert by_name["G1"]["difference"] == "38400.00"
    assert ["total", "0.00", "38400.00", "38400.00"] in table_rows(
        settled.dame("statement", "--date", DAY, "--sc", names["L"])
    )

    file = settled.folder / "statement.xlsx"
    assert settled.dame("statement", "--date", DAY, "--detail", "line", "--out", file).status == 0
    totals = dict(pl.read_excel(file, sheet_name="Totals").select("sc", "amount").rows())
    assert [totals[name] for name in names.values()] == [-38400, 0, 0, 38400]
    assert pl.read_excel(file)["amount"].abs().sum() == 2 * 38400
    with zipfile.ZipFile(file) as parts:
        sheets = "".join(parts.read(name).decode() for name in parts.namelist() if "worksheets/" in name)
    assert "<f" not in sheets.replace("<filter", "")
    assert "<hyperlink" not in sheets


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give either --date"),
        (["--date", DAY, "--month", "2026-06"], "Give either --date"),
        (["--month", "June"], "not a month such as"),
        (["--month", "2026-07"], "no settled day from 2026-07-01 to 2026-07-31"),
        (["--date", "2026-01-01"], "no completed run of 2026-01-01"),
        (["--date", NEXT_DAY, "--to", DAY], "is before"),
        (["--month", "2026-06", "--run", 1], "single --date"),
        (["--date", DAY, "--sc", "G11"], "No coordinator 'G11' was settled in that period. Nearest: G1"),
        (["--date", DAY, "--out", "statement.pdf"], "must end in .csv or .xlsx"),
    ],
)
def test_a_bad_request_says_what_is_wrong(settled, arguments, message):
    said = settled.dame("statement", *arguments)
    assert said.status == 2
    assert message in said.err


def test_a_day_that_stopped_before_settlement_has_no_statement(settled):
    run = settled.run(NEXT_DAY.replace(day=28), through="requirements")
    said = settled.dame("statement", "--date", run.trade_date)
    assert said.status == 2
    assert "did not settle 2026-06-28" in said.err
