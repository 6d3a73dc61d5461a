"""CSV files, Parquet files and workbooks give the same table, or a fault that says where."""

import zipfile
from datetime import date, datetime

import polars as pl
import pytest
import xlsxwriter

from schemas.settings import Settings
from tasks.case import file_span, limits, read_history
from tests.tasks.case.folders import assert_lines, read, refusal, utc, write

CLEAN = "name,mw,market,start\n007,1250.5,dam,2026-06-25T13:00\nSüd,0.1,,\n"
ROWS = [("007", 1250.5, "dam", utc("2026-06-25T20:00"), None, None), ("Süd", 0.1, None, None, None, None)]
ONE_PM = datetime.fromisoformat("2026-06-25T13:00")
SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "european": "sep=;\nName;MW;Market;Start\n007;1.250,5;DAM;25.06.2026 13:00\nSüd;0,1;;\n",
    "american": 'name , mw , market , start\n007, "$1,250.50" , Dam , 6/25/2026 1:00 PM\nSüd,.1\n',
    "titled": "Forecasts, June\n\n,name,mw,,market,start,\n,,,\n,007,1250.5,,dam,46198.541667,\n  \n,Süd,0.1,,,,,,\n",
    "quoted": '"name","mw","market","start"\n"007","1250.5","dam","2026-06-25T13:00"\n"Süd","0.1","",""',
    "pandas": ",name,mw,market,start,Notes,#mine\n0,007,1250.5,dam,2026-06-25 13:00,a,b\n1,Süd,0.1,,,,\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "joined": CLEAN.replace("Süd", "name,mw,market,start\nSüd"),
}


def workbook(path, *sheets, **options):
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yy h:mm", **options}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                rows[number](sheet) if callable(row) else sheet.write_row(number, 0, row)


@pytest.mark.parametrize("saved", SAVED)
def test_a_csv_file_as_people_save_it(tmp_path, saved):
    assert read(write(tmp_path, forecasts=SAVED[saved])).rows() == ROWS


def test_another_code_page_needs_its_setting(tmp_path):
    write(tmp_path, forecasts="name,mw\nЖиздчь,5\n".encode("cp1251"))
    assert_lines(refusal(read, tmp_path), "forecasts.csv, row 2|`encoding`")
    assert read(tmp_path, encoding="cp1251")["name"].to_list() == ["Жиздчь"]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ('Title\n\nname,mw,notes\n\nA,1,"two\nlines"\nB,x,\n', "forecasts.csv, row 7, column mw|'x' is not a number"),
        ("name,mw,strat\nA,1,\n", "forecasts.csv, row 1, column strat|the nearest is 'start'"),
        ("nmae,mw\nA,1\n", "forecasts.csv, row 1, column nmae|the nearest is 'name'"),
        ("name,start\nA,\n", "forecasts.csv, row 1, column mw|is required"),
        ("name,mw,MW\nA,1,2\n", "forecasts.csv, row 1, column mw|twice"),
        ("name,mw\nA,1,250\n", "forecasts.csv, row 2, column 3|'250'|needs quotes"),
        ("name,mw\nA,\n", "forecasts.csv, row 2, column mw|is empty"),
        ("name,mw\nA,NaN\n", "forecasts.csv, row 2, column mw|finite"),
        ("name,mw\nA,1e300\n", "forecasts.csv, row 2, column mw|limit"),
        ('name,mw\nA,1\n"B,2\nC,3\n', "forecasts.csv, row 3|quote"),
        ('name,mw\n"A,1\nB",2\n', "forecasts.csv, row 2, column name|line break"),
        ("name,mw,start\nA,1,\nB,2", "forecasts.csv, row 3|cut off"),
        ("A,1\nname,mw\nB,2\n", "forecasts.csv, row 1|above the header"),
        ("A,1\nB,2\n", "forecasts.csv|no header|name, mw"),
        ("", "forecasts.csv|is empty"),
        (b"PK\x03\x04....", "forecasts.csv|workbook"),
        ("name,mw\nSüd,1\n".encode() + b"S\xfcd,2\n", "forecasts.csv, row 3|mixes UTF-8"),
    ],
)
def test_a_faulty_csv_file(tmp_path, content, fault):
    assert_lines(refusal(read, write(tmp_path, forecasts=content)), fault)


def test_many_like_faults_are_counted(tmp_path):
    lines = refusal(read, write(tmp_path, forecasts="name,mw\n" + "".join(f"N{n},x\n" for n in range(70))))
    assert len(lines) == 50
    assert_lines(lines[-1:], "forecasts.csv, row 51|and 20 more rows")


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook(tmp_path, date_1904):
    table = [["Forecasts"], [], [None, "Name ", "MW", "market", "start"], [None, "007", "$1,250.50", "DAM", ONE_PM], []]
    workbook(tmp_path / "forecasts.xlsx", [["Read me"]], [*table, [None, "Süd", 0.1]], date_1904=date_1904)
    assert read(tmp_path).rows() == ROWS


def test_a_workbook_keeps_its_numbers_apart_from_its_text(tmp_path):
    rows = [["name", "mw"], [1, 1.125], [2, "1.125"], [3, "2,5"], [4, 1 / 3]]
    workbook(tmp_path / "forecasts.xlsx", rows)
    assert read(tmp_path).select("name", "mw").rows() == [("1", 1.125), ("2", 1125), ("3", 2.5), ("4", 1 / 3)]


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda sheet: sheet.write_formula("C3", "=NA()", None, "#N/A"), ", row 3, column start|spreadsheet error"),
        (lambda sheet: sheet.write_formula("C3", "=C2", None, ""), ", row 3|C3 is a formula with no saved result"),
        (lambda sheet: sheet.merge_range("C2:C3", "2026-06-25"), ", row 3|C2:C3 are merged"),
        (lambda sheet: sheet.write("B3", True), ", row 3, column mw|not a number"),
        (lambda sheet: sheet.write("XFD1000000", 1), "|XFD1000000|limit"),
        (lambda sheet: sheet.write("AW1000000", 1), "|AW1000000|nearly all empty"),
        (lambda sheet: sheet.write("XFD3", 1), "|limit of 1,000 columns"),
    ],
)
def test_a_faulty_workbook(tmp_path, edit, fault):
    workbook(tmp_path / "forecasts.xlsx", [["name", "mw", "start"], ["A", 1], ["B", 2], edit])
    assert_lines(refusal(read, tmp_path), f"forecasts.xlsx{fault}")


def test_two_sheets_that_could_be_the_table(tmp_path):
    workbook(tmp_path / "forecasts.xlsx", [["name", "mw"], ["A", 1]], [["name", "mw"], ["B", 1]])
    assert_lines(refusal(read, tmp_path), "forecasts.xlsx|'Sheet1' and 'Sheet2'")


@pytest.mark.parametrize(
    "start",
    [
        pl.Series([ONE_PM, None], dtype=pl.Datetime("ns")),
        pl.Series([utc("2026-06-25T20:00"), None]).dt.convert_time_zone("Asia/Tokyo").dt.cast_time_unit("ms"),
        pl.Series(["6/25/2026 1:00 PM", ""]),
    ],
)
def test_a_parquet_file_of_any_fitting_types(tmp_path, start):
    name, mw = pl.Series(["007", "Süd"], dtype=pl.Categorical), pl.Series([1250.5, 0.1], dtype=pl.Float32)
    frame = pl.DataFrame({"Name": name, "mw": mw, "market": ["DAM", None], "start": start, "end": [None, None]})
    frame.write_parquet(tmp_path / "forecasts.parquet")
    assert read(tmp_path).rows() == ROWS


def test_a_parquet_column_of_the_wrong_type(tmp_path):
    frame = pl.DataFrame({"name": [7], "mw": [[1.0]], "start": [date(2026, 6, 25)], "end": [1782370800]})
    frame.write_parquet(tmp_path / "forecasts.parquet")
    assert_lines(refusal(read, tmp_path), "forecasts.parquet, column mw|List", "forecasts.parquet, row 1, column end")


@pytest.mark.parametrize(("suffix", "zone"), [("parquet", "UTC"), ("parquet", None), ("csv", "UTC")])
def test_a_period_reads_its_own_rows_and_numbers_them_as_in_the_file(tmp_path, suffix, zone):
    edges = pl.datetime_range(date(2026, 6, 1), date(2026, 7, 1), "1h", time_zone=zone, eager=True)
    frame = pl.DataFrame({"name": "A", "mw": pl.arange(720, eager=True).scatter(500, None), "start": edges[:-1]})
    frame, path = frame.with_columns(end=edges[1:]), tmp_path / f"forecasts.{suffix}"
    frame.write_csv(path) if suffix == "csv" else frame.write_parquet(path, row_group_size=50)
    settings = Settings(timezone="UTC")

    rows = read_history(tmp_path, settings, ["forecasts"], utc("2026-06-10T00:30"), utc("2026-06-10T03:00"))
    assert rows["forecasts"]["mw"].to_list() == [216, 217, 218]
    found = refusal(read_history, tmp_path, settings, ["forecasts"], utc("2026-06-21"), utc("2026-06-22"))
    assert_lines(found, f"{path.name}, row {502 if suffix == 'csv' else 501}, column mw")
    assert file_span(path, "forecasts", settings) == (utc("2026-06-01"), utc("2026-07-01"))


def test_a_file_with_an_unbounded_row_has_an_unbounded_span(tmp_path):
    write(tmp_path, forecasts="name,mw,start\nA,1,2026-06-25\nB,1,\n")
    assert file_span(tmp_path / "forecasts.csv", "forecasts", Settings()) == (None, None)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "forecasts.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 2**20)
    assert_lines(refusal(read, tmp_path), "forecasts.csv|2,049 MiB, over the limit of 2,048 MiB")


def test_limits_on_unzipped_size_and_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "XLSX_UNZIPPED_BYTES", 2**20)
    monkeypatch.setattr(limits, "ROWS", 2)
    write(tmp_path, {"forecasts/a.csv": "name,mw\nA,1\nB,1\nC,1\n"}, base={})
    pl.DataFrame({"name": ["A", "B", "C"], "mw": 1}).write_parquet(tmp_path / "forecasts/b.parquet")
    with zipfile.ZipFile(tmp_path / "forecasts/c.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**21))
    assert_lines(
        refusal(read, tmp_path),
        "forecasts/a.csv|limit of 2 rows",
        "forecasts/b.parquet|limit of 2 rows",
        "forecasts/c.xlsx|unzips to 2 MiB",
    )
