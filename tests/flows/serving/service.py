"""A real `dame serve`, and a client of its API that shares nothing with the one the flows use."""

import os
import re
import signal
import subprocess
from uuid import uuid4

import httpx
import psutil

from tests.flows.processes import eventually
from tests.runs import DAME

FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


class Service:
    def __init__(self, desk, *options, password=None, proxy=None, ui=True):
        self.desk, self.log = desk, desk.folder / f"serve-{uuid4().hex}.log"
        options = ["--port", "0", "--no-schedules", "--quiet-seconds", "0.5", "--db", desk.db, *options]
        options += ["--console-port", "0"]
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
        environment |= {"PREFECT_SERVER_API_AUTH_STRING": password} if password else {}
        environment |= {"ALL_PROXY": proxy, "all_proxy": proxy} if proxy else {}
        environment |= {} if ui else {"PREFECT_SERVER_UI_ENABLED": "false"}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*DAME, "serve", desk.case, *options], stdout=log, stderr=log, env=environment
            )
        self._auth = tuple(password.split(":")) if password else None

    def __enter__(self):
        try:
            eventually(lambda: "Ctrl-C" in self.log.read_text() or self.process.poll() is not None)
            assert self.process.poll() is None, self.log.read_text()
        except BaseException:
            self.__exit__()
            raise
        self.url, self.form_url = re.findall(r"(?:Prefect UI|Rerun a day) +(.+)", self.log.read_text())
        self.console_url = re.search(r"Console +(.+)", self.log.read_text())[1]
        self.api = httpx.Client(base_url=f"{self.url}/api", auth=self._auth, timeout=120, trust_env=False)
        token = self.api.get("/csrf-token", params={"client": "tests"}).json().get("token", "")
        self.api.headers.update({"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": "tests"})
        return self

    def __exit__(self, *error):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
        self.process.wait(120)
        print(*(line for line in self.log.read_text().splitlines() if "| INFO" not in line), sep="\n")

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def post(self, path, **body):
        def answered():
            # 503 is how Prefect says that SQLite is busy, and its own clients try again.
            return (response := self.api.post(path, json=body)).status_code != 503 and [response]

        return eventually(answered, 60)[0].raise_for_status().json()

    def deployment(self, name):
        (found,) = self.post("/deployments/filter", deployments={"name": {"any_": [name]}})
        return found

    def start(self, name, at=None, **parameters):
        """What the scheduler does. A time in the past makes a late run."""
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": at and at.isoformat()}}
        path = f"/deployments/{self.deployment(name)['id']}/create_flow_run"
        return self.post(path, parameters=parameters, **({"state": state} if at else {}))["id"]

    def state(self, flow_run_id):
        return self.api.get(f"/flow_runs/{flow_run_id}").json()["state"]

    def end_of(self, flow_run_id):
        eventually(lambda: self.state(flow_run_id)["type"] in FINAL)
        return self.state(flow_run_id)

    def runs_of(self, name):
        return self.post("/flow_runs/filter", deployments={"name": {"any_": [name]}}, sort="EXPECTED_START_TIME_ASC")

    def completes(self, name, count):
        """Wait for the deployment's nth run, whoever starts it."""
        eventually(lambda: len(self.runs_of(name)) >= count)
        state = self.end_of(self.runs_of(name)[count - 1]["id"])
        assert state["type"] == "COMPLETED", state["message"]

    def under_way(self):
        return self.post("/flow_runs/filter", flow_runs={"state": {"type": {"any_": ["PENDING", "RUNNING"]}}})

    def events(self, name):
        return self.post("/events/filter", filter={"event": {"name": [name]}, "order": "ASC"})["events"]

    def artifacts_of(self, flow_run_id):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [flow_run_id]}})
        return sorted(artifact["key"] for artifact in found)

    def artifact(self, key):
        return self.api.get(f"/artifacts/{key}/latest").raise_for_status().json()["data"]
