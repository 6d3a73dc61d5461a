import random
import zipfile

import polars as pl
import pytest

from schemas.errors import InputError
from tasks.case import read_case
from tasks.importers.oasis import files, import_oasis
from tests.tasks.importers.oasis_files import (
    at,
    bid_file,
    csv_text,
    curve,
    lmp,
    load,
    own,
    save,
    snapshot,
    value,
    xml_report,
    zipped,
)

FIRST_DAY = bid_file(own(1, 50, "LOAD"), curve(2, (0, 20), (60, 25), (90, 25)))
SECOND_DAY = bid_file(own(1, 55, "LOAD", hours=(24, 49)), curve(3, (0, 21), (90, 21), hours=(24, 49)))
LOAD_XML = xml_report("SLD_FCST", (0, {"RESOURCE_NAME": "CA ISO-TAC", "VALUE": 100}))


def test_importing_twice_or_in_parts_gives_the_same_files(tmp_path):
    one, two = save(tmp_path, "one", FIRST_DAY), save(tmp_path, "two", SECOND_DAY)
    import_oasis(tmp_path / "together", [one, two, zipped(tmp_path, "copy", inner=FIRST_DAY)])
    for source in (two, one, one):
        notes = import_oasis(tmp_path / "apart", [source])
    assert snapshot(tmp_path / "apart") == snapshot(tmp_path / "together")
    assert "nothing was added" in notes[-1]


def test_a_revised_value_replaces_the_old_one_and_is_counted(tmp_path):
    import_oasis(tmp_path / "case", [save(tmp_path, "old", csv_text([load(100)]))])
    notes = import_oasis(tmp_path / "case", [save(tmp_path, "new", csv_text([load(120)]))])
    assert read_case(tmp_path / "case")["forecasts"]["mw"].to_list() == [120]
    assert any(note.startswith("Revised: 1 value") for note in notes)


def test_a_users_edits_outlast_imports_that_have_nothing_new_for_that_file(tmp_path):
    case = tmp_path / "case"
    import_oasis(case, [save(tmp_path, "one", FIRST_DAY)])
    save(case, "market.toml", "mip_gap = 0.001\n")
    save(case, "resources.csv", (case / "resources.csv").read_text().replace("SC_9", "MINE"))
    import_oasis(case, [save(tmp_path, "prices", csv_text([lmp(30, "LMP")]))])
    edited = read_case(case)
    assert (edited.settings.mip_gap, set(edited["resources"]["sc"])) == (0.001, {"MINE"})
    before = snapshot(case)
    with pytest.raises(InputError, match=r"would replace resources\.csv"):
        import_oasis(case, [save(tmp_path, "two", SECOND_DAY)])
    assert snapshot(case) == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (csv_text([value(5, SLRS_TYPE="ALL")]), "ENE_SLRS: cleared load"),
        (csv_text([value(5, XML_DATA_ITEM="ENE_LOSS_MW")]), "an OASIS report of 'ENE_LOSS_MW'"),
        (csv_text([load(5, area="AVA")]), "Only CA ISO-TAC is used"),
        (xml_report("TRNS_USAGE", (0, {"VALUE": 1})), "TRNS_USAGE: a report that a case has no table for"),
        (
            "<m:OASISReport><m:ERROR><m:ERR_DESC>No data returned</m:ERR_DESC></m:ERROR></m:OASISReport>",
            "No data returned",
        ),
        ('<!DOCTYPE a [<!ENTITY e "x">]><OASISReport>&e;</OASISReport>', "DOCTYPE"),
        ("<OASISReport>" + "<a>" * 100, "not an OASIS report"),
        ("name,mw\nISO,80\n", "its columns are NAME, MW"),
        (b"\x89PNG\x00\xff", "neither CSV, XML nor zip"),
        ("", "an empty file"),
    ],
)
def test_a_file_of_no_use_is_named_with_the_reason(tmp_path, content, message):
    source = save(tmp_path / "downloads", "odd", content)
    with pytest.raises(InputError, match=message):
        import_oasis(tmp_path / "case", [source])
    assert not (tmp_path / "case").exists()
    save(tmp_path / "downloads", "good", csv_text([load(100)]))
    notes = import_oasis(tmp_path / "case", [tmp_path / "downloads"])
    assert any(note.startswith(f"Not used: {source}") and message in note for note in notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIRST_DAY.replace(",60,", ",6o,"), "row 4, column SCH_BID_XAXISDATA: '6o' is not a number"),
        (FIRST_DAY.replace(",60,25", ",60,"), "row 4, column SCH_BID_Y1AXISDATA: is empty"),
        (FIRST_DAY.replace("2018-11-04T07", "2019-11-04T07"), "past the end of the trade day"),
        (FIRST_DAY.replace("SELFSCHEDMW", "OTHER"), "no column SELFSCHEDMW"),
        (FIRST_DAY[:-20], "row 5: the last row is cut short"),
        (csv_text([load(1), load("nan", hour=1)]), "row 3, column MW: 'nan' is not a number"),
        (csv_text([load(1)]).replace("2018-11-03T07", "03/11/2018 07"), "row 2, column INTERVALSTARTTIME_GMT"),
        (LOAD_XML[:-10], "damaged XML"),
        (LOAD_XML[150:], "beginning is missing"),
        (csv_text([load(1)])[5:], "beginning is missing"),
        (FIRST_DAY[70:], "beginning is missing"),
        (FIRST_DAY.partition("\n")[2], "beginning is missing"),
        (b"PK\x03\x04 and no more", "damaged or encrypted zip"),
    ],
)
def test_a_damaged_report_stops_the_whole_import(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        import_oasis(tmp_path / "case", [save(tmp_path, "good", SECOND_DAY), save(tmp_path, "bad", content)])
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize(("name", "kept"), [("renamed", slice(3, None)), ("bids.zip", slice(3, -30))])
def test_a_zip_that_has_lost_its_first_bytes_stops_the_import(tmp_path, name, kept):
    cut = save(tmp_path, name, zipped(tmp_path, "whole", inner=FIRST_DAY).read_bytes()[kept])
    with pytest.raises(InputError, match="a damaged zip"):
        import_oasis(tmp_path / "case", [save(tmp_path, "good", SECOND_DAY), cut])


def test_a_new_coordinator_leaves_earlier_days_as_they_were(tmp_path):
    import_oasis(tmp_path / "case", [save(tmp_path, "one", FIRST_DAY)])
    before = read_case(tmp_path / "case")
    sold = bid_file(curve(2, (0, 30), (70, 30), hours=(24, 49))).replace(",9,2,", ",44,2,")
    notes = import_oasis(tmp_path / "case", [save(tmp_path, "two", sold)])
    after = read_case(tmp_path / "case")
    assert after["resources"].filter(sc="SC_9").equals(before["resources"])
    assert after["resources"].filter(sc="SC_44")["resource"].to_list() == ["2_SC_44"]
    assert after["bids"].filter(resource="2").equals(before["bids"].filter(resource="2"))
    assert any("2_SC_44" in note for note in notes)


@pytest.mark.parametrize("run", ["RTM", "DAM"])
def test_one_days_bids_in_several_files_replace_only_the_hours_they_share(tmp_path, run):
    for name, price, hours in (("a", 30, (0, 12)), ("b", 40, (12, 24)), ("c", 50, (4, 6))):
        import_oasis(
            tmp_path / "case", [save(tmp_path, name, bid_file(curve(2, (0, price), (9, price), hours=hours, run=run)))]
        )
    bids = pl.read_parquet(tmp_path / "case/bids.parquet").sort("start")
    assert bids.select("price", "start", "end").rows() == [
        (price, at(start), at(end)) for price, start, end in ((30, 0, 4), (50, 4, 6), (30, 6, 12), (40, 12, 24))
    ]


def test_sizes_are_refused_before_anything_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_FILE_BYTES", 2**20)
    monkeypatch.setattr(files, "MOST_ZIP_BYTES", 2 * 2**20)
    monkeypatch.setattr(files, "MOST_ZIP_MEMBERS", 3)
    for source, message in [
        (save(tmp_path, "large", bytes(2**21)), "large: 2 MiB; the limit is 1 MiB"),
        (zipped(tmp_path, "packed", inner=bytes(2**21)), "unzipped: 2 MiB; the limit is 1 MiB"),
        (zipped(tmp_path, "total", **dict.fromkeys("abc", bytes(2**20))), "unzipped: 3 MiB; the limit is 2 MiB"),
        (zipped(tmp_path, "many", **dict.fromkeys("abcd", "x")), "4 files in one zip"),
        (zipped(tmp_path, "bzip", zipfile.ZIP_BZIP2, inner="x"), "unpack it first"),
        (zipped(tmp_path, "nested", inner=zipped(tmp_path, "inner", a="x").read_bytes()), "a zip inside a zip"),
    ]:
        with pytest.raises(InputError, match=message):
            import_oasis(tmp_path / "case", [source])


def test_randomly_damaged_files_give_a_valid_case_or_a_clear_error(tmp_path):
    originals = [FIRST_DAY.encode(), csv_text([load(100), load(9, hour=1)]).encode(), LOAD_XML.encode()]
    originals.append(zipped(tmp_path, "zip", inner=FIRST_DAY).read_bytes())
    chance, refused = random.Random(7), 0
    for trial in range(TRIALS := 60):
        content = bytearray(originals[trial % len(originals)])
        place = chance.randrange(len(content))
        content[place : place + chance.choice([0, 1, 1, 8, 999])] = chance.choice(
            [b"", b",", b'"', b"\n", b"-", b"9", b"\xff", b"<"]
        )
        try:
            import_oasis(tmp_path / str(trial), [save(tmp_path, "damaged", bytes(content))])
        except InputError:
            refused += 1
        else:
            assert read_case(tmp_path / str(trial))["bids"].height
    assert 0 < refused < TRIALS
