import polars as pl

from tasks.importers.oasis import import_oasis
from tests.tasks.importers.oasis_files import at, csv_text, lmp, load, renewable, save, service, xml_report, zipped


def table(folder, name, *reports):
    notes = import_oasis(folder / "case", [save(folder, f"report{n}", text) for n, text in enumerate(reports)])
    return pl.read_parquet(folder / "case" / f"{name}.parquet"), "\n".join(notes)


def test_load_is_the_systems_alone_and_each_run_finds_its_market(tmp_path):
    rows = [
        load(100),
        load(60, area="PGE-TAC"),
        load(90, run="2DA"),
        load(91, run="2DA", hour=1),
        load(80, run="7DA", hour=1),
        load(102, run="RTM", minutes=15),
        load(103, run="RTM", minutes=5),
        load(104, run="ACTUAL"),
        load(105, run="ACTUAL", hour=1),
    ]
    forecasts, notes = table(tmp_path, "forecasts", csv_text(rows))
    assert forecasts.select("market", "start", "mw").rows() == [
        ("dam", at(0), 100),
        ("dam", at(1), 91),
        ("fmm", at(0), 102),
        ("rtd", at(0), 103),
        ("rtd", at(1), 105),
    ]
    assert "2 days ahead stand in for the day-ahead one (1 hour, up to 91 MW)" in notes


def test_each_hub_and_technology_is_a_ver_and_a_missing_hour_stays_missing(tmp_path):
    rows = [
        renewable(50),
        renewable(-2, run="ACTUAL"),
        renewable(9, "SP15", "Wind", hour=1, run="HASP"),
        renewable("", hour=2),
    ]
    forecasts, _ = table(tmp_path, "forecasts", csv_text(rows))
    assert forecasts.select("name", "market", "mw").rows() == [
        ("NP15_solar", "dam", 50),
        ("NP15_solar", "rtd", -2),
        ("SP15_wind", "stuc", 9),
    ]
    resources = pl.read_csv(tmp_path / "case" / "resources.csv")
    assert resources.select("kind", "technology").rows() == [("ver", "solar"), ("ver", "wind")]


def test_requirements_are_the_systems_minima_never_a_sum_or_a_maximum(tmp_path):
    rows = [
        service(650, "SP_REQ_MIN_MW"),
        service(0, "SP_REQ_MAX_MW"),
        service(325, "SP_REQ_MIN_MW", "AS_CAISO"),
        service(160, "SP_REQ_MIN_MW", "AS_SP26"),
        service(390, "NS_REQ_MIN_MW", "AS_CAISO"),
    ]
    requirements, notes = table(tmp_path, "requirements", csv_text(rows))
    assert requirements.select("product", "mw").rows() == [("non_spin", 390), ("spin", 650)]
    assert "sub-regions, since public bids have no location (up to 160 MW)" in notes


def test_prices_of_each_market(tmp_path):
    hourly = csv_text([lmp(31, "LMP"), lmp(30, "MCE"), lmp(1, "MCC")])
    quarterly = csv_text([lmp(41, "LMP", run="RTPD", minutes=15)]).replace(",MW", ",PRC")
    spin = xml_report("PRC_AS", (0, {"DATA_ITEM": "SP_CLR_PRC", "RESOURCE_NAME": "AS_CAISO_EXP", "VALUE": 4}))
    prices, notes = table(
        tmp_path, "published_prices", hourly, quarterly, csv_text([lmp(51, "LMP", run="RTM", minutes=5)]), spin
    )
    assert prices.select("product", "market", "price", "energy").rows() == [
        ("energy", "dam", 31, 30),
        ("energy", "fmm", 41, None),
        ("energy", "rtd", 51, None),
        ("spin", "dam", 4, None),
    ]
    assert "cannot run yet" in notes


def test_xml_zipped_and_resaved_files_give_the_same_case_as_csv(tmp_path):
    text = csv_text([load(100), load(110, hour=1)])
    xml = xml_report(
        "SLD_FCST", *((hour, {"RESOURCE_NAME": "CA ISO-TAC", "VALUE": 100 + 10 * hour}) for hour in (1, 0))
    )
    resaved = text.lower().replace(",", ";").replace("-00:00", "+00:00").replace("03t", "03 ").replace("\n", "\r\n")
    sources = [
        save(tmp_path, "prices.xml", text),
        zipped(tmp_path, "misnamed.csv", inner=xml),
        save(tmp_path, "excel", resaved.encode("utf-16")),
    ]
    for number, source in enumerate(sources):
        import_oasis(tmp_path / str(number), [source])
        forecasts = pl.read_parquet(tmp_path / str(number) / "forecasts.parquet")
        assert forecasts.select("start", "end", "mw").rows() == [(at(0), at(1), 100), (at(1), at(2), 110)]


def test_local_demand_drops_the_hour_a_clock_change_makes_ambiguous(tmp_path):
    text = "Time,Current demand\n2018-11-04 00:00:00,10\n2018-11-04 01:00:00,11\n2018-11-04 02:00:00,12\n"
    forecasts, notes = table(tmp_path, "forecasts", text)
    assert forecasts.select("market", "start", "end", "mw").rows() == [
        ("rtd", at(24), at(25), 10),
        ("rtd", at(27), at(28), 12),
    ]
    assert "Not an OASIS report" in notes
