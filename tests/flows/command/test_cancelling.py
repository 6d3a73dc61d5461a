import signal

import pytest

from tests.flows.processes import eventually
from tests.runs import DAY, Desk, three_units

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("stop", "name"), [(signal.SIGINT, "Ctrl-C"), (signal.SIGTERM, "SIGTERM")])
def test_a_command_that_is_stopped_records_its_run_as_cancelled(tmp_path, stop, name):
    desk = Desk(tmp_path, three_units())
    # A test run started in the background would otherwise pass on its deafness to Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = desk.start("run", desk.case, "--date", DAY)
    signal.signal(signal.SIGINT, before)
    stored = "FROM stage_runs WHERE stage = 'sufficiency'"
    eventually(lambda: command.poll() is not None or (desk.db.exists() and desk.rows(stored)), every_s=0.1)
    command.send_signal(stop)
    _, error = command.communicate(timeout=120)
    assert command.returncode != 0
    assert "Traceback" not in error
    assert desk.rows("SELECT status, error, is_current FROM runs") == [
        ("cancelled", f"It was stopped by {name}", False)
    ]
    assert not desk.faults()
