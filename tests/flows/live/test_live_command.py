import pytest

from tests.flows.live.floor import Floor, two_units


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--from", "noon"), "not a time"),
        (("--from", "2026-11-01T01:30"), "give the time with its offset"),
        (("--from", "2026-06-25T10:00", "--until", "2026-06-25T09:00"), "--until is before the first interval"),
        (("--speed", "inf"), "finite"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, said):
    floor = Floor(tmp_path)
    answer = floor.dame("live", floor.case, *options)
    assert (answer.status, said in answer.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["case"]


def test_the_live_views_are_empty_and_have_the_columns_of_the_stored_ones(settled):
    for view in ("prices", "awards", "commitments", "shortfalls", "limiter", "solves"):
        assert settled.rows(f"FROM live.{view}") == []
        described = "SELECT column_name, column_type FROM (DESCRIBE {})"
        assert settled.rows(described.format(f"live.{view}")) == settled.rows(described.format(view))


@pytest.mark.slow
def test_the_command_prints_episodes_and_refuses_the_steps_of_another_store(tmp_path):
    market = two_units().add("conformance", area="ISO", mw=200, reason="ace", market="rtd", start="00:05", end="00:10")
    market.forecast("ISO", 500, market="rt", start="00:45", end="01:00")
    floor = Floor(tmp_path, market)
    command = ("live", floor.case, "--from", "2026-06-25T00:00", "--until", "2026-06-25T01:05", "--speed", 0)
    said = floor.dame(*command)
    assert said.status == 0
    told = {(line[11:16], line.rpartition("[")[2].rstrip("]")) for line in said.out.splitlines()}
    assert told >= {
        ("00:00", "dame.sufficiency.failed"),
        ("01:00", "dame.sufficiency.restored"),
        ("00:05", "dame.limiter.triggered"),
        ("00:10", "dame.limiter.ended"),
    }
    assert "Intervals dispatched: 13" in said.out
    assert "Intervals dispatched: 0" in floor.dame(*command).out
    counted = floor.dame("query", "SELECT count(*) AS n FROM live.solves WHERE market = 'rtd'", "--format", "csv")
    assert counted.out.split() == ["n", "13"]

    floor.db.unlink()
    said = floor.dame(*command)
    assert (said.status, "delete the folder" in said.err) == (2, True)
