import http.client
import json
import time
import tomllib
from contextlib import closing

import pytest

from dynsim.cli.page_costing import ReadyCosting
from dynsim.households.web.app import create_app
from dynsim.households.web.jobs import JobQueue
from dynsim.rules import load_system

REFORM = (
    'description = "No child benefit charge"\nstart_year = 2018\n[parameters]\nchild_benefit.charge_rate = 0'
)
ORDER = {"reform": REFORM, "end_year": "2018", "units": "200", "behaviour": "static"}


def ending(client, job):
    while not ((status := client.get(f"/cost/{job}").json)["answer"] or status["error"]):
        time.sleep(0.1)
    return status


@pytest.fixture(scope="module")
def app():
    with closing(ReadyCosting()) as costing, closing(JobQueue(costing)) as jobs:
        yield create_app(jobs=jobs)


@pytest.fixture
def client(app):
    return app.test_client()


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
        ({"reform": f"base = 'own.toml'\n{REFORM}"}, "For another base"),
        ({"reform": f"base = ['uk-2026']\n{REFORM}"}, "For another base"),
        ({"scenario": "own.toml"}, "For another base"),
        ({"reform": f"base = 'base-function'\n{REFORM}", "scenario": "uk-2026"}, "base is base-function"),
        ({"scenario": "uk-2026"}, "starts in 2026"),
        ({"reform": f"{REFORM}\n[supplements.own]\nfunction = 'own.py:pay'"}, "supplements"),
        ({"reform": f"{REFORM}\n#\ud800"}, "reform"),
        ({"reform": REFORM + "1e999"}, "not valid TOML"),
        ({"reform": f"{REFORM[:-1]}{10**400}"}, "not a number"),
    ],
)
def test_a_bad_order_is_refused_at_once(client, change, message):
    response = client.post("/cost", json=ORDER | change)
    assert (response.status_code, message in response.json["error"]) == (400, True)


def test_a_plain_form_and_an_unknown_costing_get_a_message(client):
    assert client.post("/cost", data=ORDER).status_code == 415
    assert "no longer kept" in client.get("/cost/0/report.html").json["error"]


@pytest.mark.parametrize("route", ["/cost", "/cost/reform"])
@pytest.mark.parametrize(
    "body",
    [
        "[" * 100_000 + "]" * 100_000,
        '{"reform": ' * 500 + "1" + "}" * 500,
        json.dumps(ORDER | {"reform": "#" * 1_000_000}),
        json.dumps(ORDER | {"reform": "[parameters]\n" + "a = {" * 2_000 + "}" * 2_000}),
        json.dumps(ORDER | {"reform": "[parameters" + ".a" * 490 + "]\n" + "a." * 490 + "a = 1"}),
        "[]",
        "null",
    ],
    ids=range(7),
)
def test_a_nested_or_oversized_request_gets_a_short_refusal(client, route, body):
    response = client.post(route, data=body, content_type="application/json")
    assert response.status_code == 400
    assert 0 < len(response.json["error"]) < 2_500


def test_an_address_too_long_for_the_server_gets_the_same_refusal(port):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/results?own_reform=" + "a" * 66_000)
        response = connection.getresponse()
        assert (response.status, "too large" in json.load(response)["error"]) == (400, True)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ["localhost:8000", "LOCALHOST.", "127.0.0.1", "[::1]:8000"]),
        *((host, 400) for host in ["site.test", "localhost.site.test:80", "a@localhost", "192.0.2.1", ""]),
    ],
)
def test_only_this_machines_names_are_answered(client, host, status):
    for route in "/", "/cost", "/static/page.css":
        with client.get(route, environ_overrides={"HTTP_HOST": host}) as response:
            assert response.status_code == status


def test_a_server_for_a_network_also_answers_to_addresses_and_the_name_that_it_was_given():
    client = create_app(host="Office.test").test_client()
    hosts = "office.test:8000", "192.0.2.1:8000", "site.test"
    assert [client.get("/", headers={"Host": host}).status_code for host in hosts] == [200, 200, 400]


def picked(client, changes, **rest):
    return client.post("/cost/reform", json={"start_year": 2027, "changes": changes} | rest)


def test_a_parameter_is_offered_with_todays_value_and_that_of_the_start_year(client):
    def first(words):
        asked = {"words": words, "start_year": 2027}
        return client.get("/cost/parameters", query_string=asked).json["parameters"][0]["law"]

    assert first("") == first("personal allowance") == "Today: £12,570 a year."
    assert first("savings interest basic rate") == "Today: 20%. In 2027: 24%."
    # 27.05 and September's 3.5%, to the nearest 5p.
    assert first("eldest child benefit") == "Today: £27.05 a week. In 2027: £28 a week."


def test_picks_become_a_reform_in_the_files_own_units(client):
    name = 'A "fair"\nrise \\ \N{GRINNING FACE}\x7f'
    changes = {
        "income_tax.allowance": "£15,000",
        "income_tax.rates.basic": "20.7 %",
        "benefit_cap.enabled": "no",
        "state_pension_age": " ",
    }
    reform = tomllib.loads(picked(client, changes, description=name).json["reform"])
    assert reform == {
        "format_version": 2,
        "description": 'A "fair" rise \\ \N{GRINNING FACE}',
        "base": "uk-2026",
        "start_year": 2027,
        "parameters": {
            "income_tax": {"allowance": 15_000, "rates": {"basic": 0.207}},
            "benefit_cap": {"enabled": False},
        },
    }


def test_typing_the_laws_own_value_changes_nothing_in_the_start_year(client):
    typed = {}
    for words in "income tax rates", "thresholds", "universal credit", "age", "whether", "pension credit":
        offers = client.get("/cost/parameters", query_string={"words": words, "start_year": 2033}).json
        typed |= {each["key"]: each["typed"] for each in offers["parameters"]}
    assert len(typed) > 30
    reform = tomllib.loads(picked(client, typed, start_year=2033).json["reform"])
    del reform["base"]
    for change in load_system("uk-2026", reform=reform).changes(2033):
        assert change["after"] == pytest.approx(change["before"], rel=1e-3)


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("income_tax.allowance", "15,00", "personal allowance: give a number"),
        ("income_tax.allowance", "1\nstate_pension_age = 1", "personal allowance: give a number"),
        ("income_tax.rates.basic", "120", "0 to 100 per cent"),
        ("income_tax.thresholds.higher", "200000", "rising order"),
        ("benefit_cap.enabled", "1", "yes or no"),
        ("income_tax", "1", "no parameter"),
    ],
)
def test_a_bad_pick_is_named(client, key, typed, message):
    response = picked(client, {key: typed})
    assert (response.status_code, message in response.json["error"]) == (400, True)


def test_a_share_typed_as_a_per_cent_is_doubted(client):
    (warning,) = picked(client, {"income_tax.rates.basic": "0.21"}).json["warnings"]
    assert "from 0.2 to 0.0021" in warning
    assert "5% is 0.05" not in warning


@pytest.mark.slow
def test_from_an_empty_page_to_two_answers_and_a_downloaded_reform(page):
    faults = []
    page.on("pageerror", faults.append)
    page.goto("/cost")
    page.click("#start")
    page.wait_for_selector("#fault:has-text('no change yet')")

    page.fill("#words", "personal allowance")
    page.click(".offer:has-text('Today: £12,570 a year')")
    page.keyboard.type("15,000")
    page.fill("#words", "uc taper")
    page.keyboard.press("Enter")
    page.get_by_label("Remove Universal credit: taper").click()
    page.fill("[name=description]", "<i>A higher allowance")
    page.click("summary:has-text('The projection')")
    page.fill("[name=end_year]", "2028")
    page.fill("[name=units]", "300")
    page.click("#start")

    page.wait_for_selector("#which:has-text('The direct answer'), #error:visible")
    assert page.inner_text("#error") == ""
    report = page.frame_locator("#report").locator("header")
    assert "costs £" in report.inner_text()
    page.reload()
    page.wait_for_selector("#which:has-text('The full answer'), #error:visible")
    assert page.inner_text("#error") == ""
    assert "<i>A higher allowance" in report.inner_text()
    assert page.is_hidden("#outdated")
    with page.expect_download() as workbook:
        page.click("#workbook")
    assert workbook.value.path().read_bytes().startswith(b"PK")

    with page.expect_download() as download:
        page.click("#download")
    (change,) = load_system("uk-2026", reform=download.value.path()).changes(2027)
    assert (change["before_cash"], change["after_cash"]) == pytest.approx((12_570, 15_000))

    page.get_by_label("Income tax: personal allowance", exact=True).fill("16000")
    page.keyboard.press("Tab")
    page.wait_for_selector("#outdated:visible")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert faults == []


@pytest.mark.slow
def test_a_new_benefit_is_a_formula_and_never_a_file(client, tmp_path):
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    reform = f"base = 'uk-2026'\nstart_year = 2026\n[benefits.own]\nfunction = '{tmp_path}/own.py:pay'"
    order = ORDER | {"reform": reform, "end_year": 2026, "direct_first": True}
    status = ending(client, client.post("/cost", json=order).json["job"])
    assert "give [benefits.own] a formula" in status["error"]
    assert not (tmp_path / "ran").exists()
