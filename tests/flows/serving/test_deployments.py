"""The deployments, as a server holds and runs them."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
from prefect import flow, get_client
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.flow_engine import run_flow

from flows.serving.deployments import crons, deployments, lane_of
from flows.serving.ownership import require_own
from flows.serving.pruning import prune
from flows.serving.run_names import name_coming_runs
from schemas.errors import InputError
from schemas.settings import Settings
from tests.runs import DAY

ROOT = Path(__file__).parents[3]


def held_by(api):
    """All that decides when and how each deployment runs."""
    held = {}
    for found in api.post("/deployments/filter").json():
        automations = api.get(f"/automations/related-to/prefect.deployment.{found['id']}").json()
        held[found["name"]] = {
            **{key: found[key] for key in ("entrypoint", "description", "parameters", "parameter_openapi_schema")},
            "schedules": {s["slug"]: (s["schedule"], s["active"]) for s in found["schedules"]},
            "triggers": [
                (a["name"], sorted(a["trigger"]["expect"]), a["trigger"]["match"], a["enabled"]) for a in automations
            ],
        }
        api.delete(f"/deployments/{found['id']}").raise_for_status()
    return held


@pytest.mark.slow
def test_prefect_yaml_deploys_what_dame_serve_does(prefect_api, tmp_path):
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        client.create_work_pool(WorkPoolCreate(name="dame-market", type="process", base_job_template=template))
    (tmp_path / "prefect.yaml").write_bytes((ROOT / "prefect.yaml").read_bytes())
    market = {"DAME_CASE": "/srv/case", "DAME_DB": "/srv/market.duckdb"}
    command = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | market, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    auth = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect_api, auth=auth, timeout=120) as api:
        assert all(market.items() <= d["job_variables"]["env"].items() for d in api.post("/deployments/filter").json())
        from_yaml = held_by(api)
        for deployment in deployments(Settings()):
            deployment.apply()
        assert from_yaml == held_by(api)
    assert len(from_yaml) == 14
    close, active = from_yaml["day-ahead"]["schedules"]["market-close"]
    assert (close["cron"], close["timezone"], active) == ("0 10 * * *", "America/Los_Angeles", True)
    assert from_yaml["rerun"]["parameter_openapi_schema"]["required"] == ["trade_date", "reason", "requested_by"]


def test_the_day_ahead_schedule_follows_the_markets_close():
    assert crons(Settings(day_ahead_close="12:30"))["day-ahead"] == {
        "market-close": "30 12 * * *",
        "retry": "30 13,15,19 * * *",
    }
    assert crons(Settings(day_ahead_close="23:00"))["day-ahead"] == {"market-close": "0 23 * * *"}


def test_hourly_runs_share_their_slots_with_nothing_else():
    lanes = {deployment.name: lane_of(deployment.name) for deployment in deployments(Settings())}
    assert [name for name, lane in lanes.items() if lane == lanes["real-time"]] == ["real-time"]
    assert len({lanes[name] for name in ("day-ahead", "rerun", "live")}) == 3


@pytest.fixture
def deploy(prefect_api):
    """Gives a store its `real-time` deployment on the shared server, for the length of the test."""
    made = []

    def deploy(db, prefix):
        (deployment,) = [each for each in deployments(Settings(), prefix, False, db) if "real-time" in each.name]
        made.append(deployment.apply())
        return made[-1]

    yield deploy
    with get_client(sync_client=True) as client:
        for deployment_id in made:
            client.delete_deployment(deployment_id)


def test_a_store_may_not_take_another_stores_deployments(deploy, tmp_path):
    first, second = tmp_path / "first.duckdb", tmp_path / "second.duckdb"
    first.touch()
    deploy(first, "")
    with get_client(sync_client=True) as client:
        require_own(client, first, ["real-time"])
        require_own(client, second, ["west-real-time"])
        with pytest.raises(InputError, match=r"first\.duckdb.*--name"):
            require_own(client, second, ["real-time"])
        first.rename(second)
        require_own(client, second, ["real-time"])


def test_coming_runs_are_named_in_market_time(deploy, prefect_api, tmp_path):
    deployment_id = deploy(tmp_path / "market.duckdb", "")
    auth = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect_api, auth=auth, timeout=120) as api:
        (schedule,) = api.get(f"/deployments/{deployment_id}/schedules").json()
        api.patch(f"/deployments/{deployment_id}/schedules/{schedule['id']}", json={"active": True}).raise_for_status()
        coming = {"start_time": "2199-01-01T08:00:00Z", "max_runs": 1, "min_runs": 1, "min_time": 0}
        api.post(f"/deployments/{deployment_id}/schedule", json=coming).raise_for_status()
        name_coming_runs({deployment_id: "real-time"}, "America/Los_Angeles")
        runs = api.post("/flow_runs/filter", json={"deployments": {"id": {"any_": [str(deployment_id)]}}}).json()
    assert [run["name"] for run in runs] == ["real-time at 2199-01-01 00:15"]


def test_pruning_takes_a_stores_old_runs_and_reports_and_nothing_else(deploy, tmp_path):
    @flow
    def inner():
        create_markdown_artifact("a summary", "pruned-or-not")

    @flow
    def outer():
        inner()

    db, reports = tmp_path / "market.duckdb", tmp_path / "market-reports"
    reports.mkdir()
    for name in (f"{DAY}-run-1.html", "my-notes.html"):
        (reports / name).touch()
    began = datetime.now(UTC)
    with get_client(sync_client=True) as client:
        own = client.create_flow_run_from_deployment(deploy(db, ""))
        run_flow(outer, flow_run=own)
        others = client.create_flow_run_from_deployment(deploy(tmp_path / "west.duckdb", "west-"))
        client.set_flow_run_state(others.id, client.read_flow_run(own.id).state.fresh_copy(), force=True)

        def left():
            runs = client.read_flow_runs(
                flow_run_filter=FlowRunFilter(expected_start_time={"after_": began, "before_": datetime.now(UTC)})
            )
            artifacts = client.read_artifacts(artifact_filter=ArtifactFilter(key={"any_": ["pruned-or-not"]}))
            return len(runs), len(artifacts), sorted(file.name for file in reports.iterdir())

        prune(db, 0, began + timedelta(days=999))
        prune(db, 30, began + timedelta(days=29))
        assert left() == (3, 1, [f"{DAY}-run-1.html", "my-notes.html"])
        prune(db, 30, began + timedelta(days=31))
        assert left() == (1, 0, ["my-notes.html"])
        assert client.read_flow_run(others.id).state.is_completed()
