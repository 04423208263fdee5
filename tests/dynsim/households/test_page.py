import io
import shutil
import socket
from pathlib import Path

import pandas as pd
import pytest

from dynsim.households.web.app import create_app

UTOPIA = Path(__file__).parents[2] / "formats" / "v1" / "country"
MARKUP = "<b>Utopia</b> & <img src=x>"
ASKED = {"country": "JOR", "focus": "JOR", "earn": "6000", "nchildren": "0"}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = shutil.copytree(UTOPIA, tmp_path_factory.mktemp("own") / "utopia")
    parameters = folder / "parameters.toml"
    parameters.write_text(parameters.read_text().replace("Utopia", MARKUP))
    return create_app(folder)


def test_the_download_is_the_household(app):
    rows = pd.read_csv(io.BytesIO(app.test_client().get("/households.csv", query_string=ASKED).data))
    assert rows[["iso3", "gross", "netinc"]].to_numpy().tolist() == [["JOR", 6_000, 5_550]]


def test_a_reform_typed_on_the_page(app):
    asked = ASKED | {"own_reform": "contributions.employee_rate = 0.175"}
    base, reform = app.test_client().get("/results", query_string=asked).json["figures"]["marginal"]["data"]
    assert (base["y"][100], reform["y"][100]) == (7.5, 17.5)


def test_the_answer_is_in_money(app):
    asked = ASKED | {"own_reform": "contributions.employee_rate = 0.175"}
    answer = app.test_client().get("/results", query_string=asked).json
    assert answer["sentence"].replace("\xa0", " ") == (
        "In 2022 this household's net income is JOD 5,550 a year. Under the reform it loses JOD 600 (10.8%)."
    )
    assert answer["statement"]["rows"][-1] == ["Net income", "5,550", "4,950", "\N{MINUS SIGN}600"]
    assert "illustration" in answer["place"]
    assert "The rules of 5 countries are for illustration" in app.test_client().get("/").text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"country": []}, "at least one"),
        ({"earn": "1/100000AW"}, "Her earnings: give one value"),
        ({"nchildren": "many"}, "Children: 'many' cannot be read"),
        ({"newborn": "on"}, "one child or more"),
        ({"own_reform": "a = "}, "not valid TOML"),
        ({"own_reform": "contributions.flor = 1"}, "Did you mean"),
        ({"own_reform": "include = ['reform.toml']"}, "cannot include"),
        ({"own_reform": "a = " + "[" * 2_000}, "nested too deeply"),
        ({"own_reform": "a" + ".a" * 5_000 + " = 1"}, "nested too deeply"),
        ({"own_reform": "# " + "long " * 5_000}, "too long"),
        ({"own_reform": "base = 'uk-2026'\n[parameters]"}, "base is uk-2026"),
        ({"earn": "1\t2"}, "Her earnings: give one value"),
        ({"region": "mercia"}, "Region: 'mercia' is not one of"),
        ({"year": "20x5"}, "Year: give one"),
        ({"year": "2030"}, "rules for 2022"),
        ({"reform": str(UTOPIA.parent / "reform.toml")}, "has no reform"),
    ],
)
def test_a_bad_question_gets_a_message(app, change, message):
    response = app.test_client().get("/results", query_string=ASKED | change)
    assert response.status_code == 400
    assert message in response.json["error"]


def test_a_port_in_use_is_a_users_error(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = command("dynsim", "serve", "--port", taken.getsockname()[1])
    assert outcome.status == 2
    assert "--port" in outcome.err


@pytest.mark.slow
def test_the_page_in_a_browser(page):
    def settle():
        page.wait_for_selector("main[aria-busy=false]")

    def enter(name, text):
        page.fill(f"[name={name}]", text)
        page.click("button")
        settle()

    addresses, faults = [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("pageerror", faults.append)
    page.goto("/")
    page.check("[value=UTO][name=country]")
    settle()
    assert page.locator(".chart:has(.trace)").count() == 6
    assert "uk-2026" in page.inner_text("#law")
    in_england = page.inner_text("#sentence")
    page.select_option("[name=region]", "scotland")
    settle()
    assert page.inner_text("#sentence") != in_england
    page.select_option("[name=focus]", "GBR")
    settle()
    assert ("uk-2016" in page.inner_text("#law"), page.is_hidden("#region")) == (True, True)
    assert page.locator("#budget .legendtext").all_text_contents() == ["Base", "Reform"]
    assert MARKUP in page.locator("#data td:first-child").all_text_contents()
    assert MARKUP in page.locator("#components .xtick").all_text_contents()

    for width in 1024, 360:
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_selector("#data.cards")
        fits = "table => table.scrollWidth <= table.parentElement.clientWidth"
        assert all(table.evaluate(fits) for table in page.locator("table").all())

    page.uncheck("[name=married]")
    page.uncheck("[value=VNM][name=country]")
    enter("earn", "AW")
    jordan = page.locator("#data tr", has_text="Jordan").locator("td").all_text_contents()
    assert (jordan[2], jordan[-2]) == ("100.00", "92.50")
    with page.expect_download() as download:
        page.click("#download")
    countries = set(pd.read_csv(download.value.path())["iso3"])
    assert {"JOR", "VNM"} & countries == {"JOR"}

    enter("earn", "<i>lots")
    assert "'<i>lots' cannot be read" in page.inner_text("#error")
    assert page.locator("#answer").is_hidden()
    assert page.locator("body img, body i, body b").count() == 0
    assert all(address.startswith(page.url) for address in addresses)
    assert faults == []
