import importlib.util
import warnings

import numpy as np
import pandas as pd
import pytest

import dynsim
from taxdb.calculators import build, load_calculator, policyengine
from taxdb.calculators.inputs import calculator_inputs
from taxdb.calculators.policyengine import FULL_PENSION
from taxdb.calculators.policyengine_reform import as_dictionary, as_of, read_reform
from taxdb.errors import DataWarning, InputError

ALLOWANCE = "gov.hmrc.income_tax.allowances.personal_allowance.amount"
installed = pytest.mark.skipif(not importlib.util.find_spec("policyengine_uk"), reason="needs the extra")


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
    # A floor of 10% under the triple lock is above any forecast of prices or pay.
    locked = reform({"gov.dwp.state_pension.triple_lock.minimum_rate": {"2027": 0.1}})
    growth = calculator.full_pension(2030, locked) / calculator.full_pension(2029, locked)
    assert growth == pytest.approx(1.1, abs=1e-3)


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        ("year:2026:5", 2026, 2030),
        ("year:2026", 2026, 2026),
        ("year:2026-06:2", 2027, 2028),
        ("month:2026-04:13", 2026, 2027),
        ("day:2026-04-06:365", 2026, 2026),
        ("2026-04", 2026, 2100),
        ("2026.2028", 2026, 2028),
        ("ETERNITY", 2015, 2100),
    ],
)
def test_policyengines_own_forms_of_period(reform, period, first, last):
    (change,) = read_reform(reform({"a": {period: 1}}))
    assert (change.years[0], change.years[-1]) == (first, last)


def test_a_later_years_values_are_moved_to_the_last_year(reform):
    stated = {"ends": {"2027.2033": 1}, "starts": {"2035": 200}, "stays": {"2027": 3, "2040": 4}}
    moved = as_of(read_reform(reform(stated)), 2036, 2032, lambda change: change.value / 2)
    assert as_dictionary(moved) == {
        "starts": {"2032-04-06.2100-12-31": 100},
        "stays": {"2027-04-06.2040-04-05": 3},
    }


@installed
def test_only_money_is_deflated_to_the_last_year(reform):
    rate, threshold = (f"gov.hmrc.income_tax.rates.uk[1].{name}" for name in ("rate", "threshold"))
    late = reform({ALLOWANCE: {"2035": 20_000}, rate: {"2035": 0.5}, threshold: {"2035": 60_000}})
    carried = load_calculator("policyengine-uk").carried_reform(late, 2036, lambda year: 0.5)
    assert [change.value for change in read_reform(carried)] == [10_000, 0.5, 30_000]


def test_a_year_of_a_growth_rate_is_a_calendar_year(reform):
    changes = read_reform(reform({"growth": {"2027": 0.1, "2028": 0.02}}))
    assert list(as_dictionary(changes, lambda _: True)["growth"]) == [
        "2027-01-01.2027-12-31",
        "2028-01-01.2100-12-31",
    ]


@installed
def test_each_input_reaches_its_own_variable():
    rows = [
        {"dividend_income": 10_500, "investment_income": 10_500, "earnings_1": 20_000},
        {"earnings_1": 30_000, "self_employment_income": -5_000},
        {"disabled_1": 1, "daily_living_1": 2, "mobility_1": 1, "new_health_claim_1": 1},
        {"disabled_1": 1, "daily_living_1": 2, "age": 70},
        {"disabled_1": 1, "daily_living_1": 0, "mobility_1": 2, "age": 70},
    ]
    units = pd.DataFrame(rows).fillna({"age": 40}).fillna(0).assign(adults=1)
    built = build(units, "policyengine-uk", year=2026)
    # Dividends pay 10.75% over an allowance of 500. A loss lowers income tax, but not National Insurance.
    taxes = [0.2 * (20_000 - 12_570) + 0.1075 * 10_000, 0.2 * (30_000 - 12_570)]
    np.testing.assert_allclose(built.income_tax[:2], taxes, atol=1)
    assert built.national_insurance[1] == pytest.approx(0.08 * (35_000 - 12_570), abs=1)
    np.testing.assert_allclose(built.disability_benefits[2:] / 52, [114.60 + 30.30, 114.60, 80.00], atol=0.01)
    assert built.universal_credit[2] == pytest.approx(12 * (424.90 + 217.26), abs=1)


@installed
def test_a_package_is_paid_in_full_on_fixed_pay_and_its_idle_part_is_named(reform):
    package = {
        "gov.contrib.ubi_center.basic_income.amount.flat": {"2031": 50},
        "gov.hmrc.national_insurance.class_1.rates.employer": {"2031": 0.17},
        "gov.hmrc.vat.standard_rate": {"2031": 0.25},
    }
    worker = pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 40_000})
    before = build(worker, "policyengine-uk", year=2031).iloc[0]
    with pytest.warns(DataWarning, match=r"json: gov\.hmrc\.vat\.standard_rate has no effect"):
        after = build(worker, "policyengine-uk", year=2031, reform=reform(package)).iloc[0]
    assert before.income_tax + before.national_insurance == pytest.approx(0.28 * (40_000 - 12_830), abs=1)
    assert after.disposable_income - before.disposable_income == after.other_transfers == 52 * 50
    assert after.employer_national_insurance / before.employer_national_insurance == pytest.approx(17 / 15)


@installed
def test_what_an_allowance_moves_is_listed(reform):
    changes = load_calculator("policyengine-uk").changes(reform({ALLOWANCE: {"2027": 15_000}}), 2031)
    after = {change["parameter"]: change["after"] for change in changes}
    assert next(iter(after)) == ALLOWANCE
    threshold = after["gov.hmrc.national_insurance.class_1.thresholds.primary_threshold"]
    assert threshold == pytest.approx(15_000 / 52, abs=1)


@installed
def test_the_order_of_rows_changes_nothing(families):
    calculator = load_calculator("policyengine-uk")
    forward, backward = (calculator.assess(each, 2027) for each in (families, families[::-1]))
    np.testing.assert_allclose(pd.DataFrame(forward), pd.DataFrame(backward)[::-1], atol=0.02)


@installed
@pytest.mark.slow
def test_thirty_parameters_at_random_move_its_own_totals_or_are_named(families, reform):
    year, calculator = 2027, load_calculator("policyengine-uk")
    table = calculator_inputs(families, calculator.reads)

    def own_totals(file):
        with policyengine._without_garbage_collection():
            simulation = policyengine._simulation(table, np.zeros(len(table), bool), year, file)
            totals = ("household_net_income", "gov_balance")
            return np.array([simulation.calculate(name, year) for name in totals])

    values = policyengine._values_in(policyengine._parameters(None), year)
    numbers = {
        name: value for name, value in values.items() if type(value) in (int, float) and 0 < value < 1e9
    }
    # Most of the tree is local rates and indirect taxes, so half are drawn from where families are affected.
    core = ("gov.hmrc.income_tax", "gov.hmrc.national_insurance.class_1", "gov.dwp.universal_credit")
    random = np.random.default_rng(0)
    drawn = [*random.choice([name for name in numbers if name.startswith(core)], 15, replace=False)]
    drawn += [*random.choice([name for name in numbers if name not in drawn], 15, replace=False)]
    base, own_base, effective = build(families, calculator, year=year), own_totals(None), 0
    for name in drawn:
        value = (
            numbers[name] + 1 if type(numbers[name]) is int and numbers[name] < 100 else numbers[name] * 0.8
        )
        file = reform({name: {str(year): value}})
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            built = build(families, calculator, year=year, reform=file)
        income, revenue = own_totals(file) - own_base
        change = (
            built[["net_tax", "employer_national_insurance"]]
            - base[["net_tax", "employer_national_insurance"]]
        )
        np.testing.assert_allclose(
            built.disposable_income - base.disposable_income, income, atol=0.5, err_msg=name
        )
        np.testing.assert_allclose(change.sum(axis=1), revenue, atol=0.5, err_msg=name)
        moves = (abs(built[list(calculator.signs)] - base[list(calculator.signs)]) > 0.011).any(axis=None)
        assert moves != any(f"{name} has no effect" in str(each.message) for each in heard), name
        effective += moves
    assert effective >= 5
