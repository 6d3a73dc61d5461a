import pytest

from tests.runs import run_command


@pytest.fixture
def dame(monkeypatch, tmp_path):
    """Runs the command in this process, in `tmp_path`, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        said = run_command(*arguments)
        return said.status, said.out + said.err

    return run
