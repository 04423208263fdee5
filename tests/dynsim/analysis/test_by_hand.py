"""A costing's sums over years, its errors and its welfare measures, in the awkward economy."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from dynsim.analysis import lump_sums, mechanical, welfare
from dynsim.analysis.balance import Trial, search
from dynsim.analysis.costing import Revenue, first_year, is_noise, with_verdict
from dynsim.analysis.imputation_error import ImputationError
from dynsim.analysis.lives import Lives, Period
from dynsim.analysis.sampling_error import SamplingError
from dynsim.analysis.sources import by_source, variance_by_source
from dynsim.analysis.taxable_income import with_incomes
from dynsim.analysis.yearly import YearEffects
from dynsim.policy.supplements.settings import BalanceSettings
from dynsim.scenario.settings import CostingSettings
from taxdb.tables import unit_columns
from tests.dynsim import awkward
from tests.dynsim.analysis.test_statistics import columns
from tests.dynsim.awkward import YEAR, prices, wages

UNBALANCED = SamplingError(np.arange(2), np.arange(2), np.zeros((2, 0)), np.inf)


def revenue(effects, errors=3.0):
    """The years from 2032, with a GDP of 1,000 that grows by 100 a year. Two draws share each effect."""
    years = range(YEAR, YEAR + len(effects))
    gdp = 1000 + 100 * np.arange(len(years))
    summary = pd.DataFrame({"year": years, "gdp": gdp, "private_income": gdp / 2})
    base = SimpleNamespace(
        summary=summary, years=years, scenario=SimpleNamespace(economy=awkward.world().economy)
    )
    by_year = pd.DataFrame({"effect": effects, "imputation_error": errors, "units": 9}, years)
    by_draw = {year: {"effect": np.full(2, effect / 2)} for year, effect in zip(years, effects, strict=True)}
    return Revenue(base, by_year, by_draw, UNBALANCED)


def test_a_scorecard_is_in_cash_and_a_present_value_is_discounted_to_the_reforms_start():
    effects = [0, 10, 20, 30, 40, 50, 60, 80]
    tables = revenue(effects).tables(2033, CostingSettings(budget_years=2, discount_rate=0.1))
    cash = [10 * prices(2033), 20 * prices(2034)]
    assert tables["scorecard"]["effect"].tolist() == pytest.approx([*cash, sum(cash)])
    assert tables["scorecard"]["share_of_gdp"][2] == pytest.approx((10 + 20 * 1.04) / (1100 + 1200 * 1.04))
    present_value = sum(effect / 1.1**wait for wait, effect in enumerate(effects[1:]))
    assert tables["present_value"]["effect"].item() == pytest.approx(present_value)

    long_run = tables["costing"].iloc[-1]
    assert long_run[["first_year", "last_year", "effect", "imputation_error"]].tolist() == [2038, 2039, 70, 3]
    assert long_run["share_of_income"] == pytest.approx(70 / 825)
    # Two equal draws have two degrees of freedom, for which Student's t is 4.3027.
    assert long_run["effect_high"] - 70 == pytest.approx(4.3027 * np.hypot(35, 35), rel=1e-4)


def test_what_one_reform_adds_to_another_has_both_their_errors():
    added = revenue([10, 30], errors=3.0).less(revenue([4, 5], errors=4.0))
    assert added.by_year[["effect", "imputation_error"]].to_numpy().tolist() == [[6, 5], [25, 5]]
    assert added.by_draw[YEAR + 1]["effect"].tolist() == [12.5, 12.5]


def test_a_reform_starts_when_policy_differs_by_more_than_the_databases_noise():
    budget = pd.DataFrame({"year": range(2032, 2036), "base": [1e6, 1e6, 1e6, 4e6]})
    budget = budget.assign(mechanical=[0, -9, 11, 400], effect=[5, 0, 0, 0])
    assert first_year(budget, is_noisy=False) == 2033
    assert first_year(budget, is_noisy=True) == 2034
    assert first_year(budget.assign(mechanical=0), is_noisy=False) == 2032
    assert first_year(budget.assign(mechanical=0, effect=0), is_noisy=False) is None


def test_an_effect_is_judged_against_its_errors():
    table = pd.DataFrame({"mechanical": [-5, 5, np.nan], "effect": [1, 9, -9], "imputation_error": [4, 6, 6]})
    assert with_verdict(table)["too_small_to_tell"].tolist() == [False, True, False]
    intervals = pd.DataFrame({"effect_low": [-2, -0.5, 0.5, 0], "effect_high": [-1, 0.5, 2, 0]})
    assert is_noise(intervals, "effect").tolist() == [False, True, False, False]


def test_imputations_errors_add_in_squares_and_are_interpolated_between_years():
    """In 2030 the error for each unit is the root of 2² + 3² + 12²/4, or 7. By 2034 it is 11."""
    checks = pd.DataFrame({"year": [2030, 2034], "programme": "tax", "mean_error": [2, -11]})
    checks = checks.assign(standard_error=[3, np.nan], spread=[12, 0])
    units = {"weight": np.array([10, 20, 30, 40])}
    margins = ImputationError((checks, checks)).margins(units, 2031, ["tax", "credit"])
    assert margins == pytest.approx({"tax": 1.96 * np.sqrt(2) * 8 * 100, "credit": 0})


def test_what_a_sample_was_balanced_on_counts_only_as_far_as_its_pool_is_finite():
    """The amounts are 5 ± 2. Their mean explains 100 of the 116 of their squares, and the pool is tenfold."""
    sampling = SamplingError(np.arange(4), np.arange(4), np.full((4, 1), 0.5), 10)
    amounts = np.array([[3.0], [7], [3], [7]])
    # Satterthwaite's degrees of freedom are 116² / 4,964, or 2.711, for which Student's t is 3.383.
    assert sampling.half_widths(amounts)[0] == pytest.approx(3.383 * np.sqrt(16 * 4 / 3 + 10), rel=1e-3)


def test_each_sources_share_of_the_spread_of_a_costing():
    def pairs(effects):
        def run(tax, credit):
            summary = pd.DataFrame({"year": [2032, 2033], "tax": [0, 2 * tax], "credit": credit})
            return SimpleNamespace(summary=summary, signs={"tax": -1, "credit": 1}, scenario=scenario)

        return {seed: (run(seed, 7), run(seed + effect + 3, 10)) for seed, effect in enumerate(effects)}

    scenario = awkward.inputs().scenario
    table = by_source(pairs([0, 5, 10]), {"sample": pairs([0, 2, 4])}, [(2032, 2033)]).set_index("source")
    assert table["standard_deviation"].to_dict() == pytest.approx({"sample": 3, "chance": 4})
    assert table["share"].to_dict() == pytest.approx({"sample": 9 / 25, "chance": 16 / 25})


def test_a_search_that_overshoots_stays_between_its_trials():
    tried = []

    def attempt(value, _):
        tried.append(value)
        return Trial(value, min(value, 4.5) - 4, 200, slope=0.5)

    solved = search(attempt, 1, BalanceSettings(solve="levy.rate"))
    # The second and third have the same surplus, so the fourth is halfway back to the first.
    assert tried[:4] == pytest.approx([1, 7, 43 / 7, 25 / 7])
    assert (solved.trials, solved.value) == (len(tried), pytest.approx(4, abs=0.2))


def test_a_response_moves_an_incomes_parts_and_totals_but_no_loss():
    units = {"adults": [2, 2], "earnings_1": [100, -50], "earnings_2": [200, 80], "self_employed_1": [1, 1]}
    units = unit_columns(units | {"investment_income": [40, 0], "dividend_income": [30, 0]})
    changed = with_incomes(units, {"earnings_1": 0.9, "earnings_2": 1.5, "dividend_income": 0.5})
    assert changed["private_income"] == pytest.approx([90 + 300 + 25, -50 + 120])
    assert changed["self_employment_income"] == pytest.approx([90, -50])
    assert changed["investment_income"] == pytest.approx([25, 0])


def test_a_life_is_at_the_first_years_wages_and_shares_a_couples_taxes():
    years = range(YEAR, YEAR + 2)
    lives = Lives(Period(years, {year: wages(year) / wages(YEAR) for year in years}, [], None))
    for later, year in enumerate(years):
        units = columns(unit_id=[5, 1], adults=[1, 2], equivalence_scale=[1, 1.8])
        amounts = columns(private_income=[0, 900], disposable_income=[70, 720], net_tax=[-70, 180])
        units |= {name: values * 1.023**later for name, values in amounts.items()}
        people = columns(person_id=[1, 2, 3, 5], unit_id=[1, 1, 1, 5], weight=[3, 3, 3, 1])
        people |= columns(
            age=np.add([33, 52, 9, 40], later), adult=[True, True, False, True], sex=["male"] * 4
        )
        lives.add(year, units, people, {"revenue": np.array([1.0, 10])})
    table = lives.table()
    assert table["disposable_income"].tolist() == pytest.approx([800, 800, 0, 140])
    assert table["net_tax"].tolist() == pytest.approx([180, 180, 0, -140])
    assert table["received"].tolist() == pytest.approx([0, 0, 0, 140])
    assert table["revenue"].tolist() == pytest.approx([10, 10, 0, 2])
    assert table["early_income"].tolist() == pytest.approx([800, 0, 0, 0])
    assert table["late_income"].tolist() == pytest.approx([0, 800, 0, 0])


class Untaxed:
    def assess(self, units, year, detail=False):
        return {"disposable_income": units["private_income"]}


def test_lump_sums_go_by_each_partners_own_age_and_later_follow_wages():
    amounts = np.outer([1.0, 10.0], np.arange(len(lump_sums.AGES)))
    policy = lump_sums.LumpSums(Untaxed(), amounts, YEAR, awkward.world().economy)
    units = columns(age=[30, 61], age_2=[44, np.nan], private_income=[1000, 0])
    paid = [policy.assess(units, year)["disposable_income"] - [1000, 0] for year in (2032, 2033, 2035)]
    np.testing.assert_allclose(paid, np.outer([1, 10, 10 * 1.023**2], [74, 61]))


def test_the_mean_gain_of_an_age_counts_both_partners_by_weight():
    units = columns(age=[30, 40, 50], age_2=[40, np.nan, np.nan], weight=[1, 3, 2])
    by_age = lump_sums._by_age(units, np.array([100.0, 20, 60]))
    assert by_age[[20, 30, 35, 40, 50]] == pytest.approx([100, 100, 70, 40, 60])


def test_a_service_counts_in_welfare_only_as_far_as_behaviour_changes_its_cost():
    base, reform, unresponsive = (
        columns(weight=[2], tax=[tax], care=[care]) for tax, care in ((100, 10), (120, 47), (130, 40))
    )
    effects = welfare.revenue_effects(
        (base, reform, unresponsive), {"tax": 1, "care": -1}, {"tax": -1, "care": 0}
    )
    assert (effects["net_revenue"].item(), effects["mechanical_revenue"].item()) == (20 - 7, 30)


def test_deadweight_loss_and_the_value_of_public_funds(monkeypatch):
    """A couple of weight 1 and a single adult of weight 2 each stand for two adults."""
    people = columns(person_id=[1, 2, 3, 4], unit_id=[1, 1, 1, 4], age=[72, 65, 9, 75], weight=[1, 1, 1, 2])
    monkeypatch.setattr(welfare, "people_in", lambda *_: people | {"adult": people["age"] > 17})
    variations = pd.DataFrame({"unit_id": [4, 1], "adults": [1, 2]})
    variations = variations.assign(equivalent_variation=[-50, -3_900], lump_sum_variation=[-100, -3_400])
    lives = pd.DataFrame({"born": YEAR - people["age"], "weight": people["weight"]}, people["person_id"])
    lives = lives.assign(net_revenue=[1_500, 1_100, 0, 100], mechanical_revenue=[2_000, 1_600, 0, 100])
    lives = lives.assign(to_the_end=True, disposable_income=[30, 20, 0, 10], years=1)
    scenario = SimpleNamespace(economy=SimpleNamespace(typical_spending=20_000))
    base = SimpleNamespace(years=range(YEAR, YEAR + 6), scenario=scenario)
    table = welfare.welfare_of(variations, base, SimpleNamespace(table=lambda: lives)).set_index(
        ["by", "group"]
    )
    assert table.loc["all", "all"].to_dict() == pytest.approx(
        {
            **{"people": 4, "equivalent_variation": -1_000, "better_off": 0, "worse_off": 0.5},
            **{"net_revenue": 700, "lost_to_behaviour": 950 - 700, "timing": 900 - 950},
            **{"deadweight_loss": 1_000 - 650, "insurance": 1_000 - 900, "insurance_and_timing": 1_000 - 950},
            **{"marginal_value_of_public_funds": 1_000 / 650, "marginal_value_at_face_value": 950 / 700},
        }
    )
    assert table.loc["age", "people"].to_dict() == {"60 to 69": 1, "70 and over": 3}


def test_a_memo_item_is_in_no_total_of_the_budget():
    base = columns(unit_id=[0, 1], weight=[1, 3], disposable_income=[9, 9], tax=[50, 10], credit=[0, 5])
    base |= columns(memo=[7, 7])
    after = base | columns(tax=[54, 11], credit=[2, 5], memo=[8, 8])
    signs = {"tax": 1, "credit": -1, "memo": 0}
    budget = YearEffects(YEAR, base, after, None, None, signs, UNBALANCED).budget().set_index("programme")
    totals = budget.loc[["total_revenue", "total_spending", "net_revenue", "memo"], ["base", "mechanical"]]
    assert totals.to_numpy().tolist() == [[80, 7], [15, 2], [65, 5], [28, 4]]


def test_how_far_a_policy_is_from_what_a_run_recorded_is_a_share_of_income(monkeypatch):
    units = columns(weight=[1, 3], private_income=[140, -80], disposable_income=[100, -100])
    monkeypatch.setattr(mechanical, "units_in", lambda *_: units)
    run = SimpleNamespace(years=[YEAR], signs={})
    assert mechanical._reproduction(run, Untaxed()) == (False, pytest.approx((40 + 3 * 20) / 400))


def test_chance_has_no_share_where_the_sources_explain_more_than_all():
    assert variance_by_source(pd.Series([0, 1, 2]), {"sample": pd.Series([0, -1, -2])}) == {
        "sample": 4,
        "chance": 0,
    }
