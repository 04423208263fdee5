import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BarycentricInterpolator

from dynsim.behaviour.lifecycle import solver
from dynsim.behaviour.lifecycle.axes import Axes, interpolation
from dynsim.behaviour.lifecycle.expectations import Between, Opening, child_transitions, expect
from dynsim.behaviour.lifecycle.solver import Solution, step_back
from dynsim.behaviour.lifecycle.states import (
    COUPLE,
    KIND_OF_ADULTS,
    MAN,
    MORE_YOUNG,
    NO_CHILD,
    ONE_AT_SCHOOL,
    WOMAN,
)
from dynsim.behaviour.lifecycle.utility import value_of
from dynsim.profiles.wages import lasting_spread
from taxdb.tables import unit_columns
from tests.dynsim.projections import BARE, TINY_GRIDS, inputs, project

YEAR = 2017
PLAIN = BARE | {"behaviour__model": "lifecycle", "end_year": YEAR, "behaviour__last_planned_year": YEAR}
PLAIN |= {"economy__minimum_wage": {18: 0}, "economy__pareto_share": 0, "economy__passing_wage_risk": 0}


@pytest.fixture(scope="module")
def problem():
    return inputs(**PLAIN).problem


@pytest.fixture(scope="module")
def solution(problem):
    return Solution.of(problem)


def table_of(problem, solution, age):
    start, stop = problem.states.first_rows[age : age + 2]
    return solution.equivalents[0, start:stop].reshape(problem.states.axes(age).shape)


def slow_value(problem, solution, age, kind, children, renter, wage, pension, opening):
    """An undrawn state's value with every offer, from the formulas in docs/life-cycle.md and a search."""
    world, states, tastes = problem.world, problem.states, problem.preferences
    economy, gamma, rho = world.economy, tastes.risk_aversion, 1 - 1 / tastes.elasticity
    female = np.array([False, True] if kind == COUPLE else [kind == WOMAN])
    adults, ages = len(female), {NO_CHILD: [], ONE_AT_SCHOOL: [11], MORE_YOUNG: [6, 2]}[children]
    scale, growth = 0.5 + 0.5 * adults + 0.3 * len(ages), 1 + economy.wage_growth
    spread = np.sqrt(economy.entry_wage_spread**2 + (age - 18) * economy.wage_risk**2)
    wages = world.wages.typical(female, np.array(age)) * np.exp(spread * states.z_scores[wage])
    grid, pots = (
        growth * states.wealth(solution.limits[0, age]),
        states.pension[pension] * adults * wages / wages.sum(),
    )
    price, next_price = (
        economy.annuity_prices(world.demography.mortality, YEAR + k)[age + k] for k in (0, 1)
    )
    rent, savings = renter * economy.rent * scale**0.7, opening * adults
    cover = world.processes[
        [type(each).__name__ for each in world.processes].index("PrivatePensions")
    ].covered_share

    def option(hours, pays_in, draws):
        earnings = wages * hours * 52
        lump_sums = draws * np.minimum(pots / 4, 250_000)
        childcare = economy.childcare * sum(1 if a < 5 else 0.2 for a in ages) * hours.min() / 40
        unit = {"adults": adults, "married": adults - 1, "age": age, "age_2": age if adults == 2 else np.nan}
        unit |= {f"child_age_{k + 1}": a for k, a in enumerate(ages)} | {"rent": rent, "childcare": childcare}
        for k in range(adults):
            unit |= {
                f"hours_{k + 1}": hours[k],
                f"earnings_{k + 1}": earnings[k],
                f"female_{k + 1}": female[k],
            }
            unit[f"pension_income_{k + 1}"] = draws * (pots[k] - lump_sums[k]) / price
        unit |= {"savings": max(savings, 0), "investment_income": 0.0152 * max(savings, 0)}
        unit["notional_pension_income"] = (age >= 65 and not draws) * pots.sum() / price
        unit |= {"council_tax": economy.council_tax * scale**0.7}
        unit["pension_contributions"] = paid = (
            pays_in * cover * economy.employee_contribution * earnings.sum()
        )
        table = unit_columns({name: np.array([value], float) for name, value in unit.items()})
        interest = max(-savings, 0) * (0.084 + 0.07 * min(-opening / 10_000, 1))
        cash = savings + lump_sums.sum() + problem.transfers.assess(table, YEAR)["disposable_income"][0]
        cash = max((cash - rent - childcare - paid - interest) / adults, grid[0] + 1_500 * scale / adults)

        paid_in = paid * (1 + economy.employer_contribution / economy.employee_contribution)
        capital = (pots - lump_sums).sum() * next_price / price if draws else (pots.sum() + paid_in) * 1.035
        works = 2 * kind + (hours > 0) @ [1, 2][:adults]
        rows = table_of(problem, solution, age)[works, children, renter, int(draws), wage].astype(float)
        cubic = BarycentricInterpolator(np.sqrt(states.pension + 30_000), rows)
        row = cubic(np.sqrt(capital / adults / growth + 30_000))
        time = (
            0.4
            * np.where(female, tastes.female_time_cost, 1)
            * (1 + tastes.ageing_time_cost * max(age - 50, 0) / 10)
        )
        time = time * (1 + tastes.young_child_time_cost * (female & (children == MORE_YOUNG)))
        part = np.where(female, tastes.female_part_time_cost, tastes.male_part_time_cost) * 16 / 20
        leisure = np.mean(1 - np.minimum(time * np.select([hours == 16, hours == 40], [part, 1]), 0.95))
        alpha = (tastes.couple_leisure_weight if adults == 2 else tastes.single_leisure_weight) ** (
            1 / tastes.elasticity
        )
        closing = np.union1d(grid[grid < cash], np.linspace(grid[0], cash - 1, 20_000))
        spending = (cash - closing) * adults / scale / 20_000
        now = ((spending**rho + alpha * leisure**rho) / (1 + alpha)) ** (1 / rho)
        later = solution.horizons[0, age, kind] * np.interp(closing, grid, row) ** (1 - gamma)
        return ((now ** (1 - gamma) + later) / (1 - gamma)).max()

    actions = [(0, 0), (1, 0)] + [(0, 1)] * (age >= 55)
    return max(
        option(np.array(hours), *action)
        for hours in itertools.product((0, 16, 40), repeat=adults)
        for action in actions
        if action[1] or any(hours) or age < 60
    )


@pytest.mark.parametrize(
    ("age", "kind", "children", "renter", "wage", "pension", "node"),
    [
        (30, WOMAN, MORE_YOUNG, 1, 0, 0, 0),
        (30, COUPLE, MORE_YOUNG, 1, 1, 1, 3),
        (45, MAN, NO_CHILD, 0, 2, 2, 7),
        (58, COUPLE, ONE_AT_SCHOOL, 0, 1, 2, 4),
        (66, WOMAN, NO_CHILD, 1, 0, 1, 2),
    ],
)
def test_an_age_matches_a_slow_search_on_the_uk_rules(
    problem, solution, age, kind, children, renter, wage, pension, node
):
    opening = step_back(problem, solution, age, YEAR)
    value = opening.values[(1, 3, 7)[kind], children, renter, 0, wage, pension, node]
    wealth = problem.states.wealth(opening.borrowing_limit)[node]
    slow = slow_value(problem, solution, age, kind, children, renter, wage, pension, wealth)
    assert value == pytest.approx(slow, rel=1e-5)


def closing_values(problem, age, values, horizon=4.0):
    closing = expect(problem, age, YEAR + 1, Opening(values.copy(), np.full(3, horizon), 1000.0))
    horizons = problem.states.axes(age).spread("adults", closing.horizon[KIND_OF_ADULTS])
    return value_of(closing.equivalents.astype(float), problem.preferences.risk_aversion, horizons)


@pytest.mark.parametrize("age", [25, 54, 64, 74, 90])
def test_expectations_weigh_survival_and_bequests(problem, age):
    """If every future state is worth the same, only death can change the value."""
    found = closing_values(problem, age, np.full(problem.states.axes(age + 1).shape, -7.0))
    his, hers = (problem.world.demography.mortality.at(YEAR, age, sex) for sex in (False, True))
    tastes, wealth = problem.preferences, problem.states.wealth(1000.0)
    for place, dies, adults in ((0, his, 1), (3, hers, 1), (5, his * hers, 2)):
        estate = (adults * np.maximum(wealth, 0) + tastes.bequest_shift) / 20_000
        expected = tastes.discount_factor * (
            (1 - dies) * -7 + dies * tastes.bequest_weight * estate**-0.55 / -0.55
        )
        np.testing.assert_allclose(
            found[place, ..., 0, :], np.broadcast_to(expected, found[place, ..., 0, :].shape), rtol=1e-6
        )


def test_people_plan_on_the_processes_rates_of_partnering_and_birth(problem):
    opening, rates = np.full(problem.states.axes(30).shape, -7.0), problem.world.demography
    before = closing_values(problem, 29, opening)
    opening[KIND_OF_ADULTS == COUPLE, NO_CHILD + 1 :] += 1
    gain = (closing_values(problem, 29, opening) - before)[2:4, NO_CHILD]
    chance = (
        (1 - rates.mortality.at(YEAR, 29, True))
        * rates.partnership.at(YEAR + 1, 30)
        * rates.birth_rates(YEAR + 1)[1, 30]
    )
    np.testing.assert_allclose(gain, problem.preferences.discount_factor * chance, rtol=2e-4)


def test_people_plan_on_keeping_a_job_more_often_than_finding_one():
    settings = {
        "economy__male_offers": {18: 0.8},
        "economy__female_offers": {18: 0.5},
        "economy__job_persistence": {18: 0.6},
    }
    problem = inputs(**PLAIN | settings).problem
    both_offered = np.zeros(problem.states.axes(41).shape)
    both_offered[[1, 7]] = 1
    chances = Between(problem, 40, YEAR).offers(both_offered)[:, 0, 0, 0, 0, 0, 0]
    np.testing.assert_allclose(chances, [0.32, 0.92, 0, 0, 0.32 * 0.2, 0.92 * 0.2, 0.32 * 0.8, 0.92 * 0.8])


def test_wage_risk_lowers_values_as_for_a_lognormal(problem):
    """With CRRA utility of a lognormal, the certainty equivalent has a closed form."""
    economy, axes = problem.world.economy, problem.states.axes(40)
    now, then = (problem.states.z_scores * lasting_spread(economy, np.asarray(age)) for age in (40, 41))
    logs = Between(problem, 40, YEAR).wages(np.zeros(axes.shape) + axes.spread("wage", 0.7 * then))
    for place, adults in ((0, 1), (7, 2)):
        np.testing.assert_allclose(
            logs[place, 0, 0, 0, :, 0, 0], 0.7 * now - 0.55 / 2 * 0.49 * economy.wage_risk**2 / adults
        )


def test_a_couple_plans_on_either_of_them_becoming_disabled():
    problem = inputs(behaviour__model="lifecycle").problem
    axes, (stays, _) = problem.states.axes(51), problem.states.foreseen["disabled"].transitions(51)[0]
    chances = Between(problem, 50, YEAR).foreseen(
        np.zeros(axes.shape) + axes.spread("disabled", np.arange(2))
    )
    np.testing.assert_allclose(chances[[0, 7], 0, 0, 0, 0, 0, 0, 0], [1 - stays, 1 - stays**2])


@pytest.mark.parametrize("states", [1, 3, 5])
def test_child_transitions_are_probabilities(states):
    moves = child_transitions(0.1, 40, states)
    assert (moves >= 0).all()
    np.testing.assert_allclose(moves.sum(axis=1), 1)


def test_named_axes_agree_with_numpy():
    rng, axes = np.random.default_rng(0), Axes({"a": 2, "b": 3, "c": 4})
    values, matrix = rng.normal(size=axes.shape), rng.normal(size=(5, 3))
    np.testing.assert_allclose(axes.apply("b", matrix, values), np.einsum("ij,ajc->aic", matrix, values))
    assert (values.reshape(-1, 4)[axes.row(a=1, b=2)] == values[1, 2]).all()


def test_interpolation_is_exact_for_a_cubic_and_straight_beyond_the_nodes():
    nodes, inside = np.array([0.0, 1, 3, 4, 8, 9]), np.linspace(0, 9, 25)
    np.testing.assert_allclose(
        interpolation(inside, nodes, 4) @ (nodes**3 - nodes), inside**3 - inside, atol=1e-9
    )
    np.testing.assert_allclose(interpolation(np.array([-1.0, 11]), nodes, 4) @ nodes**2, [-1, 81 + 2 * 17])


def test_renters_plan_on_a_smaller_budget_and_workers_on_a_larger(problem, solution):
    table = table_of(problem, solution, 40)[..., 1, :, :-2]
    assert (table[:, :, 1, ..., -1] < table[:, :, 0, ..., -1]).all()
    assert (table[1] > table[0]).all()


def test_the_borrowing_limit_is_what_a_sure_income_repays(problem):
    class SureIncome:
        def assess(self, units, year, detail=False):
            needs = 0.5 + 0.5 * units["adults"] + 0.3 * (units["children_under_5"] + units["children_5_plus"])
            return {
                "disposable_income": units["private_income"]
                + units["rent"]
                + 1_500 * needs
                + 1_000 * units["adults"]
            }

    limits = solver.solve(replace(problem, transfers=SureIncome())).limits[0]
    assert limits[39] == pytest.approx(sum(1_000 * 1.0129**k / 1.154 ** (k + 1) for k in range(25)))
    assert not limits[64:].any()


def test_solutions_depend_on_what_people_plan_on_and_nothing_else(tmp_path):
    def key(scenario="base-function", **overrides):
        return inputs(scenario, **{"population__units": 100} | overrides).problem.fingerprint

    (tmp_path / "migration.csv").write_text("year,net_migration\n2017,0\n")
    (tmp_path / "separation.csv").write_text("age,rate\n30,0.5\n")
    same = [
        key(seed=9),
        key(end_year=2050),
        key(population__units=50),
        key(demography__migration=tmp_path / "migration.csv"),
    ]
    assert set(same) == {key()}
    different = [
        key("reform-function"),
        key(transfers__state_pension_age=68),
        key(economy__pension_return=0.02),
        key(behaviour__preferences__risk_aversion=2),
        key(behaviour__grids=TINY_GRIDS | {"wage_points": 4}),
        key(demography__separation=tmp_path / "separation.csv"),
        key(health__recovery=0.2),
        key(public_pension__reform={"amount": 9000}),
    ]
    assert len({*different, key()}) == len(different) + 1


def test_a_new_seed_does_not_solve_again(monkeypatch, solution):
    monkeypatch.setattr(solver, "solve", lambda *_: pytest.fail("solved again"))
    assert (inputs(**PLAIN, seed=5).behaviour().outlook[YEAR].equivalents == solution.equivalents).all()


def test_choices_are_continuous_at_logarithmic_and_cobb_douglas_utility():
    def consumption(gamma, elasticity):
        tastes = {
            "behaviour__preferences__risk_aversion": gamma,
            "behaviour__preferences__elasticity": elasticity,
        }
        return project(**PLAIN | tastes | {"population__units": 300, "economy__rent": 0})[0].consumption

    assert (consumption(1.001, 1.001) / consumption(1.0, 1.0) - 1).abs().quantile(0.95) < 0.01


def test_people_far_beyond_the_grids_act_as_scaled_copies(tmp_path, solution):
    (tmp_path / "rich.csv").write_text(
        "adults,age,sex_1,savings\n1,80,male,4e7\n1,80,male,4e8\n1,80,male,2.5e6\n"
    )
    units = project(**PLAIN | {"population__file": tmp_path / "rich.csv", "population__units": None})[0]
    spent = units.consumption / units.wealth
    assert spent[1] == pytest.approx(spent[0], rel=0.01)
    assert spent[2] == pytest.approx(spent[0], rel=0.15)


@pytest.mark.parametrize("announced", [False, 2019])
def test_people_act_on_a_reform_from_when_they_learn_of_it(tmp_path, announced):
    """Interest is to be taxed more from 2021, as are pensions and pay."""
    (tmp_path / "later.toml").write_text(
        "start_year = 2021\n[parameters]\nincome_tax.rates = { add = 0.15 }\n"
    )
    settings = PLAIN | {"end_year": 2021, "economy__rent": 0}
    base = project(**settings)[0]
    reform = {"transfers__reform": tmp_path / "later.toml", "transfers__announced": announced}
    reformed = project(**settings, **reform)[0]
    before = base.year < (announced or 2021)
    pd.testing.assert_frame_equal(base[before], reformed[before], check_exact=True)
    spending = reformed.groupby("year").consumption.sum() / base.groupby("year").consumption.sum()
    assert spending[announced or 2021] < 0.99


@pytest.mark.slow
def test_cohorts_have_the_expected_shapes():
    grids = {"wealth_points": 14, "debt_points": 2, "pension_points": 5, "wage_points": 5, "cohort_step": 100}
    units, people, _ = project(
        behaviour__model="lifecycle", behaviour__grids=grids, end_year=2075, population__units=1500
    )
    cohort = units[(units.year - units.age).between(1980, 1999) & (units.age <= 85)]
    money = ["wealth", "pension_wealth", "consumption", "disposable_income"]
    real = cohort[money].div(1.0129 ** (cohort.year - 2017), axis=0)
    assert (
        58 <= (real.wealth + real.pension_wealth).div(cohort.adults).groupby(cohort.age).mean().idxmax() <= 72
    )

    logs = np.log(real[money[2:]].clip(lower=1000).div(cohort.equivalence_scale, axis=0))
    changes = logs.groupby(cohort.unit_id).diff().abs().mean()
    assert changes.consumption < changes.disposable_income

    women = people.query("adult and sex == 'female' and 25 <= age <= 44").merge(
        units[["year", "unit_id", "children_under_5"]]
    )
    hours = women.groupby(women.children_under_5 > 0).hours.mean()
    assert hours[True] < hours[False] - 3
    assert units.query("(age + age_2.fillna(age)) / 2 >= 69").closing_wealth.min() > -1


def test_later_years_that_are_known_are_copied_and_the_rest_come_out_the_same(monkeypatch):
    usual = inputs(behaviour__model="lifecycle", behaviour__grids=TINY_GRIDS).problem
    known = solver.solve(replace(usual, years=(2017, 2040, 2060)))
    finer = replace(usual, years=(2025, 2040, 2060))
    whole = solver.solve(finer)
    solved = set()

    def logged(problem, solution, age, year):
        solved.add(year)
        return step_back(problem, solution, age, year)

    monkeypatch.setattr(solver, "step_back", logged)
    quick = solver.solve(finer, known=known)
    assert solved == {2025}
    for name, values in vars(whole).items():
        assert np.array_equal(getattr(quick, name), values)
