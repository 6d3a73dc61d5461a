"""The deployments, as a server holds and runs them."""

import os
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from flows.serving.market import ServedMarket
from schemas.errors import InputError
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
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    from flows.serving.deployments import deployments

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
        for deployment in deployments("America/Los_Angeles"):
            deployment.apply()
        assert from_yaml == held_by(api)
    assert len(from_yaml) == 13
    close, active = from_yaml["day-ahead"]["schedules"]["market-close"]
    assert (close["cron"], close["timezone"], active) == ("0 10 * * *", "America/Los_Angeles", True)
    assert from_yaml["rerun"]["parameter_openapi_schema"]["required"] == ["trade_date", "reason", "requested_by"]


@pytest.mark.slow
def test_a_failed_run_emits_an_event(settled, prefect_api, monkeypatch):
    from flows import events
    from flows.serving.rerun import rerun

    said = []
    monkeypatch.setattr(events, "emit_event", lambda event, resource, payload: said.append((event, payload["message"])))
    for key, value in ServedMarket(settled.case, settled.db).environment().items():
        monkeypatch.setenv(key, value)
    with pytest.raises(InputError, match="mip_gap"):
        rerun(DAY, "a typing slip", "desk", overrides=["mip_gapp=0.1"])
    assert [(event, "mip_gap" in message) for event, message in said] == [("dame.run.failed", True)]
