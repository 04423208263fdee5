"""Reforms as people state them, against sums done by hand."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dynsim.rules import Uprating, calculate, load_system
from taxdb.errors import DataWarning, InputError
from taxdb.tables import unit_columns
from tests.dynsim.rules.cases import assessed, check, system
from validation.benchmarks.engine import families

GROWTH, ALLOWANCE = 1.0129, "income_tax.allowance"
PRICES = {year: 1.03 ** (year - 2000) for year in range(2000, 2061)}
CPI_2025 = math.prod([1.027, 1.025, 1.018, 1.009, 1.026, 1.091, 1.073, 1.025, 1.034])


def reformed(parameters, **terms):
    return load_system("uk-2016", reform=terms | {"parameters": parameters}, prices=PRICES)


def real(rules, year, key=ALLOWANCE):
    return rules.parameters(year)[key]["value"]


def cash(rules, year, key=ALLOWANCE):
    return real(rules, year, key) * 1.03 ** (year - 2016)


def test_the_version_2_file():
    rules = load_system("uk-2016", reform=Path(__file__).parents[2] / "formats" / "v2" / "reform.toml")
    assert real(rules, 2025) * CPI_2025 == pytest.approx(20_000)
    assert real(rules, 2027) * CPI_2025 * 1.031 * 1.034 == pytest.approx(20_000)
    assert [real(rules, year, "income_tax.rates")[0] for year in (2024, 2025, 2026)] == pytest.approx(
        [0.2, 0.21, 0.22]
    )
    assert [real(rules, year, "child_benefit.first_child") for year in (2026, 2027)] == pytest.approx(
        [30, 20.7]
    )
    assert real(rules, 2016, "universal_credit.enabled") is True
    assert (rules.start_year, rules.reform_years, len(rules.reform_files)) == (None, (2025, 2026, 2027), 2)


def test_the_cash_or_the_prices_of_a_named_year():
    in_cash = reformed({ALLOWANCE: 15_000}, start_year=2025, cash_year=2025)
    assert cash(in_cash, 2025) == pytest.approx(15_000)
    assert cash(in_cash, 2026) == pytest.approx(15_000 * 1.03 * GROWTH)
    assert real(in_cash, 2024) == pytest.approx(11_000 * GROWTH**8)
    in_prices = reformed({ALLOWANCE: 15_000}, start_year=2025, price_year=2016)
    check(assessed(in_prices, year=2025, earnings_1=30_000), income_tax=3_000)
    added = reformed({ALLOWANCE: {"add": 500}}, start_year=2025, price_year=2020)
    assert real(added, 2025) == pytest.approx(11_000 * GROWTH**9 + 500 / 1.03**4)


def test_a_freeze_holds_last_years_cash_and_is_not_made_up():
    frozen = reformed({"income_tax": {"freeze_until": 2028}}, start_year=2025)
    before = 11_000 * (GROWTH * 1.03) ** 8
    assert [cash(frozen, year) for year in range(2024, 2030)] == pytest.approx(
        [before] * 5 + [before * GROWTH * 1.03]
    )
    assert real(frozen, 2028, "income_tax.thresholds")[1] == pytest.approx(32_000 * GROWTH**8 / 1.03**4)
    assert real(frozen, 2028, "income_tax.rates") == [0.2, 0.4, 0.45]
    assert frozen.reform_years == (2025, 2026, 2027, 2028)


def test_a_phase_in_closes_the_gap_in_equal_steps_and_an_end_restores_the_law():
    key = "child_benefit.first_child"
    rules = reformed({key: 26.7}, start_year=2020, phase_in=3, end_year=2023)
    assert [real(rules, year, key) for year in range(2019, 2025)] == pytest.approx(
        [20.7, 22.7, 24.7, 26.7, 26.7, 20.7]
    )
    assert rules.reform_years == (2020, 2021, 2022, 2024)
    by_2027 = reformed({ALLOWANCE: 20_000}, start_year=2025, phase_in=3, cash_year=2027)
    assert cash(by_2027, 2027) == pytest.approx(20_000)
    with pytest.warns(DataWarning, match="not in force in 2024"):
        calculate(pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 0}), rules, year=2024)


def test_combined_reforms_build_on_each_other_in_any_order():
    rate = {"start_year": 2020, "description": "One.", "parameters": {"income_tax.rates": [0.25, 0.4, 0.45]}}
    penny = {
        "start_year": 2020,
        "description": "Two.",
        "parameters": {"income_tax.rates.basic": {"add": 0.01}},
    }
    for reforms in [rate, penny], [penny, rate]:
        assert real(load_system("GBR", reform=reforms), 2020, "income_tax.rates") == [0.26, 0.4, 0.45]
    assert load_system("GBR", reform=[rate, penny]).description == "One; Two."
    with pytest.raises(InputError, match="from the same year"):
        load_system("GBR", reform=[rate, rate])
    steps = reformed(
        {"state_pension_age": [{"start_year": 2030, "value": 68}, {"start_year": 2040, "add": 2}]}
    )
    assert [steps.pension_age(year, female=True) for year in (2029, 2030, 2040, 2050)] == [67, 68, 70, 70]


@pytest.mark.parametrize("seed", range(6))
def test_cutting_bands_in_two_changes_nobodys_tax(seed):
    rng, table = np.random.default_rng(seed), families(3_000)
    units = unit_columns(table | {"earnings_1": 3 * table["earnings_1"]})
    whole = np.array([0, 32e3, 150e3]) * (rng.uniform(0.6, 1.5, 3) if seed % 2 else 1)
    rates = np.array([0.2, 0.4, 0.45]) + (rng.uniform(0, 0.04, 3) if seed > 2 else 0)
    cut = np.sort([*whole, *rng.uniform(0, 4e4, 2), *rng.uniform(0, 2e5, 2)])
    scales = (whole, rates), (cut, rates[np.searchsorted(whole, cut, "right") - 1])
    taxes = [
        reformed({"income_tax.thresholds": each, "income_tax.rates": its}).explain(units, 2016)["income_tax"]
        for each, its in scales
    ]
    np.testing.assert_allclose(*taxes, atol=1e-6)


@pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
def test_the_law_finds_the_basic_and_higher_rates_in_a_scottish_scale():
    thresholds, rates = [0, 2_000, 12_150, 31_580, 150_000], [0.19, 0.2, 0.21, 0.41, 0.46]
    scottish = reformed({"income_tax.thresholds": thresholds, "income_tax.rates": rates})
    tax = 380 + 2_030 + 0.21 * 6_850
    check(assessed(scottish, adults=2, married=1, earnings_1=30_000), income_tax=tax - 220)
    check(assessed(scottish, earnings_1=30_000, investment_income=1_000), income_tax=tax)
    assert "basic at 0.2, higher at 0.41, additional at 0.46" in scottish.notes(2016)[-1]
    names = ["basic", "second", "higher", "fourth", "additional"]
    named = reformed(
        {"income_tax.thresholds": {"value": thresholds, "bands": names}, "income_tax.rates": rates}
    )
    check(assessed(named, adults=2, married=1, earnings_1=30_000), income_tax=tax)
    no_top = reformed({"income_tax.thresholds": [0, 2_000, 32_000], "income_tax.rates": [0.1, 0.2, 0.4]})
    check(assessed(no_top, adults=2, married=1, earnings_1=30_000), income_tax=200 + 3_400 - 220)


def test_levels_are_said_where_they_differ_from_what_was_typed():
    rules = load_system("uk-2016", reform={"start_year": 2025, "parameters": {ALLOWANCE: 15_000}})
    with pytest.warns(DataWarning, match="is 16,834 per year in 2016 prices.*cash_year = 2025"):
        calculate(pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 0}), rules, year=2025)
    (row,) = rules.changes(2025)
    assert (row["parameter"], row["after_cash"]) == (ALLOWANCE, pytest.approx(15_000 * GROWTH**9 * CPI_2025))
    assert rules.changes(2024) == rules.notes(2024) == []
    assert reformed({ALLOWANCE: 15_000}).notes(2016) == []
    assert reformed({ALLOWANCE: 15_000}, start_year=2025, price_year=2016).notes(2025) == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"child_benefit.first_child": 1_300}, "62.8 times.*per week"),
        ({ALLOWANCE: 250}, "only 2.3% of.*per year"),
        ({"income_tax.thresholds": [0, 32_000, 1_500_000]}, "10.0 times"),
        ({"income_tax.rates.higher": 0.04}, "only 10.0% of"),
    ],
)
def test_a_slip_of_units_is_doubted(change, message):
    with pytest.warns(DataWarning, match=message):
        reformed(change)


def test_money_of_another_year_needs_a_price_index():
    reform = {"cash_year": 2025, "parameters": {"reference.minimum_wage": 300}}
    with pytest.raises(InputError, match=r"no \[inflation\]"):
        load_system("JOR", reform=reform)
    given = load_system("JOR", reform=reform, prices={2022: 100, 2025: 120})
    assert real(given, 2025, "reference.minimum_wage") == pytest.approx(250)


def test_uprating_is_a_plain_choice():
    base, by_prices, by_earnings = (
        load_system("GBR", uprating=each) for each in (None, "prices", "earnings")
    )
    for key, now in base.parameters().items():
        is_money = now["unit"] in ("per week", "per month", "per year", "amount")
        if is_money and not key.startswith("reference"):
            assert real(by_prices, 2046, key) == now["value"], key
            assert real(by_earnings, 2046, key) == pytest.approx(np.multiply(now["value"], GROWTH**30)), key
    mixed = load_system("GBR", uprating=Uprating(benefits="earnings", thresholds="prices"))
    assert real(mixed, 2046, "child_benefit.charge_threshold") == 50_000
    assert real(mixed, 2046, "child_benefit.first_child") == pytest.approx(20.7 * GROWTH**30)
    assert len({each.fingerprint for each in (base, by_prices, by_earnings, mixed)}) == 4
    with pytest.raises(InputError, match="not one of prices, earnings, triple_lock"):
        load_system("GBR", uprating="rpi")
    with pytest.raises(InputError, match=r"needs \[uprating\]"):
        load_system("JOR", uprating="prices")


def test_the_triple_lock_takes_the_highest_of_three_and_its_ratchet_on_trend():
    prices = dict(zip(range(2016, 2020), np.cumprod([1, 1.02, 1.10, 1.00]), strict=True))
    wages = dict(zip(range(2016, 2020), np.cumprod([1, 1.03, 0.97, 1.01]), strict=True))
    rules = load_system("GBR", uprating="triple_lock", prices=prices, wages=wages)
    rates = [real(rules, year, "state_pension.full_rate") for year in range(2016, 2020)]
    assert rates == pytest.approx(155.65 * np.cumprod([1, 1.03, 1.0, 1.025]))
    late = [real(rules, year, "state_pension.full_rate") for year in (2050, 2051)]
    assert late[1] / late[0] == pytest.approx(GROWTH + 0.006)
    assert real(rules, 2018) == pytest.approx(11_000 * 1.03 * 0.97)
    assert real(rules.reformed("income-tax-plus-10"), 2018) == real(rules, 2018)
    assert real(system("uk-2016"), 2018) == pytest.approx(11_000 * GROWTH**2)
