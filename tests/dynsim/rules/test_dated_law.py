"""How a law that is set in cash moves over the years, and what a reform of it means."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dynsim.rules import load_system
from dynsim.rules.catalogue import find_folder
from dynsim.scenario import load_scenario
from taxdb.errors import InputError
from tests.dynsim.rules.cases import assessed, system

YEARS = range(2026, 2032)
ALLOWANCE = "income_tax.allowance"
THRESHOLDS = "income_tax.thresholds"
PENSION = "state_pension.full_rate"


def cash(law, key, year):
    return np.multiply(law.parameters(year)[key]["value"], law.price_level(year))


def path(law, key, years=YEARS):
    return [cash(law, key, year) for year in years]


def reformed(start_year, key, change, **terms):
    return load_system("uk-2026", reform={"start_year": start_year, "parameters": {key: change}} | terms)


@pytest.mark.parametrize(
    ("key", "amounts"),
    [
        # 2% of 12,570 is 251.40, and the law rounds the allowance up to ten pounds.
        (ALLOWANCE, [12_570] * 5 + [12_830]),
        # Last September's 3.5%, 3.4%, 2.0%, 2.2% and 2.0%, to the nearest five pence.
        ("child_benefit.first_child", [27.05, 28.00, 28.95, 29.55, 30.20, 30.80]),
        # Earnings of 3.9%, prices of 3.4%, and then the floor of 2.5%.
        (PENSION, [241.30, 250.70, 259.20, 265.70, 272.35, 279.15]),
        ("income_tax.trading_allowance", [1_000] + [3_000] * 5),
        ("benefit_cap.london_family", [486.98] * 6),
        ("universal_credit.new_health_element", [217.26] * 4 + [217.26 * 1.022, 217.26 * 1.022 * 1.02]),
    ],
)
def test_amounts_to_2031(key, amounts):
    assert path(system("uk-2026"), key) == pytest.approx(amounts)


def test_the_standard_allowance_rises_above_prices_and_the_health_element_makes_room():
    law = system("uk-2026")
    prices = 1.035 * 1.034 * 1.02
    assert cash(law, "universal_credit.single", 2029) == pytest.approx(424.90 * prices * 1.048 / 1.023)
    both = sum(cash(law, f"universal_credit.{name}", 2029) for name in ("young_single", "health_element"))
    assert both == pytest.approx((338.58 + 429.80) * prices, abs=0.02)


def test_each_threshold_of_a_scale_has_its_own_freeze():
    law = system("uk-2026")
    assert cash(law, THRESHOLDS, 2031) == pytest.approx([0, 38_500, 125_140])
    assert cash(law, "income_tax.scottish_thresholds", 2028)[2:4] == pytest.approx(
        [16_956 * 1.035 * 1.034, 31_092]
    )


def test_in_the_long_run_amounts_follow_earnings_and_the_pension_gains_on_them():
    law = system("uk-2026")
    earnings = 1.02 * 1.01515
    for key in ALLOWANCE, "benefit_cap.family", "universal_credit.single", "pension_credit.guarantee_single":
        assert cash(law, key, 2060) / cash(law, key, 2050) == pytest.approx(earnings**10)
    assert cash(law, PENSION, 2060) / cash(law, PENSION, 2050) == pytest.approx((earnings + 0.006) ** 10)


def test_a_choice_of_uprating_leaves_what_is_legislated():
    law = load_system("uk-2026", uprating="prices")
    assert path(law, PENSION) == pytest.approx(path(system("uk-2026"), PENSION))
    assert law.parameters(2060)[ALLOWANCE]["value"] == pytest.approx(law.parameters(2031)[ALLOWANCE]["value"])


def test_inflation_beyond_the_forecast_reaches_benefits_a_year_later():
    usual = system("uk-2026")
    prices = {year: usual.price_level(year) * (1.05 if year >= 2028 else 1) for year in range(2026, 2040)}
    law = load_system("uk-2026", prices=prices)
    key = "universal_credit.other_child"
    assert cash(law, key, 2028) == pytest.approx(cash(usual, key, 2028))
    # Prices rose by 7.2% in 2028, of which September's figure was expected to fall 0.06 short.
    assert cash(law, key, 2029) / cash(law, key, 2028) == pytest.approx(1.071)


@settings(max_examples=8)
@given(inflation=st.floats(0, 0.08), first=st.integers(2033, 2060), span=st.integers(1, 60))
def test_flat_real_wages_give_a_flat_law(inflation, first, span):
    """The triple lock is the one exception, since it ratchets."""
    years = range(2020, 2130)
    prices = {year: (1 + inflation) ** (year - 2020) for year in years}
    law = load_system("uk-2026", prices=prices, wages=dict.fromkeys(years, 1.0))
    before, after = law.parameters(first), law.parameters(first + span)
    for key in before.keys() - {PENSION, "state_pension_age", "womens_pension_age"}:
        assert after[key]["value"] == pytest.approx(before[key]["value"]), key


def test_the_profile_has_the_economy_that_the_law_expects():
    economy = load_scenario("uk-2026").economy
    years = range(2026, 2100)
    law = load_system(
        "uk-2026",
        prices={year: economy.price_level(year) for year in years},
        wages={year: economy.index(year) for year in years},
    )
    for key in ALLOWANCE, PENSION, "universal_credit.single":
        assert path(law, key, years) == pytest.approx(path(system("uk-2026"), key, years), rel=2e-4)


def test_a_reforms_amount_is_in_the_cash_of_its_first_year_and_then_moves_as_the_law_does():
    law = reformed(2027, ALLOWANCE, 15_000)
    assert path(law, ALLOWANCE) == pytest.approx([12_570] + [15_000] * 4 + [15_000 * 12_830 / 12_570])
    assert law.notes(2027) == []
    added = reformed(2029, "child_benefit.first_child", {"add": 1})
    assert cash(added, "child_benefit.first_child", 2029) == pytest.approx(30.55)


def test_a_reform_may_name_another_years_money():
    law = reformed(2027, ALLOWANCE, 15_000, price_year=2026)
    assert cash(law, ALLOWANCE, 2027) == pytest.approx(15_000 * 1.0342)


@pytest.mark.parametrize("key", [ALLOWANCE, PENSION, THRESHOLDS, "universal_credit.single"])
def test_restating_the_law_changes_nothing_in_any_year(key):
    law = reformed(2028, key, cash(system("uk-2026"), key, 2028).tolist())
    assert [year for year in range(2026, 2070, 3) if law.changes(year)] == []


def test_ending_the_triple_lock_has_no_jump():
    law = reformed(2027, PENSION, {"index": "earnings"})
    assert path(law, PENSION, [2027, 2028, 2029]) == pytest.approx(
        [250.70, 250.70 * 1.033, 250.70 * 1.033 * 1.021]
    )


def test_a_new_index_ends_a_freeze_for_good():
    law = reformed(2027, ALLOWANCE, {"index": "prices"})
    assert cash(law, ALLOWANCE, 2031) == pytest.approx(12_570 * 1.034 * 1.02 * 1.022 * 1.02)


def test_a_new_band_is_uprated_with_its_neighbour_and_leaves_the_rates_on_savings():
    scale = {THRESHOLDS: [0, 2_000, 37_700, 125_140], "income_tax.rates": [0.1, 0.2, 0.4, 0.45]}
    law = load_system("uk-2026", reform={"start_year": 2026, "parameters": scale})
    assert cash(law, THRESHOLDS, 2031) == pytest.approx([0, 2_000 * 385 / 377, 38_500, 125_140])
    results = assessed(law, earnings_1=30_000, investment_income=3_000)
    assert results["income_tax"] == pytest.approx(3_486 - 200 + 400)


def test_rates_with_no_thresholds_of_their_own_have_named_bands():
    law = reformed(2026, "income_tax.savings_rates.higher", {"add": 0.01})
    assert law.parameters(2027)["income_tax.savings_rates"]["value"] == pytest.approx([0.24, 0.45, 0.49])
    with pytest.raises(InputError, match="a rate for each of: basic, higher, additional"):
        reformed(2026, "income_tax.savings_rates", [0.2, 0.4])


def test_a_value_that_replaces_a_later_one_says_so():
    (note,) = reformed(2026, "income_tax.trading_allowance", 2_000).notes(2026)
    assert "replaces the law's 3,000 from 2027" in note


def test_what_is_only_announced_is_marked():
    notes = {key: entry["note"] for key, entry in system("uk-2026").parameters().items()}
    assert "announced and not yet law" in notes["income_tax.savings_rates"]
    assert "announced" not in notes[ALLOWANCE]


@pytest.fixture
def with_a_budget(tmp_path):
    def load(old, new):
        folder = shutil.copytree(find_folder("uk-2026"), tmp_path / "budget")
        text = (folder / "parameters.toml").read_text("utf-8")
        (folder / "parameters.toml").write_text(text.replace(old, new, 1), "utf-8")
        return load_system(folder)

    return load


def test_a_new_budget_is_a_change_of_data(with_a_budget):
    law = with_a_budget(
        "value = 12570,", 'value = 12570, changes = [{ year = 2029, value = 13000, source = "hmrc" }],'
    )
    assert path(law, ALLOWANCE) == pytest.approx([12_570] * 3 + [13_000] * 2 + [13_260])
    assert 2029 in law.timetable_years


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ('changes = [{ year = 2040, value = 13000, source = "hmrc" }],', "Give a year from 2027 to 2031"),
        ('changes = [{ year = 2029, value = 13000, source = "hmr" }],', "Did you mean 'hmrc'"),
        ('changes = [{ year = 2029, value = [1, 2], source = "hmrc" }],', "has another form"),
        ("timetable = { 2029 = 13000 },", "as changes, in cash"),
    ],
)
def test_a_mistake_in_a_dated_value_is_named(with_a_budget, new, message):
    with pytest.raises(InputError, match=message):
        with_a_budget("value = 12570,", f"value = 12570, {new}")
