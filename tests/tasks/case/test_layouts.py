"""Each layout reads as one row for each name and span would. All of the data is made up."""

from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from schemas.settings import Settings
from tasks.case import file_span, read_case, read_history, validate_case
from tasks.case.inbox import Inbox
from tests.tasks.case.folders import assert_lines, faults, read, refusal, utc, write
from tests.tasks.intake.drops import EVE, Drops

PACIFIC, HOUR = ZoneInfo("America/Los_Angeles"), timedelta(hours=1)
# Each day's first moment in UTC, and its hours as CAISO numbers them.
DAYS = {
    date(2027, 7, 14): (utc("2027-07-14T07:00"), [*range(1, 25)]),
    date(2027, 3, 14): (utc("2027-03-14T08:00"), [1, 2, *range(4, 25)]),
    date(2027, 11, 7): (utc("2027-11-07T07:00"), [1, 2, 25, *range(3, 25)]),
}
SUMMER, SHORT, LONG = DAYS
OFFSETS = {"EAST": 100, "WIND": 500}


def local(moment):
    return moment.astimezone(PACIFIC).replace(tzinfo=None)


def hours(day):
    """Each hour's place in the day, its number and its start."""
    first, numbers = DAYS[day]
    return [(k, number, first + k * HOUR) for k, number in enumerate(numbers)]


def each(day):
    return [(name, base + k, number, start) for name, base in OFFSETS.items() for k, number, start in hours(day)]


def by_hour_columns(day):
    place = {number: k for k, number, _ in hours(day)}
    rows = [
        [name, day, *(base + place[n] if n in place else None for n in range(1, 26))] for name, base in OFFSETS.items()
    ]
    return [["Resource ID", "Date", *(f"HE{n:02}" for n in range(1, 26))], *rows]


def by_name_columns(header, times):
    def rows(day):
        cells = [
            [*times(day, number, start), *(base + k for base in OFFSETS.values())] for k, number, start in hours(day)
        ]
        return [[*header, "EAST", "WIND (MW)"], *cells]

    return rows


def long_form(header, times):
    def rows(day):
        cells = [[name, *times(day, number, start), mw] for name, mw, number, start in each(day)]
        return [["name", *header, "MW"], *cells]

    return rows


LAYOUTS = {
    "hour ending": long_form(["Trade Date", "Hour Ending"], lambda day, number, _: [day, number]),
    "hour ending twice": long_form(
        ["Date", "HE"], lambda day, number, _: [day, f"HE{number % 23 if number == 25 else number:02}"]
    ),
    "hour beginning": long_form(["Date", "Hour"], lambda day, _, start: [day, local(start).hour]),
    "oasis": long_form(
        ["INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "OPR_DT", "OPR_HR", "OPR_INTERVAL"],
        lambda day, number, start: [start.replace(tzinfo=None), (start + HOUR).replace(tzinfo=None), day, number, 0],
    ),
    "start and end time": long_form(["Start Time", "End Time"], lambda _, __, at: [local(at), local(at + HOUR)]),
    "date and clocks": long_form(
        ["Date", "Start", "End"], lambda day, _, at: [day, local(at).time(), local(at + HOUR).time()]
    ),
    "interval ending": long_form(["Interval Ending"], lambda _, __, start: [local(start + HOUR)]),
    "interval ending, before the change": long_form(["Interval Ending"], lambda _, __, start: [local(start) + HOUR]),
    "hour columns": by_hour_columns,
    "name columns by hour": by_name_columns(["Trade Date", "HE"], lambda day, number, _: [day, number]),
    "name columns by ending": by_name_columns(["Hour Ending"], lambda _, __, start: [local(start + HOUR)]),
}


def save(path, *grids):
    """Several days' rows under the first one's header, typed where the format has types."""
    header, rows = grids[0][0], [row for grid in grids for row in grid[1:]]
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".xlsx":
        with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yy h:mm"}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([["Forecast of", "2027-01-01"], header, *rows]):
                sheet.write_row(number, 0, row)
    else:
        frame = pl.DataFrame(rows, header, orient="row", infer_schema_length=None)
        if path.suffix == ".csv":
            frame.write_csv(path, datetime_format="%Y-%m-%d %H:%M", time_format="%H:%M")
        else:
            frame.write_parquet(path, row_group_size=10)
    return path


def spans(rows):
    return rows.select("mw", "start", "end").rows()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_on_days_of_every_length(tmp_path, layout, suffix):
    path = save(tmp_path / f"forecasts.{suffix}", *map(LAYOUTS[layout], DAYS))
    clean = sorted((name, start, start + HOUR, mw) for day in DAYS for name, mw, _, start in each(day))
    assert read(tmp_path).select("name", "start", "end", "mw").rows() == clean
    assert file_span(path, "forecasts", Settings()) == (DAYS[SHORT][0], utc("2027-11-08T08:00"))
    night = utc("2027-11-07T09:00"), utc("2027-11-07T10:00")
    assert spans(read_history(tmp_path, Settings(), ["forecasts"], *night)["forecasts"]) == [
        (102, *night),
        (502, *night),
    ]


def test_a_column_for_each_name_with_only_starts(tmp_path):
    text = "time;EAST;WIND\n2027-07-14 00:00;1,5;7\n2027-07-14 01:00;2;8\n"
    first, second = utc("2027-07-14T07:00"), utc("2027-07-14T08:00")
    assert spans(read(write(tmp_path, forecasts=text)))[:2] == [(1.5, first, None), (2, second, None)]
    # An empty cell is a gap, which the value before it must not fill.
    assert spans(read(write(tmp_path, forecasts=text.replace(";8", ";"))))[2:] == [(7, first, second)]
    write(tmp_path, meters=text.replace(";8", ";"))
    assert spans(read(tmp_path, "meters")) == [(1.5, first, second), (2, second, second + HOUR), (7, first, second)]


def test_an_hour_in_many_spellings(tmp_path):
    labels = ["1", "02", "HE 3", "he04", "5.0", "06:00", "0700", "8E+00", "\uff19"]
    write(tmp_path, forecasts="name,date,HE,mw\n" + "".join(f"A,{SUMMER},{label},1\n" for label in labels))
    assert read(tmp_path)["start"].to_list() == [start for _, _, start in hours(SUMMER)[:9]]


def test_hours_counted_from_midnight(tmp_path):
    def last_start(day, count, **settings):
        text = "name,date,he,mw\n" + "".join(f"A,{day},{n},{n}\n" for n in range(1, count + 1))
        return local(read(write(tmp_path, forecasts=text), **settings).filter(mw=count)["start"].item()).time()

    assert last_start(SHORT, 23) == time(23)
    assert last_start(LONG, 25) == time(1)
    assert last_start(LONG, 25, hour_numbering="elapsed") == time(23)
    assert_lines(refusal(last_start, SHORT, 24), "forecasts.csv, row 4, column he|23 hours|`hour_numbering`")
    assert_lines(refusal(last_start, SUMMER, 25), "forecasts.csv, row 26, column he|24 hours|no hour ending 25")


def test_hour_25_after_hour_24_is_read_with_a_warning(tmp_path):
    text = "name,date,he,mw\n" + "".join(f"ISO,{LONG},{n},80\n" for n in range(1, 26))
    write(tmp_path, forecasts=text)
    assert_lines(validate_case(tmp_path, None, LONG)[1], "forecasts.csv, row 26, column he|repeated hour")
    assert validate_case(tmp_path, {"hour_numbering": "clock"}, LONG)[1] == []


@pytest.mark.parametrize(
    ("title", "market", "numbers", "minutes"),
    [
        ("Interval", "", range(1, 5), 15),
        ("Interval", "", range(1, 13), 5),
        ("Interval", "RTD", range(1, 5), 5),
        ("Interval", "FMM", [2], 15),
        ("5-minute interval", "", [2], 5),
    ],
)
def test_intervals_within_the_repeated_hour(tmp_path, title, market, numbers, minutes):
    text = f"name,market,OPR_DT,OPR_HR,{title},mw\n" + "".join(f"A,{market},{LONG},25,{n},{n}\n" for n in numbers)
    first, step = utc("2027-11-07T09:00"), timedelta(minutes=minutes)
    assert spans(read(write(tmp_path, forecasts=text))) == [
        (n, first + (n - 1) * step, first + n * step) for n in numbers
    ]


def test_a_missing_interval_ending_row_is_a_gap(tmp_path):
    text = "name,Interval Ending,mw\n" + "".join(f"A,2027-07-14 00:{minute},1\n" for minute in (10, 15, 25))
    assert read(write(tmp_path, forecasts=text))["start"].dt.minute().to_list() == [5, 10, 20]


def test_a_trade_date_alone_is_that_whole_day(tmp_path):
    rows = read(write(tmp_path, forecasts=f"name,Trade Date,mw\nA,{LONG},1\n"))
    assert spans(rows) == [(1, utc("2027-11-07T07:00"), utc("2027-11-08T08:00"))]


def test_bids_under_caiso_titles_and_codes(tmp_path):
    codes = "G,EN,Day-Ahead,9,1\nG,RU,RTM,9,2\nG,RD,DA,9,3\nG,SR,Real-Time,9,4\nG,NR,RTPD,9,5\n"
    write(tmp_path, bids=f"Resource ID,Product Type,MARKET_RUN_ID,Quantity (MW),Price ($/MWh)\n{codes}")
    expected = [("energy", "dam"), ("reg_up", "rt"), ("reg_down", "dam"), ("spin", "rt"), ("non_spin", "fmm")]
    assert read(tmp_path, "bids").sort("price").select("product", "market").rows() == expected


def test_hour_columns_of_bids_hold_whichever_of_mw_and_price_is_missing(tmp_path):
    write(tmp_path, bids=f"resource,product,mw,date,HE1,HE2\nG,EN,50,{SUMMER},20,\nG,EN,90,{SUMMER},30,35\n")
    assert read(tmp_path, "bids").select("mw", "price").rows() == [(50, 20), (90, 30), (90, 35)]
    write(tmp_path, bids=f"resource,product,date,HE1,HE2,HE25\nL,EN,{SUMMER},70,80,0\n")
    assert read(tmp_path, "bids").select("mw", "price").rows() == [(70, None), (80, None)]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("name,date,Hour,mw\nA,2027-07-14,5,1\n", "row 2, column Hour|their end or their beginning"),
        ("name,date,HE,mw\nA,2027-07-14,0,1\n", "row 2, column HE|from 1 to 25"),
        ("name,date,HE,mw\nA,2027-07-14,,1\n", "row 2, column HE|is empty"),
        ("name,date,HE,mw\nA,,1,1\n", "row 2, column date|is empty"),
        ("name,date,HE,mw\nA,2027-07-14 05:00,1,1\n", "row 2, column date|time of day"),
        ("name,date,HE,Interval,mw\nA,2027-07-14,1,2,1\n", "row 2, column Interval|5 or 15 minutes"),
        ("name,date,HE,Interval,mw\nA,2027-07-14,1,13,1\n", "row 2, column Interval|from 1 to 12"),
        ("name,date,Interval,mw\nA,2027-07-14,1,1\n", "row 1|no hours"),
        ("name,date,HE,start,mw\nA,2027-07-14,1,2027-07-14 01:00,1\n", "row 2, column start|does not agree"),
        ("name,HE,mw\nA,1,1\nA,2,1\n", "row 1|no date"),
        ("date,HE01,HE02\n2027-07-14,1,1\n", "row 1, column name|is required"),
        ("name,HE01,HE02\nA,1,1\n", "row 1|no date"),
        ("name,Interval Ending,mw\nA,2027-07-14 01:00,1\n", "row 2, column Interval Ending|how long"),
        ("name,date,Interval Ending,mw\nA,2027-07-14,00:00,1\n", "row 2, column Interval Ending|24:00"),
        ("name,start,mw\nA,2027-11-07 00:00,1\nA,2027-11-07 01:00,1\n", "row 3, column start|`repeated_hour`"),
        ("name,start,mw\nA,2027-03-14 02:00,1\n", "row 2, column start|does not occur"),
        ("name,mw,Delivery Period\nA,1,3\n", "row 1, column Delivery Period|Times go in"),
        ("Resource ID,Resource Name,mw\nA,B,1\n", "row 1, column Resource Name|same as the column Resource ID"),
        ("A,2027-07-14,1\nname,date,HE01\nB,2027-07-14,2\n", "row 1|above the header"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(tmp_path, text, fault):
    assert_lines(refusal(read, write(tmp_path, forecasts=text)), f"forecasts.csv, {fault}")


def test_faults_name_the_users_own_cells(tmp_path):
    bids = f"Offers\nUnit,product,mw,date,HE01,HE02\nG1,EN,50,{SUMMER},20,2000\nG1,XX,90,{SUMMER},30,x\n"
    meters = f"date,he,G1,G7\n{SUMMER},1,5,5\n{SUMMER},2,?,5\n{SUMMER},2,5,\n"
    assert_lines(
        faults(write(tmp_path, bids=bids, meters=meters)),
        "bids.csv, row 3, column HE02|above the limit",
        "bids.csv, row 4, column HE02|'x' is not a number",
        "bids.csv, row 4, column product|'XX'",
        "meters.csv, row 1, column G7|'G7' is not a resource",
        "meters.csv, row 3, column G1|'?' is not a number",
        "meters.csv, row 4, column he|duplicate of row 3",
    )


def test_a_wide_file_that_arrives_during_the_day_is_taken_or_faulted_in_its_own_terms(tmp_path):
    inbox, noon = Inbox(write(tmp_path), read_case(tmp_path), SUMMER), utc("2027-07-14T19:00")
    inbox.read(noon, lambda stamps: ())
    files = {
        "meters/day.csv": f"date,he,G1,L\n{SUMMER},1,5,6",
        "bids/day.csv": f"resource,product,mw,date,HE20,HE21\nG1,EN,50,{SUMMER},20,2000\n",
    }
    write(tmp_path, files, base={})
    arrived = inbox.read(noon + HOUR, lambda stamps: ())
    assert inbox.case["meters"].select("resource", "mw").rows() == [("G1", 5), ("L", 6)]
    assert_lines(arrived.set_aside.values(), "bids/day.csv, row 2, column HE21|above the limit")
    assert_lines(arrived.warnings, "meters/day.csv, row 2, column L|cut short")


def test_a_time_column_set_aside_is_warned_of(tmp_path):
    write(tmp_path, forecasts="name,mw,#Hour Ending\nISO,80,1\n")
    assert_lines(validate_case(tmp_path)[1], "forecasts.csv, row 1, column #Hour Ending|all time")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("name,mw,start,end\nA,1,2027-14-07 00:00,2027-14-07 01:00\n", "start"),
        ("name,mw,start,end\nA,1,0227-07-14 00:00,0227-07-14 01:00\n", "start"),
        ("name,mw,date,he\nA,1,2027-02-30,1\n", "date"),
    ],
)
def test_a_daily_file_with_an_impossible_date_is_not_taken_for_another_day(tmp_path, text, column):
    write(tmp_path, {"forecasts/day.csv": text})
    found = faults(tmp_path, SUMMER)
    assert found[0].startswith(f"forecasts/day.csv, row 2, column {column}")


def test_a_faulty_hour_stops_only_its_own_day(tmp_path):
    write(tmp_path, forecasts="name,date,he,mw\nA,7/14/2027,1,5\nA,7/20/2027,26,6\n")
    assert (
        read_history(tmp_path, Settings(), ["forecasts"], utc("2027-07-14"), utc("2027-07-15"))["forecasts"].height == 1
    )


def test_a_submission_may_have_a_column_for_each_resource(tmp_path):
    drops = Drops(tmp_path)
    drops.submit("ACME", "meters.csv", f"Trade Date,HE,G1,G2\n{EVE},1,5,6\n{EVE},2,7,8\n")
    assert "row 1, column G2: 'G2' is not a resource of ACME" in drops.receipts("ACME")[0]
    drops.submit("ACME", "meters-2.csv", f"Trade Date,HE,G1,W\n{EVE},1,5,6\n")
    assert read_case(drops.case)["meters"].select("resource", "mw").rows() == [("G1", 5), ("W", 6)]
