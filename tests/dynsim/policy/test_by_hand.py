"""Formulas, checks, extra donors and borrowed columns, in the awkward economy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dynsim.policy import donors as extra
from dynsim.policy.checks import check_rows, income_warnings, typical_changes
from dynsim.policy.databases import Builder
from dynsim.policy.hot_deck import HotDeck
from dynsim.policy.loading import load_law
from dynsim.policy.settings import TransfersSettings
from dynsim.policy.steps import law_steps
from dynsim.policy.supplements.formulas import FormulaRule
from dynsim.policy.supplements.settings import SupplementSettings
from dynsim.policy.tables import representative, take
from taxdb.tables import unit_columns
from taxdb.tables.columns import INCOME_PARTS
from tests.dynsim import awkward
from tests.dynsim.awkward import YEAR, prices, wages

OWN_LAW = TransfersSettings(calculator=f"{awkward.LAW}:law")


@pytest.mark.parametrize(
    ("index", "level"),
    [("cash", 1.0), ("prices", 1.04**3), ("earnings", (1.04 * 1.023) ** 3)],
)
def test_a_formulas_amounts_are_in_the_cash_of_their_year_and_follow_their_index(index, level):
    terms = {"start_year": 2034, "end_year": 2036, "phase_in": 4, "cash_year": 2033, "index": index}
    settings = SupplementSettings(formula="500 * children + 0.1 * rent", kind="benefit", **terms)
    rule = FormulaRule(settings, awkward.context().money, YEAR)
    units = unit_columns({"age": [40], "children_under_5": [1], "children_5_plus": [2], "rent": [8_000]})
    assert rule(units, 2036) == pytest.approx(0.75 * (1_500 * level / prices(2036) + 800))
    assert rule(units, 2033) == rule(units, 2037) == 0


@pytest.mark.parametrize(("carry_forward", "growth"), [("wages", 1.023**3), ("prices", 1.0)])
def test_a_law_in_cash_is_asked_in_cash_and_carried_past_its_last_year(carry_forward, growth):
    law = load_law(OWN_LAW.model_copy(update={"carry_forward": carry_forward}), awkward.context())
    units = unit_columns({"adults": [2], "age": [40], "age_2": [51], "earnings_2": [90_000]})
    for year, allowance in (2033, 24_000 * 1.05 / prices(2033)), (2037, 22_050 / prices(2034) * growth):
        assert law.assess(units, year, detail=True)["income_tax"] == pytest.approx(
            0.25 * (90_000 - 2 * allowance)
        )


def test_donors_grow_with_wages_and_their_answers_come_back_at_the_first_years():
    builder = Builder(OWN_LAW, awkward.context())
    law = load_law(OWN_LAW, awkward.context())
    growth = wages(2034) / wages(YEAR)
    pay = builder.donors["private_income"]
    tax = 0.25 * np.maximum(growth * pay - builder.donors["adults"] * 22_050 / prices(2034), 0)
    table = builder.tables(law, [builder.donors], [2034])[2034]
    np.testing.assert_allclose(table[["private_income", "income_tax"]].T, [growth * pay, tax], atol=1e-6)
    answers = builder.answers(law, builder.donors, 2034, detail=True)
    np.testing.assert_allclose(answers["income_tax"], tax / growth, atol=1e-6)


def test_a_check_counts_a_family_once_and_allows_for_a_mistake_that_it_has_not_seen():
    """The errors are 800, 0 and -200, at shares of 1/4, 1/4 and 1/2. The first two are one family's."""
    units = {"unit_id": np.array([7, 7, 2]), "weight": np.array([1, 1, 2])}
    true = {"credit": np.array([0.0, 400, 600]), "tax": np.full(3, 1_000.0)}
    imputed = true | {"credit": np.array([800.0, 400, 400])}
    rows = check_rows("change", 2032, imputed, true, units, {"credit": -1, "tax": 1}, {"credit": 600})
    rows = pd.DataFrame(rows).set_index("programme").drop(columns=["of", "year"])
    assert rows.loc["credit"].to_dict() == pytest.approx(
        {
            **{"true_mean": 400, "mean_error": 100, "mean_absolute_error": 300},
            "spread": np.sqrt(3 * (175**2 + 25**2 + 150**2 + 200**2)),
            "standard_error": np.sqrt(150**2 + 150**2 + 200**2),
            **{"true_caseload": 0.75, "caseload_error": 0.25, "caseload_standard_error": 0.25},
        }
    )
    assert rows.loc["net_revenue", ["true_mean", "mean_error"]].tolist() == [600, -100]


def test_a_typical_change_is_among_the_weighted_donors_if_it_reaches_any():
    before = pd.DataFrame({"weight": [1, 3, 2, 1], "coverage_only": [0, 0, 0, 1]})
    before = before.assign(disposable_income=50.0, tax=20.0, credit=0.0)
    after = before.assign(tax=[620.0, 20, -380, 9_000], credit=[0, 0, 0, 700.0])
    sizes = typical_changes(before, after, {"tax": 1, "credit": -1})
    expected = {"tax": np.sqrt((300**2 + 400**2) / 2), "credit": 700, "disposable_income": 0}
    assert {name: sizes[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bias", "error", "words"),
    [(-300, 400, ["out by -1.5% in 2040"]), (150, 1_200, ["by 6% on average in 2040"]), (150, 900, [])],
)
def test_databases_that_miss_incomes_are_warned_of(bias, error, words):
    checks = pd.DataFrame({"of": "level", "programme": "disposable_income", "year": [2032, 2040, 2040]})
    checks = checks.assign(true_mean=20_000, mean_error=[10, bias, 9e3], mean_absolute_error=[20, error, 9e3])
    checks.loc[2, "of"] = "change"
    for expected, message in zip(words, income_warnings(checks), strict=True):
        assert expected in message


def test_a_sample_of_donors_keeps_the_totals_of_unequal_weights():
    units = unit_columns(awkward.table(4_000).drop(columns=["sex_1", "sex_2"]))
    donors = representative(units, 1_000)
    assert 900 < len(donors["weight"]) <= 1_000
    for name in ("adults", "private_income"):
        assert donors["weight"] @ donors[name] == pytest.approx(units["weight"] @ units[name], rel=0.01)


def test_a_neighbours_amounts_are_nudged_and_still_add_up():
    units = awkward.context().cross_section
    near = extra.neighbours(units, 10 * len(units["age"]))
    own = take(units, np.arange(len(units["age"])).repeat(10))
    earns = own["earnings_1"] > 0
    logs = np.log(near["earnings_1"][earns] / own["earnings_1"][earns])
    assert [logs.mean(), logs.std()] == pytest.approx([0, 0.25], abs=0.02)
    assert (near["state_pension_1"][own["state_pension_1"] > 0] == 0).mean() == pytest.approx(0.2, abs=0.05)
    assert near["private_income"] == pytest.approx(sum(near[name] for name in INCOME_PARTS))
    profits = sum(near[f"self_employed_{k}"] * near[f"earnings_{k}"] for k in "12")
    assert near["self_employment_income"] == pytest.approx(profits)
    pay, own_pay = (each["earnings_1"] + each["earnings_2"] for each in (near, own))
    assert near["pension_contributions"] * own_pay == pytest.approx(own["pension_contributions"] * pay)


def test_donors_who_wait_for_a_pension_are_aged_to_just_under_the_later_pension_age():
    context = replace(awkward.context(), pension_age=lambda year: 67 if year < 2036 else 70)
    settings = TransfersSettings()
    aged = extra.short_of_a_later_pension_age(Builder(settings, context), load_law(settings, context))
    before = pd.DataFrame(context.cross_section).set_index("unit_id")
    waits = {
        age: before[age].between(60, 67) & (before[pension] == 0)
        for age, pension in (("age", "state_pension_1"), ("age_2", "state_pension_2"))
    }
    assert set(aged["unit_id"]) == set(before.index[waits["age"] | waits["age_2"]])
    for age, is_waiting in waits.items():
        moved = is_waiting[aged["unit_id"]].to_numpy()
        assert set(aged[age][moved]) == {67, 68, 69}
        np.testing.assert_array_equal(aged[age][~moved], before[age][aged["unit_id"]][~moved])


def test_a_quarter_of_pensioners_are_copied_with_an_undrawn_pot_and_they_are_the_poorer():
    context = replace(awkward.context(), pension_age=lambda year: 67)
    units = pd.DataFrame(context.cross_section)
    pensioners = units.query("age >= 67 or age_2 >= 67")
    copies = pd.DataFrame(extra.with_undrawn_pots(Builder(TransfersSettings(), context)))
    assert len(copies) == len(pensioners) // 4
    assert set(copies["unit_id"]) < set(pensioners["unit_id"])
    assert copies["private_income"].mean() < pensioners["private_income"].mean() / 2
    assert 0.25 < copies["notional_pension_income"].max() / units["private_income"].mean() < 0.35


def test_a_borrowed_amount_grows_with_wages_and_with_income_up_to_twice():
    """There is one lender of each kind, so a unit's kind says whose it borrows."""
    kinds = {"adults": [1, 2, 2, 1], "age": [30, 30, 30, 70], "children_5_plus": [0, 0, 1, 0]}
    lent = {"deductible_interest": [100, 200, 300, 400], "dividend_share": [0.1, 0.2, 0.3, 0.4]}
    deck = HotDeck.of(
        unit_columns(kinds | lent | {"unit_id": [4, 3, 2, 1], "earnings_1": [1e4, 1e4, 1e4, 0]})
    )
    units = unit_columns(kinds | {"unit_id": [11, 12, 13, 14], "earnings_1": [18_000, 90_000, 1_000, 5_000]})
    filled = deck.filled(units, 1.5)
    assert filled["deductible_interest"] == pytest.approx([180, 200 * 1.5 * 2, 300 * 1.5 / 2, 400 * 1.5])
    assert filled["dividend_share"] == pytest.approx(lent["dividend_share"])


def test_a_sample_of_donors_takes_every_other_unit_of_each_kind_of_family():
    """By income the two kinds alternate, so a sample that ignored children would hold only one kind."""
    size = 40
    units = {"unit_id": np.arange(size), "age": np.full(size, 40), "weight": np.full(size, 3.0)}
    units |= {"children_5_plus": np.arange(size) % 2, "earnings_1": np.full(size, 20_000)}
    donors = representative(unit_columns(units), size // 2)
    assert np.bincount(donors["children_5_plus"].astype(int), donors["weight"]).tolist() == [60, 60]


def test_a_step_in_a_law_moves_incomes_by_a_fifth_of_one_per_cent():
    class Law:
        def assess(self, units, year):
            kept = 1 - 0.0015 * (year >= 2034) - 0.0025 * (year >= 2037)
            return {"disposable_income": kept * units["private_income"]}

    assert law_steps(Law(), awkward.context()) == [2037]
