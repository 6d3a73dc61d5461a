"""`dame --version`, and the help of every command."""

import re
import tomllib
from pathlib import Path

import pytest
import typer.main

from flows.cli import app


def commands_under(command, words=()):
    yield words, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands_under(below, (*words, name))


COMMANDS = {" ".join(words): command for words, command in commands_under(typer.main.get_command(app))}


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_option_and_shows_no_python_type(dame, name):
    status, text = dame(*name.split(), "-h")
    assert (status, text) == dame(*name.split(), "--help")
    assert status == 0
    assert text.startswith(f"Usage: dame {name}")
    assert not re.findall(r"<[a-z].*?>|list\[|[{}]|\[\]", text)
    for parameter in COMMANDS[name].params:
        if not parameter.hidden:
            assert (parameter.opts[0] if parameter.param_type_name == "option" else parameter.metavar) in text


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("run", "dame run [OPTIONS] CASE\n"),
        ("run", "--db FILE "),
        ("run", "--workers N "),
        ("rerun", "--force  "),
        ("compare", "--design DESIGN "),
        ("explain price", "--market dam|fmm|rtd "),
        ("import oasis", "dame import oasis [OPTIONS] CASE\n"),
    ],
)
def test_help_says_what_to_type(dame, name, shown):
    assert shown in dame(*name.split(), "-h")[1]


def test_the_version_is_the_projects(dame):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert dame("--version") == (0, f"dame {project['version']}\n")
