import shutil

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.report.charts import bars, lines
from dynsim.report.page import Page
from dynsim.report.wording import amount, formatted
from tests.dynsim.report.reading import read_page

SMALL = {"population.units": 300, "behaviour.model": "static", "end_year": 2019}
MARKUP = "</script><b>R&D</b>"


def test_text_is_never_taken_for_markup(tmp_path):
    table = pd.DataFrame({"group": [MARKUP], MARKUP: [1.0]})
    page = Page(MARKUP, MARKUP)
    page.section(MARKUP)
    page.text(MARKUP)
    page.notice(MARKUP)
    page.headlines([(MARKUP,) * 3])
    page.table("table", MARKUP, table, {}, note=MARKUP)
    page.chart("chart", MARKUP, bars(table, "group", None, MARKUP))
    page.write(tmp_path)
    read = read_page(tmp_path)
    assert "b" not in read.tags
    assert read.text.count(MARKUP) == 16
    assert read.figures[0]["data"][0]["name"] == "&lt;/script&gt;&lt;b&gt;R&amp;D&lt;/b&gt;"


def test_a_chart_scales_what_it_draws_and_not_its_data():
    table = pd.DataFrame(
        {"year": [1, 2], "a": [3e9, np.nan], "a_low": [1e9, np.nan], "a_high": [5e9, np.nan]}
    )
    chart = lines(table, "year", None, "£{scale} a year")
    band, line = chart.figure["data"]
    assert (chart.unit, line["y"], band["y"]) == ("£ billion a year", [3, None], [1, 5])
    assert chart.data.equals(table)
    assert lines(table.assign(b=0.25), "year", ["b"], "% of people").figure["data"][0]["y"] == [25, 25]


def test_numbers_read_as_in_print():
    assert [formatted(-0.001, "+.1f"), formatted(-1234.5, ",.1f"), formatted(np.nan, ".1f")] == [
        "0.0",
        "\u22121,234.5",
        "\u2013",
    ]
    assert [amount(-3.21e9, "£"), amount(1500, "£", signed=True)] == ["\u2212£3.2 billion", "+£1,500"]


def test_a_database_runs_report_shows_its_own_figures_and_matches(tmp_path):
    run = dynsim.run("base-database", tmp_path, overrides=SMALL | {"transfers.method": "paper"})
    page, summary = read_page(tmp_path), run.summary
    assert "The population is synthetic" in page.text
    people = page.data["population"].set_index("year").sum(axis=1)
    assert people.tolist() == pytest.approx(summary["population"].tolist())
    revenue = summary["net_tax"] + summary["employer_national_insurance"]
    assert page.data["budget"]["net_revenue"].tolist() == pytest.approx(revenue.tolist())
    for side in ("revenue", "spending"):
        by_programme = page.data[side].set_index("year").sum(axis=1)
        assert by_programme.tolist() == pytest.approx(page.data["budget"][side].tolist())
    units = run.units(2019)
    coarser = page.data["match_levels"].set_index("year").loc[2019].sum()
    assert coarser == pytest.approx((units["match_level"] > 1).mean())
    assert page.data["donors_used"]["donors_named"].iloc[-1] == units["donor_id"].nunique()
    checks = pd.read_csv(tmp_path / "policy" / "checks.csv").query("programme == 'disposable_income'")
    assert page.data["errors"]["mean_error"].tolist() == pytest.approx(checks["mean_error"].tolist())


def test_one_year_of_a_users_own_people_and_database(tmp_path):
    ages = np.arange(20, 80)
    units = pd.DataFrame({"adults": 1, "age": ages, "earnings_1": 500.0 * ages * (ages < 65)})
    units.to_csv(tmp_path / "units.csv", index=False)
    units.assign(disposable_income=4000 + 0.7 * units["earnings_1"]).to_csv(
        tmp_path / "donors.csv", index=False
    )
    (tmp_path / "schedule.toml").write_text("[[databases]]\nyear = 2017\nfile = 'donors.csv'")
    own = {"population.file": tmp_path / "units.csv", "transfers.schedule": tmp_path / "schedule.toml"}
    settings = SMALL | own | {"end_year": 2017, "transfers.method": "mahalanobis", "name": MARKUP}
    dynsim.run("base-function", tmp_path / "run", overrides=settings | {"population.units": len(units)})
    page = read_page(tmp_path / "run")
    assert f"Projection: {MARKUP}" in page.text
    assert "synthetic" not in page.text
    assert "Money is in pounds of 2017" in page.text
    assert "that the databases do not name" in page.text


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_draws_every_chart_without_a_network(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    dynsim.run("base-function", tmp_path, overrides=SMALL)
    flags = ["--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page(
            offline=True
        )
        errors = []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto((tmp_path / "report.html").as_uri(), timeout=120_000)
        drawn = tab.locator(".chart:has(.trace)").count()
    assert errors == []
    assert drawn == len(read_page(tmp_path).figures) > 15
