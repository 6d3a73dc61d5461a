"""The example that `dame init --example west` writes. tests/test_tutorial.py runs it."""

import pytest

from tasks import api
from tests.runs import run_command


def test_the_week_is_valid_with_no_warning(tmp_path):
    said = run_command("init", tmp_path / "west", "--example", "west")
    assert (said.status, said.out.endswith("--date 2026-08-03\n")) == (0, True)
    said = run_command("validate", tmp_path / "west")
    assert (said.status, said.err) == (0, "")
    assert "Warning" not in said.out


def test_the_readme_names_every_file_and_scenario(tmp_path):
    run_command("init", tmp_path, "--example", "west")
    readme = (tmp_path / "README.md").read_text()
    names = {path.name for path in [*tmp_path.iterdir(), *(tmp_path / "scenarios").iterdir()]} - {"README.md"}
    assert len(names) > 20
    assert [name for name in names if f"`{name}" not in readme] == []


@pytest.mark.parametrize("name", ["README.md", "scenarios/dearer-gas/bids.csv", "bids.xlsx"])
def test_a_file_in_the_way_is_kept_and_nothing_is_written(tmp_path, name):
    mine = tmp_path / name
    mine.parent.mkdir(parents=True, exist_ok=True)
    mine.write_text("mine")
    said = run_command("init", tmp_path, "--example", "west")
    assert (said.status, f"{name} already exists" in said.err) == (2, True)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_an_unknown_example_is_refused_with_the_choices(tmp_path):
    said = run_command("init", tmp_path, "--example", "east")
    assert (said.status, "'west'" in said.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.slow
def test_every_scenario_is_valid_and_changes_the_case(tmp_path):
    run_command("init", tmp_path, "--example", "west")
    case = api.load_case(tmp_path)
    for folder in (tmp_path / "scenarios").iterdir():
        scenario = api.load_case(tmp_path, scenario=folder)
        changed = {name for name, table in case.tables.items() if not table.equals(scenario[name])}
        assert changed == {path.stem for path in folder.iterdir()}
