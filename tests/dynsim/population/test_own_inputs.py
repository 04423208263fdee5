import re

import numpy as np
import pandas as pd
import pytest

from dynsim.population.people import new_ids
from dynsim.profiles.rate_tables import read_mortality
from taxdb.errors import DataWarning, InputError
from tests.dynsim.projections import inputs, project

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
TABLE = """\
unit_id,adults,age,age_2,child_age_1,hours_1,hours_2,earnings_1,earnings_2,pension_income_1,\
savings,rent,eligible_rent,council_tax,childcare,sex_1,pension_wealth
007,2,40,38,3,40,20,41600,10400,0,5000,6000,4500,1200,2000,female,80000
b,1,70,,,0,0,0,0,9000,20000,0,0,900,0,male,0
"""


def start(tmp_path, text, **overrides):
    (tmp_path / "units.csv").write_text(text)
    settings = {"population__file": tmp_path / "units.csv", "population__units": None, "end_year": 2017}
    return inputs(**settings | overrides)


@pytest.mark.parametrize("year", [2017, 2030])
def test_the_first_year_keeps_the_tables_circumstances(tmp_path, year):
    given = start(tmp_path, TABLE, start_year=year, end_year=year)
    model = given.model()
    model.step()
    ids = dict(zip(given.source_ids["source_unit_id"], given.source_ids["unit_id"], strict=True))
    units, people = pd.DataFrame(model.latest.units).set_index("unit_id"), pd.DataFrame(model.latest.people)
    family, pensioner = units.loc[ids["007"]], units.loc[ids["b"]]
    names = ["age", "age_2", "child_age_1", "savings", "rent", "eligible_rent", "council_tax", "pension_pot"]
    np.testing.assert_allclose(family[names].astype(float), [40, 38, 3, 5000, 6000, 4500, 1200, 80000])
    assert (pensioner.pension_income, pensioner.rent) == (9000, 0)
    adults = people[people.adult & (people.unit_id == ids["007"])].set_index("sex")
    assert adults.wage.to_dict() == pytest.approx({"female": 20, "male": 10})


def test_results_do_not_depend_on_the_order_of_rows(tmp_path):
    table = project(end_year=2017, population__units=300)[0].drop(columns="year")
    table["weight"] *= np.random.default_rng(0).uniform(0.5, 1.5, len(table))
    results = []
    for name, rows in (("a.csv", table), ("b.csv", table.sample(frac=1, random_state=1))):
        rows.to_csv(tmp_path / name, index=False)
        with pytest.warns(DataWarning, match="balanced sample"):
            results.append(project(population__file=tmp_path / name, population__units=500, end_year=2020))
    for first, second in zip(*results, strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_unequal_weights_become_copies_and_the_user_is_told(tmp_path):
    text = "unit_id,weight,adults,age\n1,750,1,30\n2,250,1,50\n3,0.001,1,70\n"
    with pytest.warns(DataWarning, match="holds 2 of the 3 rows"):
        people = start(tmp_path, text, population__units=100).population
    assert pd.Series(people.age).value_counts().to_dict() == {30: 75, 50: 25}
    assert people.weight == pytest.approx(10, rel=1e-5)
    assert {1, 2} <= set(people.person_id)


def test_what_is_inferred_is_said(tmp_path):
    with pytest.warns(DataWarning, match="1 rows give only counts of children"):
        given = start(
            tmp_path, "adults,age,children_under_5,children_5_plus,investment_income\n1,35,1,2,152\n"
        )
    people = given.population
    assert sorted(people.age[~people.adult] < 5) == [False, False, True]
    assert people.savings.sum() == pytest.approx(10_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("adults,age,sex_1\n1,30,1\n", "sex_1.*male or female"),
        ("adults,age,pension_wealth\n1,30,-5\n", "pension_wealth"),
        ("adults,earnings_1\n1,30\n", "age"),
        ("adults,age,weight\n1,30,0\n", "weight"),
    ],
)
def test_a_bad_table_is_refused_before_the_run(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        start(tmp_path, text)


def test_rates_interpolate_between_years_and_hold_beyond_them(tmp_path):
    (tmp_path / "q.csv").write_text(
        "Year,sex,age,qx\n2020,male,0,0.1\n2020,male,1,0.2\n2020,F,0,0\n2020,F,1,0\n"
        "2030,male,0,0.3\n2030,male,1,0.4\n2030,F,0,0\n2030,F,1,0.5\n"
    )
    rates = read_mortality(tmp_path / "q.csv")
    found = [rates.at(2000, 0), rates.at(2025, 0), rates.at(2090, 60), rates.at(2022, 1, True)]
    np.testing.assert_allclose(found, [0.1, 0.2, 0.4, 0.1])


def test_a_users_rates_replace_the_fitted_ones(tmp_path):
    (tmp_path / "none.csv").write_text("age,rate\n30,0\n")
    summary = project(
        demography__fertility=tmp_path / "none.csv", demography__separation=tmp_path / "none.csv"
    )[2]
    assert summary.births.sum() == summary.separations.sum() == 0 < summary.partnerships.sum()


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("fertility", "age,rate\n30,55\n", "row 2.*rate"),
        ("fertility", "age,rate\n20,0.1\n23,0.1\n", "age 21 has no row"),
        ("fertility", "age,rate\n20,0.1\n20,0.2\n", "row 3.*repeats"),
        ("fertility", "age,rate,partnerd\n20,0.1,1\n", "partnered"),
        ("mortality", "age,qx\n20,0.1\n", "age 0 has no row"),
        ("mortality", "age,sex,qx\n0,male,0.1\n", "one sex group"),
        ("alignment", "year,birth\n2020,5\n", "births"),
        ("alignment", "year,population\n2020,66000\n", "2020 is out of scale"),
        ("migration", "year,net_migration\n2030,9e7\n", "2030 is out of scale"),
        ("migration", "year,net_migration\n2020,\n", "row 2.*net_migration"),
    ],
)
def test_bad_rates_are_refused(tmp_path, key, text, message):
    (tmp_path / "rates.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        inputs(**{f"demography__{key}": tmp_path / "rates.csv"})


def test_new_ids_step_past_those_that_are_taken():
    sources = np.array([5, 6, 5])
    free = new_ids(sources, np.zeros(0, np.int64), "child")
    assert len(set(free)) == 3
    assert not set(new_ids(sources, free, "child")) & set(free)


def test_an_unweighted_table_gets_migration_in_proportion(tmp_path):
    table = project(end_year=2017, population__units=3000)[0].drop(columns=["year", "weight"])
    table.to_csv(tmp_path / "units.csv", index=False)
    summary = project(population__file=tmp_path / "units.csv", population__units=None)[2]
    assert (summary.net_migration / summary.population)[1:].mean() == pytest.approx(0.2 / 67, rel=0.2)


def test_starting_from_a_runs_units_counts_no_pension_twice(tmp_path):
    units = project(end_year=2017)[0].drop(columns="year")
    units.to_csv(tmp_path / "units.csv", index=False)
    people = inputs(population__file=tmp_path / "units.csv", population__units=None).population
    assert people.pension_pot.sum() == pytest.approx(units.eval("pension_pot - pension_annuitised").sum())
    assert people.annuity.sum() == pytest.approx(units.pension_income.sum())


def test_hours_without_earnings_are_a_job_and_assumed_sexes_are_counted(tmp_path):
    text = "adults,age,hours_1,earnings_1,sex_2\n1,40,30,0,\n2,50,0,0,\n2,60,0,0,female\n"
    with pytest.warns(DataWarning) as caught:
        people = start(tmp_path, text).population
    assert list(people.age[people.offered]) == [40]
    assert re.search(r"\b2 [^.;\n]*give no sex", "\n".join(str(each.message) for each in caught))
