"""Fixtures that the whole suite shares: one Prefect server, one store with two settled days, and solved stages."""

import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from flows.command.temporary_server import temporary_server

# Prefect reads this as it is imported. Tests leave the user's own profile and cache alone.
os.environ["PREFECT_HOME"] = str(Path(tempfile.gettempdir()) / f"dame-tests-prefect-{os.getuid()}")
os.environ["XDG_CACHE_HOME"] = str(Path(tempfile.gettempdir()) / f"dame-tests-cache-{os.getuid()}")
os.environ.pop("PREFECT_API_URL", None)

SLOW_FIXTURES = {"_server_settings", "_settled_once", "first_run"}
# Whole subjects whose tests are too many for the fast subset, although each is quick.
SLOW_SUBJECTS = (
    "tests/dame_models/analysis/",
    "tests/dame_models/day_ahead/test_days.py",
    "tests/dame_models/day_ahead/test_mitigation_products.py",
    "tests/dame_models/day_ahead/test_pyomo.py",
    "tests/dame_models/day_ahead/test_two_rows.py",
    "tests/dame_models/formulation/test_trajectories.py",
    "tests/dame_models/multi_stage/",
    "tests/dame_models/plants/",
    "tests/dame_models/real_time/test_knowledge.py",
    "tests/dame_models/real_time/test_limiter.py",
    "tests/dame_models/scarcity/",
    "tests/dame_models/settlement/test_corrections.py",
    "tests/dame_models/solver/search/",
    "tests/dame_models/sufficiency/test_in_real_time.py",
    "tests/dame_models/uncertainty/test_estimated.py",
    "tests/dame_models/uncertainty/test_study.py",
    "tests/dame_models/verify/test_day_ahead.py",
    "tests/dame_models/verify/test_reading.py",
    "tests/dame_models/verify/test_real_time.py",
    "tests/dame_models/verify/test_real_time_support.py",
    "tests/tasks/case/test_bearing.py",
    "tests/tasks/importers/test_matpower_like.py",
    "tests/tasks/importers/test_rts_gmlc.py",
    "tests/tasks/intake/",
    "tests/tasks/showing/",
    "tests/tasks/store/test_gains.py",
    "tests/test_tutorial.py",
)
# The longest files go first, so that neither worker is left alone with one at the end.
LONGEST_FIRST = (
    "tests/flows/serving/test_service.py",
    "tests/test_tutorial.py",
    "tests/flows/",
    "tests/test_soak.py",
    "tests/tasks/",
    "tests/dame_models/settlement/",
    "tests/dame_models/real_time/",
    "tests/dame_models/verify/",
    "",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [item.nodeid.startswith(start) for start in LONGEST_FIRST].index(True))
    # One test that asks for a slow fixture would make the fast subset pay for all of it.
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames) or item.nodeid.startswith(SLOW_SUBJECTS):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """What has been imported stays for good, so the garbage collector need not go through it again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _shared_work():
    from tests.sharing import SharedWork

    with SharedWork().in_place() as shared:
        yield shared


@pytest.fixture
def monkeypatch(monkeypatch, _shared_work):
    """Once a test has replaced any code, it neither takes answers from other tests nor leaves them any."""
    replace = monkeypatch.setattr

    def replace_and_stop_sharing(*arguments, **options):
        _shared_work.is_on = False
        replace(*arguments, **options)

    monkeypatch.setattr = replace_and_stop_sharing
    yield monkeypatch
    _shared_work.is_on = True


@pytest.fixture(scope="session")
def _server_settings():
    with temporary_server() as (settings, wait):
        wait()
        yield settings
        from prefect.events.worker import EventsWorker

        EventsWorker.drain_all()


@pytest.fixture
def prefect_api(_server_settings, monkeypatch):
    """Point this process, and those it starts, at a real server. It runs flows, but no schedules or triggers."""
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    for key, value in _server_settings.items():
        monkeypatch.setenv(key, value)
    with SettingsContext(profile=get_settings_context().profile, settings=Settings()):
        yield _server_settings["PREFECT_API_URL"]


@pytest.fixture(scope="session")
def _settled_once(tmp_path_factory):
    from tests.runs import DAY, NEXT_DAY, Desk, three_units

    desk = Desk(tmp_path_factory.mktemp("settled"), three_units())
    desk.run(DAY)
    desk.run(NEXT_DAY)
    return desk


@pytest.fixture
def settled(_settled_once, tmp_path):
    """A `Desk` with its own copy of a store in which runs 1 and 2 have settled two days of `three_units`."""
    from tests.runs import Desk, three_units

    shutil.copy(_settled_once.db, tmp_path)
    return Desk(tmp_path, three_units())
