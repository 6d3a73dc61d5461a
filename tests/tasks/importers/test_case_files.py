import polars as pl
import pytest

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.importers.case_files import Imported
from tests.tasks.importers.oasis_files import snapshot


def small(mw=80.0, **more):
    return Imported(Settings(timezone="UTC"), {"forecasts": pl.DataFrame({"name": ["ISO"], "mw": [mw]}), **more})


def test_the_same_import_changes_nothing(tmp_path):
    small().write(tmp_path)
    before = snapshot(tmp_path)
    assert "nothing was added" in small().write(tmp_path)[-1]
    assert snapshot(tmp_path) == before


def test_a_new_import_replaces_the_last_one_and_leaves_the_users_own_files(tmp_path):
    small(areas=pl.DataFrame({"area": ["A"]})).write(tmp_path)
    (tmp_path / "outages.csv").write_text("name\nG1\n")
    notes = small(90.0).write(tmp_path)
    assert notes[0] == "Replaced what an earlier import wrote: areas.csv, forecasts.csv."
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["forecasts.csv", "outages.csv"]
    assert (tmp_path / "forecasts.csv").read_text() == "name,mw\nISO,90\n"


@pytest.mark.parametrize("name", ["forecasts.csv", "forecasts.xlsx", "forecasts.tsv", "market.toml"])
def test_a_users_file_in_the_way_stops_the_import_or_is_set_aside(tmp_path, name):
    small().write(tmp_path)
    for edit, kept in (("mine", name), ("mine again", f"{name}.2")):
        (tmp_path / name).write_text(edit)
        before = snapshot(tmp_path)
        with pytest.raises(InputError, match=f"would replace {name}"):
            small(90.0).write(tmp_path)
        assert snapshot(tmp_path) == before
        small(90.0).write(tmp_path, force=True)
        assert (tmp_path / ".replaced" / kept).read_text() == edit


def test_a_file_in_place_of_the_folder_is_a_clear_error(tmp_path):
    (tmp_path / "case").write_text("")
    with pytest.raises(InputError, match="cannot be written"):
        small().write(tmp_path / "case")
