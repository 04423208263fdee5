import time
from contextlib import closing

import pytest

from dynsim.cli.page_costing import cost_in_a_process
from dynsim.households.web.app import create_app
from dynsim.households.web.jobs import Jobs

REFORM = (
    'description = "No child benefit charge"\nstart_year = 2018\n[parameters]\nchild_benefit.charge_rate = 0'
)
ORDER = {"reform": REFORM, "end_year": "2018", "units": "200", "behaviour": "static"}


def ending(client, job):
    while not ((status := client.get(f"/cost/{job}").json)["answer"] or status["error"]):
        time.sleep(0.1)
    return status


@pytest.fixture(scope="module")
def client():
    with closing(Jobs(cost_in_a_process)) as jobs:
        yield create_app(jobs=jobs).test_client()


@pytest.mark.slow
def test_a_reform_is_costed_and_its_report_is_served_apart_from_the_site(client):
    job = client.post("/cost", json=ORDER).json["job"]
    status = ending(client, job)
    assert status["error"] is None
    assert status["done"] > 0.5
    with client.get(f"/cost/{job}/report.html") as report:
        assert "child_benefit.charge_rate" in report.text
        assert report.headers["Content-Security-Policy"].startswith("sandbox")


def test_one_costing_runs_at_a_time_and_can_be_stopped(client):
    job = client.post("/cost", json=ORDER).json["job"]
    assert "under way" in client.post("/cost", json=ORDER).json["error"]
    client.delete(f"/cost/{job}")
    assert ending(client, job)["error"] == "The costing was stopped."


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reform": "[parameters]\nincome_tax.alowance = 1"}, "Did you mean"),
        ({"reform": REFORM.replace("2018", "2040")}, "after the projection ends"),
        ({"reform": "include = ['other.toml']"}, "cannot include"),
        ({"units": "1000000"}, "units"),
        ({"behaviour": "wise"}, "behaviour"),
    ],
)
def test_a_bad_order_is_refused_at_once(client, change, message):
    response = client.post("/cost", json=ORDER | change)
    assert (response.status_code, message in response.json["error"]) == (400, True)


def test_a_plain_form_and_an_unknown_costing_get_a_message(client):
    assert client.post("/cost", data=ORDER).status_code == 415
    assert "no longer kept" in client.get("/cost/0/report.html").json["error"]
