"""What an operator does to a deployment in Prefect, and the flow under an ordinary worker."""

import json
import shutil
import subprocess
import sys

import pytest

from gridtariff.jobs import job_named
from gridtariff.record.store import Store
from gridtariff.record.watch import Watch
from support.cases import example
from support.external import ROOT
from support.prefect_servers import PATIENCE_S, Api, users_environment

pytestmark = pytest.mark.xdist_group("prefect")


@pytest.fixture
def api(prefect_server):
    return Api(prefect_server)


@pytest.fixture
def store(prefect_server, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDTARIFF_HOME", str(tmp_path / "home"))
    return Store()


@pytest.fixture
def serving(store, tmp_path):
    from gridtariff.flows.serving.service import deployed

    case = example("three-nodes", tmp_path)

    def start(said, cron="0 6 15 1 *", **settings):
        watch = Watch(store, job_named("tnuos"), case, {"set": settings}, settle_s=0)
        return deployed([watch], cron, lambda entry, warnings: None, said.append)

    return start


def test_a_paused_deployment_waits_and_then_runs_the_change(api, store, serving):
    said = []
    with serving(said) as service:
        (deployment_id,) = service.watches
        api.post(f"deployments/{deployment_id}/pause_deployment")
        for _ in range(3):
            service.tick()
        assert store.history() == []
        assert ["paused" in line for line in said] == [True]

        api.post(f"deployments/{deployment_id}/resume_deployment")
        for _ in range(3):
            service.tick()
    assert [(entry.trigger, entry.status) for entry in store.history()] == [("change", "published")]


def test_a_restart_keeps_what_the_operator_set(api, serving):
    with serving([]) as service:
        (address,) = (f"deployments/{deployment_id}" for deployment_id in service.watches)
    theirs = {"tags": ["pricing"], "concurrency_limit": 1, "description": "Ask the desk", "paused": True}
    api.send("PATCH", address, theirs)
    (ours,) = api.get(address)["schedules"]
    api.send("PATCH", f"{address}/schedules/{ours['id']}", {"active": False})
    weekly = [{"schedule": {"cron": "0 7 * * 1"}, "slug": "weekly"}]
    api.send("POST", f"{address}/schedules", weekly)

    with serving([], cron="0 5 1 2 *", security_factor="1.9"):
        found = api.get(address)
    assert (found["tags"], found["description"], found["paused"]) == (["pricing"], "Ask the desk", True)
    assert found["global_concurrency_limit"]["limit"] == 1
    schedules = {each["slug"]: (each["schedule"]["cron"], each["active"]) for each in found["schedules"]}
    assert schedules == {"schedule": ("0 5 1 2 *", False), "weekly": ("0 7 * * 1", True)}
    assert found["parameters"]["options"] == {"set": {"security_factor": "1.9"}}
    assert found["parameters"].keys() == {"job", "inputs", "options", "trigger"}


def test_a_worker_runs_the_flow_from_prefect_yaml(api, store, cli, tmp_path):
    case = example("three-nodes", tmp_path)
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    settings = {"PREFECT_API_URL": api.url, "PREFECT_HOME": str(tmp_path / "prefect"), "DO_NOT_TRACK": "1"}
    environment = users_environment(store.root, GRIDTARIFF_CASE=str(case), **settings)

    def prefect(*arguments):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
        ran = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=PATIENCE_S
        )
        assert ran.returncode == 0, ran.stdout + ran.stderr

    api.post("work_pools/", name="gridtariff", type="process")
    prefect("deploy", "--all")
    deployment = api.get("deployments/name/gridtariff-tnuos/tariffs")
    flow_run = api.post(f"deployments/{deployment['id']}/create_flow_run", state={"type": "SCHEDULED"})
    prefect("worker", "start", "--pool", "gridtariff", "--run-once")

    assert api.get(f"flow_runs/{flow_run['id']}")["state_type"] == "COMPLETED"
    (entry,) = json.loads(cli("runs", "--json").out)
    assert (entry["status"], entry["trigger"], entry["flow_run_id"]) == (
        "published",
        "prefect",
        flow_run["id"],
    )
