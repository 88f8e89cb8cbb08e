"""The files in deploy/ cannot all be run by a test, but they must keep up with the code."""

import json
import re
import shlex

import pytest
import typer
import yaml
from prefect.flows import load_flow_from_entrypoint
from prefect.settings import Settings
from prefect.settings.legacy import _get_valid_setting_names

from cellplan.cli.app import app
from cellplan.flows.deployments import BURST
from cellplan.flows.events import DEMAND_CHANGED
from cellplan.flows.schedule import make_schedule
from tests.support import ROOT


def text(name):
    return (ROOT / "deploy" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "arguments",
    [
        shlex.split(re.search("ExecStart=(.*)", text("cellplan.service"))[1])[1:],
        json.loads(re.search("CMD (.*)", text("Dockerfile"))[1]),
        yaml.safe_load(text("compose.yaml"))["services"]["cellplan"]["command"],
    ],
)
def test_the_command_lines_are_those_of_serve(arguments):
    name, *options = arguments
    assert name == "serve"
    given = typer.main.get_command(app).commands[name].make_context(name, options).params
    make_schedule(given["cron"], given["timezone"])


def test_the_prefect_settings_exist():
    services = yaml.safe_load(text("compose.yaml"))["services"].values()
    names = {name for service in services for name in service["environment"] if name.startswith("PREFECT_")}
    assert names and names <= _get_valid_setting_names(Settings)


def test_the_work_pool_deployments_fit_the_flow_and_its_event():
    on_schedule, on_change = yaml.safe_load(text("prefect.yaml"))["deployments"]
    for deployment in (on_schedule, on_change):
        load_flow_from_entrypoint(deployment["entrypoint"]).validate_parameters(deployment["parameters"])
    resource = {"prefect.resource.id": "cellplan.store.{{ $CELLPLAN_KEY }}"}
    burst = {"within": BURST.seconds, "schedule_after": BURST.seconds}
    assert on_change["triggers"] == [{"expect": [DEMAND_CHANGED], "match": resource, **burst}]
    for name in (on_schedule["name"], on_change["name"], on_change["work_pool"]["name"]):
        assert "{{ $CELLPLAN_KEY }}" in name
