"""Which files make a case, and its settings."""

import polars as pl
from polars.testing import assert_frame_equal

from schemas.case import Case
from schemas.settings import Settings
from tasks.case import make_settings, parse_overrides, read_case, read_history, read_settings, table_files
from tests.markets import Market
from tests.tasks.case.folders import SMALL, assert_lines, faults, read, refusal, utc, write


def test_the_three_file_case_among_files_that_are_not_tables(tmp_path):
    others = ("README.md", "notes.xlsx", ".DS_Store", "~$bids.xlsx", "_old.csv", "bids.csv.bak", "market.duckdb")
    case = read_case(write(tmp_path, dict.fromkeys((*others, "report.html", "exports/ledger.csv"), "x")))
    expected = Market().unit("G1", 100, 20).load(80).case()
    assert case.settings == expected.settings
    for name, frame in expected.tables.items():
        assert_frame_equal(case[name], frame)


def test_daily_drops_of_mixed_formats_are_one_table(tmp_path):
    drops = {
        "Forecasts/1.CSV": "name,mw\nA,1\n",
        "Forecasts/june/2.tsv": "mw\tname\n2\tB\n",
        "Forecasts/README.txt": "",
    }
    write(tmp_path, {**drops, "Forecasts/3.csv.part": "name"}, base={})
    pl.DataFrame({"name": ["C"], "mw": [3]}).write_parquet(tmp_path / "forecasts.parquet")
    assert [path.name for path in table_files(tmp_path, "forecasts")] == ["1.CSV", "2.tsv", "forecasts.parquet"]
    assert read(tmp_path).select("name", "mw").rows() == [("A", 1), ("B", 2), ("C", 3)]

    write(tmp_path, {"Forecasts/4.csv": "name,mw\nA,5\n"}, base={})
    assert_lines(refusal(read, tmp_path), "Forecasts/4.csv, row 2|duplicate of Forecasts/1.CSV, row 2")


def test_a_period_takes_the_drops_that_touch_it(tmp_path):
    spans = {"early": (1, 2), "long": (1, 28), "that_day": (14, 15), "late": (27, 28)}
    for name, (start, end) in spans.items():
        write(
            tmp_path, {f"meters/{name}.csv": f"resource,mw,start,end\n{name},1,2026-06-{start:02},2026-06-{end:02}\n"}
        )
    found = read_history(tmp_path, Settings(), ["meters"], utc("2026-06-15T06:00"), utc("2026-06-16"))
    assert found["meters"]["resource"].to_list() == ["long", "that_day"]


def test_misnamed_files_are_never_ignored(tmp_path):
    names = ("outage.csv", "meter/1.csv", "lines.xlsx", "tags.xls", "crrs.cvs", "markets.toml", "trades/1.json")
    write(
        tmp_path,
        {**dict.fromkeys(names, "x"), "resorces.csv": SMALL["resources.csv"], "bids.xlsx": ""},
        resources=None,
        forecasts=None,
    )
    assert_lines(
        faults(tmp_path),
        "outage.csv|the nearest is 'outages'",
        "meter|the nearest is 'meters'",
        "lines.xlsx|is not a table",
        "tags.xls|save it as CSV",
        "crrs.cvs|'crrs.csv'",
        "markets.toml|'market.toml'",
        "trades/1.json|not read",
        "resorces.csv|the nearest is 'resources'",
        "bids.csv|also in bids.xlsx",
        "forecasts.csv|is missing",
    )


def test_a_folder_that_is_not_there(tmp_path):
    assert "does not exist" in refusal(read_case, tmp_path / "nowhere")[0]


def test_a_long_series_comes_out_in_canonical_order(tmp_path):
    edges = pl.datetime_range(utc("2026-06-01"), utc("2026-06-11"), "5m", eager=True)
    names = pl.DataFrame({"name": ["b", "B", "a", "a"], "market": ["rt", None, "dam", None]})
    frame = pl.DataFrame({"start": edges[:-1], "end": edges[1:]}).join(names, how="cross").with_row_index("mw")
    for rows in (frame.sort("start"), frame.sample(fraction=1, shuffle=True, seed=1)):
        rows.write_parquet(tmp_path / "forecasts.parquet")
        assert_frame_equal(read(tmp_path), Case.from_frames(Settings(), {"forecasts": frame})["forecasts"])


def test_market_toml_as_people_save_it(tmp_path):
    text = (
        "# Réglages\r\nDesign = EDAM\r\n timezone\u00a0= \u201ceurope/berlin\u201d # ours\r\n"
        'MIP-gap = 0,02\r\nlosses = True\r\nenergy_bid_cap = "$2,000.50"\r\nlimiter = "legacy"\r\n'
    )
    write(tmp_path, {"Market.toml": text.encode("utf-16")})
    stated = {"timezone": "Europe/Berlin", "mip_gap": 0.02, "losses": True, "energy_bid_cap": 2000.5, "limiter": "off"}
    assert read_settings(tmp_path, {"limiter": "off"}) == Settings(design="edam", **stated)


def test_faults_in_settings_and_tables_come_together(tmp_path):
    lines = (
        "[market]",
        "mip_gpa = 0.1",
        'design = "sequental"',
        "interval_minutes = 30",
        "losses = 3",
        "losses = true",
        'timezone = "America/Los_Angles"',
        "lookahead_hours = 10000",
        "mip_gap = true",
        "nonsense",
        "energy_bid_floor = 2000",
    )
    assert_lines(
        faults(write(tmp_path, {"market.toml": "\n".join(lines)}, forecasts="name,mw\nISO,x\n"))[-12:],
        "market.toml, row 1|flat keys",
        "market.toml, row 2|the nearest is 'mip_gap'",
        "market.toml, row 3|the nearest is 'sequential'",
        "market.toml, row 4|15 or 60",
        "market.toml, row 5|losses",
        "market.toml, row 6|already set on row 5",
        "market.toml, row 7|'America/Los_Angeles'",
        "market.toml, row 8|168",
        "market.toml, row 9|a number",
        "market.toml, row 10|key = value",
        "market.toml, row 11|below energy_bid_cap",
        "forecasts.csv, row 2, column mw",
    )


def test_overrides():
    given = parse_overrides(["design=Sequential", "design = edam", "losses=yes", "fmm_intervals=4", "mip_gap=1e-4"])
    assert given == {"design": "edam", "losses": True, "fmm_intervals": 4, "mip_gap": 0.0001}
    assert make_settings(given).interval_minutes == 60
    found = refusal(parse_overrides, ["desing=edam", "losses", "mip_gap=1,000"])
    assert_lines(found, "--set|the nearest is 'design'", "--set|KEY=VALUE", "--set|plain number")
    assert_lines(refusal(make_settings, {"limitter": "off"}), "settings|the nearest is 'limiter'")


def test_every_default_survives_being_written_as_text():
    defaults = Settings().model_dump(mode="json")
    pairs = [f"{key}={value}" for key, value in defaults.items() if value is not None]
    assert make_settings(parse_overrides(pairs)).model_dump(mode="json") == defaults
