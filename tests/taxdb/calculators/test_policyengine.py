import importlib.util
import json

import numpy as np
import pandas as pd
import pytest

import dynsim
from taxdb.calculators import build, load_calculator
from taxdb.calculators.policyengine import FULL_PENSION
from taxdb.calculators.policyengine_reform import as_dictionary, read_reform
from taxdb.errors import InputError

ALLOWANCE = "gov.hmrc.income_tax.allowances.personal_allowance.amount"
installed = pytest.mark.skipif(not importlib.util.find_spec("policyengine_uk"), reason="needs the extra")


@pytest.fixture
def reform(tmp_path):
    def write(changes):
        (tmp_path / "reform.json").write_text(json.dumps(changes))
        return tmp_path / "reform.json"

    return write


def test_a_date_holds_until_the_next(reform):
    changes = read_reform(reform({"a": {"2029-11-01": 2, "2027": 1}, "b": {"2026-01-01.2026-12-31": 3}}))
    assert [(each.years[0], each.years[-1]) for each in changes] == [(2027, 2029), (2030, 2100), (2026, 2026)]
    assert as_dictionary(changes)["a"] == {"2027-04-06.2029-10-31": 1, "2029-11-01.2100-12-31": 2}


@pytest.mark.parametrize(
    "changes", [[1], {"a": {"soon": 1}}, {"a": {"2027": "high"}}, {"a": {"2027-05-01.2027-12-31": 1}}]
)
def test_a_reform_that_cannot_be_meant_is_refused(reform, changes):
    with pytest.raises(InputError, match=r"reform\.json"):
        read_reform(reform(changes))


@installed
def test_2026_against_hand_calculations(reform):
    columns = ["age", "earnings_1", "disabled_1", "take_up", "eligible_rent", "child_age_1"]
    rows = [
        [40, 30_000, 0, 1, 0, None],
        [40, 0, 0, 1, 5000, 3],
        [40, 0, 1, 0, 5000, None],
        [70, 0, 1, 1, 0, None],
    ]
    units = pd.DataFrame(rows, columns=columns).assign(adults=1)
    built = build(units, "policyengine-uk", year=2026, reform=reform({ALLOWANCE: {"2026": 15_000}}))
    expected = {
        "income_tax": [0.2 * 15_000, 0, 0, 0],
        "national_insurance": [0.08 * (30_000 - 12_570), 0, 0, 0],
        "universal_credit": [0, 12 * (424.90 + 303.94) + 5000, 0, 0],
        "child_benefit_after_charge": [0, 52 * 27.05, 0, 0],
        "disability_benefits": [0, 0, 52 * 76.70, 52 * 76.70],
        "state_pension": [0, 0, 0, 52 * 241.30],
        "pension_credit": [0, 0, 0, 52 * (238.00 + 86.05 - 241.30)],
    }
    np.testing.assert_allclose(built[list(expected)], pd.DataFrame(expected), atol=1)
    with pytest.raises(InputError, match=f"Did you mean '{ALLOWANCE}'"):
        load_calculator("policyengine-uk").assess(units, 2026, reform({ALLOWANCE + "s": 1}))


@installed
def test_2017_pays_the_benefits_before_universal_credit():
    units = pd.DataFrame({"adults": 1, "age": 40, "eligible_rent": 4000, "legacy_share": [None, 0, 0.5]})
    built = build(units.assign(earnings_1=0), "policyengine-uk", year=2017)
    legacy = np.array([1, 0, 0.5])
    np.testing.assert_allclose(built.income_support, legacy * 52 * 73.10, atol=1)
    np.testing.assert_allclose(built.housing_benefit, legacy * 4000, atol=1)
    np.testing.assert_allclose(built.universal_credit, (1 - legacy) * (12 * 317.82 + 4000), atol=1)


@installed
@pytest.mark.slow
def test_a_small_projection_follows_each_years_law_and_pension(tmp_path):
    keys = {"population.units": 300, "behaviour.model": "static", "transfers.fill_gaps": False}
    keys |= {"end_year": 2018, "behaviour.last_planned_year": 2018}
    run = dynsim.run("uk-policyengine", tmp_path / "run", overrides=keys)
    assert (run.manifest["price_year"], run.manifest["policy"]["version"]) == (2026, "3.4.6")
    # In cash, the full pension rose from 159.55 to 164.35 a week.
    singles = [
        run.units(year).query("adults == 1 and age > 70").set_index("unit_id") for year in (2017, 2018)
    ]
    rise = (singles[1].state_pension / singles[0].state_pension).median()
    prices = run.scenario.economy.price_level
    assert rise * prices(2018) / prices(2017) == pytest.approx(164.35 / 159.55, abs=1e-3)
    assert 150e9 < run.summary.income_tax[0] * prices(2017) < 230e9


@installed
def test_a_reform_of_the_full_pension_is_passed_on(reform):
    calculator, higher = load_calculator("policyengine-uk"), reform({FULL_PENSION: {"2027": 300}})
    assert calculator.full_pension(2026, higher) == pytest.approx(52 * 241.30)
    assert calculator.full_pension(2028, higher) == 52 * 300
