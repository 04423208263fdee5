"""Marginal rates and hypothetical households from a model that is not the engine."""

import pandas as pd
import pytest

from dynsim.households import hypothetical_households, marginal_rates
from taxdb.errors import DataWarning, InputError

MODEL = """
import numpy as np
import pandas as pd

def flat(units, year, reform):
    rate = float(reform.read_text()) if reform else 0.3
    pay = units["earnings_1"] + units["earnings_2"]
    parts = pd.DataFrame({"income_tax": rate * np.maximum(pay - 10_000, 0), "payroll_tax": 0.1 * pay})
    parts["universal_credit"] = np.maximum(5_000 + 1_000 * units["disabled_1"] - 0.5 * pay, 0)
    parts["grant"] = 100.0 * (units["region"] == "scotland") if "region" in units else 0.0
    net = parts["universal_credit"] + parts["grant"] - parts["income_tax"] - parts["payroll_tax"]
    return parts.assign(disposable_income=units["private_income"] + net)

flat.signs = {"income_tax": -1, "payroll_tax": -1, "universal_credit": 1, "grant": 1}
flat.currency = "GBP"

def bare(units, year, reform):
    return flat(units, year, reform)[["disposable_income"]]
"""
EARNERS = pd.DataFrame({"adults": 1, "age": 40, "earnings_1": [4_000.0, 30_000.0]})


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "reform.txt").write_text("0.45")
    return str(tmp_path / "model.py")


def test_marginal_rates_are_split_by_the_names_of_programmes(model, tmp_path, command):
    EARNERS.to_csv(tmp_path / "units.csv", index=False)
    flags = ["--calculator", f"{model}:flat", "--year", 2026, "--reform", tmp_path / "reform.txt"]
    assert command("dynsim", "mtr", tmp_path / "units.csv", *flags, "-o", tmp_path / "out.csv").status == 0
    rates = pd.read_csv(tmp_path / "out.csv")[["mtrpc", "mtrpc_benmt", "mtrpc_tax", "mtrpc_sicee"]]
    assert rates.round(6).to_numpy().tolist() == [[60, 50, 0, 10], [55, 0, 45, 10]]


def test_a_model_without_programmes_gives_totals_and_says_so(model):
    with pytest.warns(DataWarning, match="do not add up"):
        rates = marginal_rates(EARNERS, f"{model}:bare", year=2026)
    assert rates["mtrpc_tax"].tolist() == pytest.approx([60, 40])


def test_hypothetical_households(model):
    family = {"earn": 30_000, "empp": "emp,inf", "disabled": True, "region": "scotland"}
    rows = hypothetical_households(calculator=f"{model}:flat", year=2026, indicators=True, **family)
    assert rows[["it", "ssc", "sa", "netinc"]].to_numpy().tolist() == [
        [6e3, 3e3, 100, 21_100],
        [0, 0, 6_100, 36_100],
    ]
    assert (rows["ptr_p"][0], rows["cof_p"][0]) == pytest.approx((0.5, 0.5))


def test_a_survey_on_a_calculator(model):
    survey = pd.DataFrame({"iso3": "GBR", "year": [2025, 2026], "spouse": 0, "nchild": 0, "earn_p": 20_000})
    assert (
        hypothetical_households(calculator=f"{model}:flat", surveyfile=survey)["netinc"].tolist()
        == [15e3] * 2
    )
    with pytest.raises(InputError, match="'JOR' is not GBR"):
        hypothetical_households(calculator=f"{model}:flat", surveyfile=survey.assign(iso3="JOR"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"earn": 1}, "Give a year"),
        ({"year": 2026}, "has no AW.*GBR in 2026"),
        ({"year": 2026, "country": "GBR"}, "not both"),
        ({"year": 2026, "reform": "absent.json"}, "no such file"),
        ({"year": 2026, "reform": ["a", "b"]}, "is one file"),
    ],
)
def test_a_question_that_a_calculator_cannot_answer(model, arguments, message):
    with pytest.raises(InputError, match=message):
        hypothetical_households(calculator=f"{model}:flat", **arguments)


def test_the_engine_by_either_name():
    for name in "engine", "uk-2016":
        rates = marginal_rates(EARNERS, name, year=2017, reform="income-tax-plus-10")
        assert rates["mtrpc_tax"].tolist() == pytest.approx([0, 30])


def test_council_tax_is_no_tax_on_labour():
    row = hypothetical_households(
        "GBR", earn=8_000, nchildren=0, savings=2e4, council_tax=1_200, indicators=True
    ).iloc[0]
    assert (row["it"], row["ot"], row["tax_wedge"]) == (0, 1_200, 0)
    assert row["netinc"] == pytest.approx(8_000 + row["iw"] - 1_200)
