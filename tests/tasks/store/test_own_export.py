"""`dame export --sc`: enough to recompute a coordinator's resource lines, and nothing of its rivals'."""

import json
import shutil
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
import pytest

from dame_models.arrays import to_array
from dame_models.day import MarketDay
from dame_models.settlement import CHARGES
from dame_models.settlement.book import Book
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.results import RESULTS
from schemas.settings import Settings
from tasks.store import load_day
from tasks.store.confidential import DISCLOSURES
from tests.random_markets import add_noisy_meters, add_price_corrections, random_market
from tests.runs import DAY, Desk
from tests.tasks.finality.books import correct

pytestmark = pytest.mark.slow

SEED = 0
GOSSIP = "asked for by a rival"
LINE = ["interval_start", "resource", "charge", "item"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    market = random_market(SEED, stuc_intervals=4, interval_minutes=60)
    market.add("outages", name="WIND", available_mw=20, start="05:00", end="06:00", reason=GOSSIP, entered_by=GOSSIP)
    market.add("exceptional_dispatch", resource="G0_ISO", mw=40, reason=GOSSIP, start="01:00", end="01:30")
    desk = Desk(tmp_path_factory.mktemp("rivals"), market)
    desk.run(market.trade_date, through="real_time", reason=GOSSIP)
    day = load_day(desk.db, market.trade_date)
    desk.write(add_price_corrections(add_noisy_meters(market, day, SEED), day, SEED, reason=GOSSIP))
    desk.rerun(market.trade_date, first="settlement", case=desk.case, reason=GOSSIP)
    return desk


@pytest.fixture(scope="module")
def exports(desk):
    """Each coordinator's files, by view."""
    exports = {}
    for sc in ("gen_0", "gen_2", "green", "trader", "lse_L_ISO", "lse_M_WEST"):
        out = desk.folder / sc
        said = desk.dame("export", "--sc", sc, "--out", out)
        assert said.status == 0, said.err
        files = out.rglob("*.parquet")
        exports[sc] = {".".join(f.relative_to(out).with_suffix("").parts): pl.read_parquet(f) for f in files}
    return exports


def day_from(files):
    """The coordinator's own day. In each area, two stand-in loads make up the published totals."""
    trade_date, settings = files["runs"].select("trade_date", "settings").row(0)
    inputs = {name: INPUTS[name].conform(files.get(f"inputs.{name}", pl.DataFrame())) for name in INPUTS}
    results = {name: RESULTS[name].conform(files.get(name, pl.DataFrame())) for name in RESULTS}
    results["corrected_prices"] = RESULTS["corrected_prices"].conform(files["prices"].drop_nulls("original_price"))
    day = MarketDay(Case.from_frames(Settings(**json.loads(settings)), inputs), trade_date, results)
    own = Book(day.as_revised())
    meter_mw = to_array(files["settled_meters"], "resource", own.fleet.names, own.rtd, "metered_mw")
    imbalance_mw = own.quarters(meter_mw, "rtd") - own.schedule_mw
    added = {"resources": [], "meters": [], "eim_schedules": []}
    for (area,), totals in files["area_totals"].sort("interval_start").partition_by("area", as_dict=True).items():
        loads = own.in_area[day.footprint.areas.index(area)] & own.fleet.of_kind("load")
        node, off_mw = inputs["nodes"].filter(area=area)["node"][0], imbalance_mw[loads]
        rest_mw = totals["scheduled_mw"] - own.schedule_mw[loads].sum(axis=0)
        above_mw = rest_mw + totals["above_schedule_mw"].fill_null(0) - off_mw.clip(min=0).sum(axis=0)
        below_mw = -totals["below_schedule_mw"].fill_null(0) - off_mw.clip(max=0).sum(axis=0)
        start = totals["interval_start"]
        for name, schedule_mw, read_mw in ((f"above {area}", rest_mw, above_mw), (f"below {area}", 0.0, below_mw)):
            added["resources"].append(pl.DataFrame({"resource": name, "kind": "load", "node": node}))
            added["eim_schedules"].append(pl.DataFrame({"interval_start": start, "resource": name, "mw": schedule_mw}))
            span = {"start": start, "end": start.dt.offset_by("15m")}
            added["meters"].append(pl.DataFrame({"resource": name, "mw": read_mw, **span}))
    for name, frames in added.items():
        tables, table = (inputs, INPUTS[name]) if name in INPUTS else (results, RESULTS[name])
        tables[name] = pl.concat([tables[name], *map(table.conform, frames)])
    return replace(day, case=Case.from_frames(day.settings, inputs), results=results)


def resource_lines(day, sc):
    """Of the charges that come before the pools. The rate of `raaim`'s incentive depends on everyone."""
    book = Book(day.as_revised())
    for charge in CHARGES[: [charge.name for charge in CHARGES].index("raaim")]:
        book.posted[charge.name] = charge.lines(book)
    lines = pl.concat(lines.with_columns(charge=pl.lit(name)) for name, lines in book.posted.items())
    return lines.filter(sc=sc).drop_nulls("resource").select(*LINE, "exact")


def test_each_coordinator_recomputes_its_resource_lines_from_its_files_alone(desk, exports):
    charges = set()
    for sc, files in exports.items():
        billed = files["ledger"].drop_nulls("resource").filter(pl.col("charge") != "raaim")
        both = billed.join(resource_lines(day_from(files), sc), on=LINE, how="full", nulls_equal=True, coalesce=True)
        gap = (pl.col("amount").cast(pl.Float64).fill_null(0) - pl.col("exact").fill_null(0)).abs()
        assert both.filter(gap > 0.00501).select(*LINE, "amount", "exact").rows() == [], sc
        assert files["ledger"]["amount"].sum() == desk.value("SELECT sum(amount) FROM ledger WHERE sc = ?", sc)
        charges |= set(billed["charge"])
    hard = {"load_imbalance", "movement", "no_pay", "bid_cost_recovery", "scheduling_penalty"}
    assert {*hard, "price_correction_make_whole"} <= charges


def test_no_file_names_a_rival_or_holds_free_text(desk, exports):
    owners = dict(desk.rows("SELECT resource, sc FROM inputs.resources UNION SELECT crr, sc FROM inputs.crrs"))
    for sc, files in exports.items():
        secrets = {GOSSIP, str(desk.case), *owners.values(), *(name for name in owners if owners[name] != sc)} - {sc}
        for view, rows in files.items():
            texts = {text for column in rows.select(pl.col(pl.String)) for text in column.drop_nulls().unique()}
            assert not {
                secret for secret in secrets for text in texts if secret in text.split('"') or GOSSIP in text
            }, (sc, view)
    assert exports["gen_0"]["inputs.trades"].select("seller", "buyer").rows() == [("gen_0", None)]
    assert exports["green"]["inputs.trades"].is_empty()
    assert exports["green"]["area_totals"].is_empty()
    assert exports["green"]["inputs.forecasts"]["name"].unique().to_list() == ["WIND"]
    assert exports["green"]["prices"].height == desk.value("SELECT count(*) FROM prices")


def test_a_table_or_text_column_that_is_not_listed_is_withheld(settled):
    settled.tamper("CREATE VIEW later_results AS FROM awards")
    out = settled.folder / "out"
    assert settled.dame("export", "--sc", "G1", "--out", out, "--format", "csv").status == 0
    written = {".".join(file.relative_to(out).with_suffix("").parts) for file in out.rglob("*.csv")}
    assert written == {*DISCLOSURES, "area_totals"}
    assert "reason" not in pl.read_csv(out / "inputs/outages.csv").columns


def test_a_resource_that_changes_hands_is_shown_to_its_owner_of_each_date(settled):
    resources = settled.case / "resources.csv"
    rows = pl.read_csv(resources)
    rows.with_columns(sc=pl.col("resource").replace({"G1": "it's {sc} $1"})).write_csv(resources)
    settled.rerun(first="settlement", case=settled.case)
    for sc, own_day in (("it's {sc} $1", True), ("G1", False)):
        out = settled.folder / str(own_day)
        assert settled.dame("export", "--sc", sc, "--out", out, "--table", "awards").status == 0
        assert (pl.read_parquet(out / "awards.parquet")["trade_date"] == DAY).unique().to_list() == [own_day]


def test_it_can_be_as_of_an_earlier_time(settled):
    before = datetime.now(UTC).isoformat()
    correct(settled)
    for name, options, owed in (("then", ("--as-of", before), 38_400), ("now", (), 40_800)):
        out = settled.folder / name
        assert settled.dame("export", "--sc", "L", "--date", DAY, "--out", out, *options).status == 0
        ledger, totals = (pl.read_parquet(out / f"{view}.parquet") for view in ("ledger", "area_totals"))
        assert ledger["amount"].sum() == owed
        assert totals.select("run_id", "scheduled_mw").unique().rows() == [(ledger["run_id"][0], 80)]


def test_mistakes_are_refused_before_anything_is_written(settled):
    out = settled.folder / "out"
    for options, message in (
        (("--sc", "G11"), "no coordinator 'G11'; the nearest is 'G1'"),
        (("--sc", ""), "no coordinator ''"),
        (("--sc", "G1", "--table", "history.awards"), "has no 'history.awards'"),
    ):
        said = settled.dame("export", "--out", out, *options)
        assert (said.status, message in said.err, out.exists()) == (2, True, False)
    settled.dame("export", "--out", out, "--table", "flows")
    assert "may hold other coordinators' rows" in settled.dame("export", "--out", out, "--sc", "G1").err
    shutil.rmtree(out)
    assert [settled.dame("export", "--out", out, "--sc", sc).status for sc in ("G1", "L")] == [0, 0]
