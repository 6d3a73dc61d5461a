"""Seeded property tests: odd and damaged input gives the right values or an InputError, and nothing else."""

import contextlib
import csv
import io
import os
import random
import re
from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from schemas.errors import InputError
from schemas.inputs import INPUTS
from tasks.case import read_settings, validate_case
from tasks.case.starter import STARTER
from tests.markets import TRADE_DATE
from tests.tasks.case.folders import read, utc, write

pytestmark = pytest.mark.slow

# DAME_FUZZ=20 runs twenty times as many examples.
SCALE = int(os.environ.get("DAME_FUZZ", "1"))
NAMES = ("007", "NA", "null", "1e3", "Süd", "a,b", "a;b", 'say "x"', "=1+1", "G 1", "{mw}", "#1", "1,5")
TIME_FORMATS = ("%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%Y %H:%M", "%d.%m.%y %H:%M")
ODD_CELLS = (
    *(
        "",
        " ",
        "0",
        "-1",
        "1e99",
        "nan",
        "-inf",
        "1,5",
        "x",
        "{",
        "\0",
        '"',
        "TRUE",
        "💡",
        "ISO",
        "CITY",
        "GAS",
        "NORTH",
    ),
    *(
        "load",
        "storage",
        "ver",
        "dc",
        "eim",
        "rt",
        "energy",
        "2026-06-25",
        "2026-11-01 01:30",
        "9998-12-31",
        "1900-01-01",
    ),
)


def true_rows(rng):
    starts = (utc("2026-01-01") + timedelta(minutes=15 * rng.randrange(35_000)) for _ in NAMES)
    values = (
        rng.choice([rng.randrange(-3000, 3000), rng.randrange(9999) / 1000, rng.randrange(10**7) / 100]) for _ in NAMES
    )
    rows = [
        (name, mw, rng.choice(["dam", None]), start, None, None)
        for name, mw, start in zip(NAMES, values, starts, strict=True)
    ]
    return sorted(rng.sample(rows, rng.randint(1, 4)))


def as_saved(rows, rng):
    """The rows as some locale's spreadsheet would save them."""
    separator = rng.choice(",;\t")
    marks = {} if separator == "," or rng.random() < 0.5 else str.maketrans(",.", ".,")
    number_format, time_format = rng.choice(["{}", "{:,}", "{:,.3f}", "{:.12e}"]), rng.choice(TIME_FORMATS)
    style, pad = rng.choice([str.lower, str.upper, str.title]), rng.choice(["", " "])
    cells = [[style(name) for name in ("name", "mw", "market", "start")]]
    for name, mw, market, start, *_ in rows:
        local = start.astimezone(ZoneInfo("America/Los_Angeles")).strftime(time_format)
        cells += [[name, number_format.format(mw).translate(marks), style(market or ""), local]]
        cells += [[""] * 4] * rng.randrange(2)
    order = rng.sample(range(4), 4)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n"]), quoting=quoting)
    writer.writerows([["Exported today"], []] * rng.randrange(2))
    writer.writerows([pad + row[place] + pad for place in order] for row in cells)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def damaged(data, rng):
    place, data = rng.randrange(len(data)), bytearray(data)
    match rng.randrange(4):
        case 0:
            del data[place:]
        case 1:
            data[place] = rng.randrange(256)
        case 2:
            data[place:place] = rng.choice([b'"', b"\n", b",", b"\0", b"\xff", b"=", b"["])
        case 3:
            del data[place : place + rng.randint(1, 20)]
    return bytes(data)


def test_any_locale_gives_the_true_values_or_names_a_setting(tmp_path):
    rng, right = random.Random(1), 0
    for _ in range(120 * SCALE):
        rows = true_rows(rng)
        data = as_saved(rows, rng)
        try:
            assert read(write(tmp_path, base={}, forecasts=data)).rows() == rows, data
            right += 1
        except InputError as error:
            for line in str(error).splitlines()[1:]:
                assert re.search(r"row \d+, column .*`(decimal_mark|date_order|repeated_hour)`", line), data
    assert right > 90 * SCALE


def test_a_damaged_row_never_changes_another(tmp_path):
    rng = random.Random(2)
    first, last = b"name,mw,start\nA,1.125,2026-06-25T00:00\n", b"\nZ,2.5,2026-06-26T00:00\n"
    kept = {
        ("A", 1.125, None, utc("2026-06-25T07:00"), None, None),
        ("Z", 2.5, None, utc("2026-06-26T07:00"), None, None),
    }
    for _ in range(80 * SCALE):
        data = first + damaged(b'"M 1","1,250.5",6/25/2026 1:00 PM', rng) + last
        try:
            assert kept <= set(read(write(tmp_path, base={}, forecasts=data)).rows()), data
        except InputError as error:
            assert re.search(r"forecasts.csv, row [34]", str(error)), data


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_a_damaged_file_is_read_or_named(tmp_path, suffix):
    rng, path = random.Random(3), tmp_path / f"forecasts.{suffix}"
    rows = true_rows(rng)
    frame = pl.DataFrame(rows, schema=INPUTS["forecasts"].dtypes, orient="row")
    if suffix == "xlsx":
        with xlsxwriter.Workbook(path) as book:
            frame.cast({"start": pl.String, "end": pl.String}).write_excel(book)
    else:
        getattr(frame, f"write_{suffix}")(path)
    assert read(tmp_path).rows() == rows
    whole = path.read_bytes()
    for _ in range(50 * SCALE):
        path.write_bytes(damaged(whole, rng))
        try:
            found = read(tmp_path).rows()
        except InputError as error:
            assert path.name in str(error)
        else:
            # Only a workbook has checksums, so only there must every change be noticed.
            assert suffix != "xlsx" or found == rows


def test_damaged_settings_are_read_or_named(tmp_path):
    rng = random.Random(4)
    for _ in range(100 * SCALE):
        write(tmp_path, {"market.toml": damaged(STARTER["market.toml"][170:].encode(), rng)}, base={})
        try:
            assert read_settings(tmp_path).design == "integrated"
        except InputError as error:
            assert "market.toml" in str(error)


def test_odd_cells_anywhere_in_a_case_never_end_in_a_traceback(tmp_path):
    whole = {name: text for name, text in STARTER.items() if name.endswith(".csv")} | {
        "areas.csv": "area,role\nISO,iso\n",
        "contingencies.csv": "contingency,branch\nK,NORTH_SOUTH\n",
        "interfaces.csv": "interface,branch,min_mw,max_mw\nI,NORTH_SOUTH,-90,90\n",
        "startup_costs.csv": "resource,off_min,cost\nGAS,60,2500\n",
        "outages.csv": "name,available_mw,start,end\nNORTH_SOUTH,,2026-06-25 10:00,2026-06-25 11:00\n",
    }
    rng, refused = random.Random(5), 0
    for _ in range(25 * SCALE):
        grids = {name: [line.split(",") for line in text.splitlines()] for name, text in whole.items()}
        for _ in range(rng.randint(1, 3)):
            grid = rng.choice(list(grids.values()))
            row = rng.choice(grid[1:] * 5 + grid[:1])
            row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
            grid[1:] = rng.choice([grid[1:]] * 8 + [[], [*grid[1:], grid[-1]]])
        write(tmp_path, base={name: "".join(",".join(row) + "\n" for row in grid) for name, grid in grids.items()})
        refused += 1
        with contextlib.suppress(InputError):
            case, _ = validate_case(tmp_path, None, rng.choice([None, TRADE_DATE]))
            refused -= 1
            for name, table in INPUTS.items():
                assert case[name].equals(table.canonical(case[name]))
    assert 0 < refused < 25 * SCALE
