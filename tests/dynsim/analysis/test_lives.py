"""Whole lives, against hand calculations on people who are made for the purpose."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.lifetime import tables_of
from dynsim.analysis.lives import Lives, Period, YearlyGini
from dynsim.economics.inequality import gini
from dynsim.runs.reader import emigrants_of


def lived(people, years, emigrants=(), growth=1.0):
    """Each of `people` is (born, first year, last year, income by age, net tax by age), and lives alone."""
    lives = Lives(Period(years, {year: growth ** (year - years[0]) for year in years}, list(emigrants), None))
    for year in years:
        rows = [
            (number, year - born, income(year - born), tax(year - born))
            for number, (born, first, last, income, tax) in enumerate(people)
            if first <= year <= last
        ]
        ids, age, income, tax = np.array(rows).reshape(-1, 4).T
        ids, ones, wages = ids.astype(int), np.ones(len(ids)), growth ** (year - years[0])
        units = {"unit_id": ids, "adults": ones, "equivalence_scale": ones, "net_tax": wages * tax}
        units |= {"private_income": wages * income, "disposable_income": wages * (income - tax)}
        table = {"person_id": ids, "unit_id": ids, "age": age.astype(int), "adult": age >= 18, "weight": ones}
        lives.add(year, units, table | {"sex": np.full(len(ids), "male")})
    return lives


def values(lives):
    return tables_of(lives)["lifetime_inequality"].set_index("measure")["value"]


def test_people_who_differ_only_in_timing_are_equal_over_life():
    """Half earn in even years of age and half in odd. Each pays 30 then, and gets 10 in the others."""

    def person(turn):
        return (
            1982,
            2000,
            2039,
            lambda age: 100 * (age % 2 == turn),
            lambda age: 30 if age % 2 == turn else -10,
        )

    found = values(lived([person(0), person(1)] * 30, range(2000, 2060), growth=1.02))
    assert found["yearly_gini_of_private_income"] == pytest.approx(0.5)
    assert found["yearly_gini_of_disposable_income"] == pytest.approx(60 / (4 * 40))
    assert found["lifetime_gini_of_private_income"] == pytest.approx(0, abs=1e-9)
    assert found["net_taxpayers_in_a_year"] == 0.5
    assert found["net_taxpayers_over_life"] == found["redistribution_within_lives"] == 1


def test_people_who_never_change_places_pay_for_each_other():
    rich, poor = ((1982, 2000, 2039, lambda _, y=y: y, lambda _, t=t: t) for y, t in ((300, 50), (100, -50)))
    lives = lived([rich, poor] * 30, range(2000, 2060))
    found, tables = values(lives), tables_of(lives)
    assert found["lifetime_gini_of_private_income"] == pytest.approx(0.25)
    assert found["redistribution_between_people"] == 1
    assert found["rank_slope_within_life"] == pytest.approx(1)
    groups = tables["lifetime_groups"].set_index(["by", "group", "measure"])["value"]
    assert groups["decile", "1", "disposable_income"] == 150
    assert groups["decile", "10", "net_tax_over_life"] == 40 * 50
    assert (tables["mobility"].query("from_fifth == to_fifth")["value"] == 1).all()


def test_a_life_that_is_cut_short_is_completed_or_left_out():
    def person(born, first=2000, last=2060):
        return born, first, last, lambda _: 100, lambda _: 10

    elder = [person(1982, last=2058), person(1982, last=2059)]  # They die after being 76, and 77.
    others = {"survivor": person(1985), "young": person(1995), "immigrant": person(1985, first=2020)}
    others |= {"already an adult": person(1970, last=2030), "emigrant": person(1985, last=2030)}
    table = lived([*elder, *others.values()], range(2000, 2061), emigrants=[6]).table().sort_index()
    assert table["whole"].tolist() == [True, True, True, False, False, False, False]
    # At 75, the survivor is sure to reach 76, and has half a chance of 77.
    assert table["years"][2] == (75 - 17) + 1.5
    assert table["net_tax"][2] == 595


def test_the_yearly_gini_is_that_of_all_the_years_pooled():
    random, pooled = np.random.default_rng(0), YearlyGini()
    incomes, weights = random.lognormal(10, 1, (5, 2000)) - 3000, random.random((5, 2000))
    for income, weight in zip(incomes, weights, strict=True):
        pooled.add(income, weight)
    assert pooled.value() == pytest.approx(gini(incomes.ravel(), weights.ravel()), abs=1e-5)


def test_a_run_says_who_emigrated(tmp_path):
    keys = {"population.units": 300, "end_year": 2019, "behaviour.model": "static"}
    keys["demography.migration"] = pd.DataFrame({"year": [2018, 2019], "net_migration": [-3e6, 0]})
    run = dynsim.run("base-function", tmp_path / "run", overrides=keys, report=False)
    left, people = emigrants_of(run), run.people()
    assert len(left) * people.weight[0] == pytest.approx(-run.summary.net_migration.sum())
    assert len(left) > 10
    assert not people.query("year > 2017").person_id.isin(left).any()
