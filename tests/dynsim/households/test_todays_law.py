"""The static tools on uk-2026. The figures are worked by hand from the rates of 2026-27."""

import pandas as pd
import pytest

from dynsim.households import hypothetical_households, marginal_rates, progressivity
from dynsim.households.web.app import create_app
from dynsim.rules import calculate

ENGLISH_TAX = 0.2 * (45_000 - 12_570)
SCOTTISH_TAX = 0.19 * 3_967 + 0.2 * 12_989 + 0.21 * 14_136 + 0.42 * (45_000 - 12_570 - 31_092)
EARNERS = pd.DataFrame(
    {
        "adults": 1,
        "age": 40,
        "earnings_1": [30_000, 45_000, 18_000],
        "child_age_1": [None, None, 4],
        "region": ["North West", "Scotland", "Wales"],
    }
)


def test_marginal_rates_and_their_parts():
    rates = marginal_rates(EARNERS, "uk-2026")
    assert rates["mtrpc"].tolist() == pytest.approx([28, 50, 28 + 0.55 * 72])
    assert rates["mtrpc_benmt"].tolist() == pytest.approx([0, 0, 0.55 * 72])


def test_a_database_from_calc_keeps_the_parts_of_a_rate():
    donors = pd.DataFrame({"adults": 1, "age": 40, "earnings_1": range(20_000, 40_001, 250)})
    rates = marginal_rates(EARNERS[:1].drop(columns="region"), calculate(donors, "uk-2026"))
    assert rates[["mtrpc_tax", "mtrpc_sicee"]].iloc[0].tolist() == pytest.approx([20, 8], abs=0.5)


def test_households_by_region():
    rows = hypothetical_households("uk-2026", earn=45_000, region="england,scotland")
    assert rows["it"].tolist() == pytest.approx([ENGLISH_TAX, SCOTTISH_TAX])


def test_a_survey_may_name_the_system_and_any_region_that_a_unit_table_may():
    survey = pd.DataFrame({"country": "uk-2026", "earn_p": 45_000, "tax_region": ["North West", "SCOTLAND"]})
    rows = hypothetical_households(surveyfile=survey, nchildren=0, spouse="no")
    assert rows["it"].tolist() == pytest.approx([ENGLISH_TAX, SCOTTISH_TAX])


def test_two_laws_of_one_country_and_year_are_kept_apart():
    with pytest.warns(UserWarning, match="Today's law is uk-2026"):
        rows = hypothetical_households("uk-2026,GBR", year=2026, earn="20000,90000")
    assert rows["run_id"].is_unique
    alone = progressivity(hypothetical_households("uk-2026", earn="20000,90000"))
    together = progressivity(rows).set_index("system")
    assert together.loc["uk-2026", "kakwani"] == alone["kakwani"].item() != together.loc["uk-2016", "kakwani"]


@pytest.mark.parametrize("name", ["calc", "mtr"])
@pytest.mark.parametrize(
    ("system", "said"), [("uk-2016", "Today's is --system uk-2026"), ("uk-2026", "in the prices of 2026")]
)
def test_a_later_year_says_whose_law_and_money_it_is(command, tmp_path, name, system, said):
    EARNERS.to_csv(tmp_path / "in.csv", index=False)
    files = [tmp_path / "in.csv", "-o", tmp_path / "out.csv"]
    assert said in command("dynsim", name, *files, "--system", system, "--year", 2027).err


@pytest.fixture(scope="module")
def client():
    return create_app().test_client()


def test_the_page_opens_on_todays_law(client):
    page = " ".join(client.get("/").text.split())
    assert page.count(" selected>") == 1
    assert " selected>United Kingdom, 2026<" in page


@pytest.mark.parametrize(
    ("change", "tax"),
    [
        ({}, ENGLISH_TAX),
        ({"region": "scotland"}, SCOTTISH_TAX),
        ({"focus": "GBR"}, 0.2 * 32_000 + 0.4 * (45_000 - 43_000)),
    ],
)
def test_the_page_takes_a_region_and_gbr_is_still_the_law_of_2016(client, change, tax):
    asked = {"country": ["uk-2026", "GBR"], "focus": "uk-2026", "earn": "45000", "nchildren": "0"}
    answer = client.get("/results", query_string=asked | change).json
    assert ["Income tax", f"\N{MINUS SIGN}{tax:,.0f}"] in answer["statement"]["rows"]
    assert [row[0] for row in answer["incomes"]["rows"]] == ["United Kingdom 2026", "United Kingdom 2016"]
