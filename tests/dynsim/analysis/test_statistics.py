"""Hand calculations, with unequal weights."""

import numpy as np
import pandas as pd
import pytest

from dynsim import InputError
from dynsim.analysis import distribution
from dynsim.analysis.cohorts import MONEY, Cohort, Cohorts
from dynsim.analysis.comparison import pooled
from dynsim.analysis.yearly import OUTCOMES, outcomes
from dynsim.economics.inequality import Incomes, PovertyRules, Statistic, gini
from taxdb.tables.columns import CHILD_AGES


def columns(**values):
    return {name: np.array(column) for name, column in values.items()}


# People: 2, 4, 2 and 2, on equivalised incomes of 50, 200, 100 and 400.
UNITS = columns(
    weight=[1, 1, 2, 1],
    adults=[1, 2, 1, 2],
    age=[30, 40, 67, 60],
    age_2=[np.nan, 40, np.nan, 70],
    children_under_5=[1, 0, 0, 0],
    children_5_plus=[0, 2, 0, 0],
    equivalence_scale=[1.3, 2.1, 1, 1.5],
    disposable_income=[65, 420, 100, 600],
)


def test_inequality_and_poverty_are_over_people():
    people = np.repeat([50, 200, 100, 400], [2, 4, 2, 2])
    units = UNITS | columns(unit_id=range(4), pension_contributions=[0] * 4, rent=[0] * 4)
    units |= dict.fromkeys(CHILD_AGES, np.full(4, np.nan))
    units |= columns(child_age_1=[2, 9, np.nan, np.nan], child_age_2=[np.nan, 7, np.nan, np.nan])
    poorer = units | {"disposable_income": units["disposable_income"] / 2}  # Its line is 60.
    measured = Incomes(units, PovertyRules()).against(Incomes(poorer, PovertyRules()), 67)
    expected = {
        "mean_income": 190,
        "median_income": 200,
        "gini": abs(people[:, None] - people).mean() / (2 * 190),
        "poverty_rate": 4 / 10,
        "poverty_rate_at_base_line": 2 / 10,
        "child_poverty_rate": 1 / 3,
        "pensioner_poverty_rate": 2 / 3,
        "children_in_poverty": 1,
        "people_in_poverty": 4,
        "people_in_poverty_at_base_line": 2,
    }
    assert {name: measured[name].value for name in expected} == pytest.approx(expected)


def test_a_units_influence_on_the_gini_is_what_more_of_its_weight_would_do():
    random = np.random.default_rng(2)
    incomes, weights = random.lognormal(size=40), random.uniform(1, 5, 40)
    nudged = [gini(incomes, weights * (1 + 1e-6 * row)) - gini(incomes, weights) for row in np.eye(40)]
    assert Statistic(incomes, weights, "gini").influence() == pytest.approx(
        np.multiply(nudged, 1e6), abs=1e-6
    )


def test_a_couple_are_pensioners_if_either_has_reached_pension_age():
    types = distribution.family_types(UNITS, 67)
    assert [name for unit in range(4) for name, rows in types.items() if rows[unit]] == [
        "single, with children",
        "couple, with children",
        "single, pensioner",
        "couple, pensioner",
    ]


def test_deciles_hold_a_tenth_of_the_people_even_when_incomes_tie():
    random = np.random.default_rng(1)
    units = {name: values[random.integers(4, size=5000)] for name, values in UNITS.items()}
    decile, people = distribution.deciles(units), distribution.people_weights(units)
    assert np.bincount(decile, people)[1:] / people.sum() == pytest.approx([0.1] * 10, abs=1e-3)
    incomes = pd.Series(distribution.equivalised(units)).groupby(decile)
    assert (incomes.max().to_numpy()[:-1] <= incomes.min().to_numpy()[1:]).all()


def test_outcomes_allow_for_zero_and_negative_incomes():
    before = np.array([100, 100, 100, 100, 100, 0, 0, -100.0])
    change = np.array([-6, -2, 1, 3, 9, 1e-9, 50, 3])
    assert [OUTCOMES[place] for place in outcomes(before, change)] == [
        *OUTCOMES,
        "within_1",
        "gain_over_5",
        "gain_1_to_5",
    ]


def test_cohorts_share_a_couples_money_and_follow_people_for_life():
    def add(year, people, money):
        ids, unit_id, age, adult, weight = zip(*people, strict=True)
        adults = [sum(a for u, a in zip(unit_id, adult, strict=True) if u == unit) for unit in money]
        units = columns(unit_id=[*money], adults=adults, **dict.fromkeys(MONEY, tuple(money.values())))
        table = columns(person_id=ids, unit_id=unit_id, age=age, adult=adult, weight=weight, hours=weight)
        cohorts.add(year, units, table)

    cohorts = Cohorts()
    # 1 and 2 are a couple, 3 is their child, 4 dies after a year, and 5 arrives as an adult.
    add(
        2020,
        [(1, 1, 40, True, 1), (2, 1, 39, True, 1), (3, 1, 17, False, 1), (4, 4, 40, True, 3)],
        {4: 10, 1: 100},
    )
    add(
        2021,
        [(1, 1, 41, True, 1), (2, 1, 40, True, 1), (3, 3, 18, True, 1), (5, 5, 41, True, 1)],
        {1: 220, 3: 7, 5: 1000},
    )
    profile = cohorts.profiles([Cohort(1980, 1981)]).set_index("age")["consumption"]
    assert profile.to_dict() == pytest.approx({39: 50, 40: (50 + 3 * 10 + 110) / 5, 41: (110 + 1000) / 2})
    lives = cohorts.lifetimes().set_index("cohort")
    assert lives["net_tax"].to_dict() == pytest.approx(
        {"1980-1989": (100 + 220 + 3 * 10) / 5, "2000-2009": 7}
    )
    assert lives["years_covered"].tolist() == pytest.approx([7 / 5, 1])
    assert cohorts.lifetimes(0.1)["net_tax"].tolist() == pytest.approx([(100 + 200 + 3 * 10) / 5, 7])


def test_a_life_that_is_split_keeps_its_first_weight():
    cohorts = Cohorts()
    # In 2021 person 1 is followed as two copies of half the weight, of which person 3 is the other.
    for year, ids, weight, money in (
        (2020, [1, 2], [2, 2], [10, 0]),
        (2021, [1, 2, 3], [1, 2, 1], [30, 0, 30]),
    ):
        ones = [1] * len(ids)
        units = columns(unit_id=ids, adults=ones, **dict.fromkeys(MONEY, money))
        age, adult = [year - 1980] * len(ids), [True] * len(ids)
        cohorts.add(
            year, units, columns(person_id=ids, unit_id=ids, age=age, adult=adult, weight=weight, hours=ones)
        )
    assert cohorts.lifetimes()["net_tax"].tolist() == pytest.approx([(10 + 30) / 2])


def test_cohorts_are_read_as_people_write_them():
    assert Cohort.of("1980-89") == Cohort.of(" 1980 - 1989") == (1980, 1989)
    assert Cohort.of(1985) == (1985, 1985)
    for text in ("80-89", "1999-05", "1980s"):
        with pytest.raises(InputError, match="such as 1980-1989"):
            Cohort.of(text)


def test_intervals_are_students_t_and_skip_seeds_without_the_row():
    seeds = [pd.DataFrame({"age": [30], "base": [10.0], "effect": [effect]}) for effect in (1.0, 2.0, 3.0)]
    seeds[0].loc[1] = [99, 5.0, 4.0]
    table = pooled(seeds, ["age"])
    half = 4.3027 / np.sqrt(3)  # From a table of t with two degrees of freedom.
    assert table.loc[0].to_dict() == pytest.approx(
        {"age": 30, "base": 10, "effect": 2, "effect_low": 2 - half, "effect_high": 2 + half}, abs=1e-4
    )
    assert table.loc[1, "effect"] == 4
    assert np.isnan(table.loc[1, "effect_low"])
