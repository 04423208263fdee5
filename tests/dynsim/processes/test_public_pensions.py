from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from dynsim.population.people import IDENTITY, People
from dynsim.population.units import Options
from dynsim.processes.pension_rule import PensionRule
from dynsim.processes.public_pensions import PublicPensions
from dynsim.scenario import load_scenario
from tests.dynsim.processes.support import population, process, world
from tests.dynsim.projections import project

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
SOCIAL_SECURITY = load_scenario("us-taxcalc").public_pension


def career(rule, pay):
    rule = PublicPensions(**rule.model_dump(include=set(PensionRule.model_fields)))
    law = rule.law_in(world().economy.model_copy(update={"wage_growth": 0.0}), 2017, (None, None))
    person = People.of([*IDENTITY, *rule.attributes()], np.array([1]), unit_id=1, adult=True)
    for age, amount in enumerate(pay, start=19):
        person.age = age
        person.columns["earnings"] = np.array([amount])
        rule.accrue(person, 2017, law)
    return rule.award(person.pension_years, person.pension_earnings)[0]


@pytest.mark.parametrize(
    ("pay", "pension"),
    [
        ([12_000] * 35, 10_800),
        ([60_000] * 35, 0.9 * 15_432 + 0.32 * (60_000 - 15_432)),
        ([1e6] * 35, 0.9 * 15_432 + 0.32 * (92_988 - 15_432) + 0.15 * (184_500 - 92_988)),
        ([35_000] * 10 + [0] * 30, 9_000),
        ([90_000] * 9, 0),
        ([8_000] * 8 + [60_000] * 34 + [95_000], 0.9 * 15_432 + 0.32 * (61_000 - 15_432)),
        ([60_000] * 35 + [8_000] * 8, 0.9 * 15_432 + 0.32 * (60_000 - 15_432)),
    ],
)
def test_an_earnings_related_pension_by_hand(pay, pension):
    assert career(SOCIAL_SECURITY, pay) == pytest.approx(pension)


def test_a_flat_pension_by_hand():
    rule = PensionRule(age=66, amount=7_000, qualifying_years=35, least_years=10, qualifying_earnings=6_000)
    assert [career(rule, [6_000] * years + [5_999] * 9) for years in (9, 20, 45)] == pytest.approx(
        [0, 4_000, 7_000]
    )


def from_table(tmp_path, table, **overrides):
    table.to_csv(tmp_path / "units.csv", index=False)
    return project(population__file=tmp_path / "units.csv", population__units=None, **overrides)[0]


def test_a_zero_below_pension_age_does_not_last_for_life(tmp_path):
    table = pd.DataFrame(
        {"adults": 1, "age": [62] * 100 + [70, 70], "sex_1": "male", "state_pension_1": [0] * 101 + [5_000]}
    )
    units = from_table(tmp_path, table, end_year=2022).set_index(["year", "unit_id"]).state_pension
    assert not units[2020].loc[:100].any(), "they are 65, and the age has risen to 66"
    assert units[2021].loc[:100].median() == pytest.approx(8_198 * 1.0129**4, rel=1e-3)
    assert list(units[2018].loc[101:102]) == pytest.approx([0, 5_000 * 1.0129])


def test_pensions_in_payment_follow_prices_and_a_widow_takes_the_larger(tmp_path):
    (tmp_path / "deaths.csv").write_text(
        "age,sex,qx\n"
        + "".join(f"{a},{s},{int((a, s) == (81, 'male'))}\n" for a in range(100) for s in ("male", "female"))
    )
    table = pd.DataFrame(
        {
            "adults": [2],
            "married": 1,
            "age": 80,
            "age_2": 78,
            "state_pension_1": 9_000,
            "state_pension_2": 4_000,
        }
    )
    rule = {
        "public_pension__indexation": "prices",
        "public_pension__survivor_share": 1,
        "transfers__state_pension_age": 65,
    }
    units = from_table(tmp_path, table, end_year=2019, demography__mortality=tmp_path / "deaths.csv", **rule)
    assert list(units.state_pension) == pytest.approx([13_000, 13_000, 9_000])


def test_a_reform_of_the_rule_starts_on_its_date():
    base = project(end_year=2020)[0]
    reformed = project(end_year=2020, public_pension__reform={"start_year": 2019, "amount": 8_198 * 1.25})[0]
    ratio = reformed.groupby("year").state_pension.sum() / base.groupby("year").state_pension.sum()
    assert list(ratio) == pytest.approx([1, 1, 1.25, 1.25], rel=2e-3)


def test_a_reform_of_the_engines_pension_reaches_the_accrued_ones(tmp_path):
    (tmp_path / "rise.toml").write_text("[parameters]\nstate_pension = { multiply = 1.1 }\n")
    base, reformed = (
        project(end_year=2018, transfers__reform=reform)[0].query("age > 70")
        for reform in (None, tmp_path / "rise.toml")
    )
    np.testing.assert_allclose(reformed.state_pension_1, 1.1 * base.state_pension_1)
    assert base.state_pension_1.std() > 0


def test_years_of_work_go_on_the_record():
    units = project(end_year=2018, public_pension__credits=False)[0].query("adults == 1 and 20 < age < 60")
    both = units[units.year == 2017].merge(units[units.year == 2018], on="unit_id", suffixes=("", "_next"))
    np.testing.assert_allclose(
        both.pension_years_1_next - both.pension_years_1, both.earnings_1 >= 5_876, atol=1e-9
    )


@pytest.mark.slow
def test_people_who_expect_a_smaller_pension_save_more():
    settings = {"behaviour__model": "lifecycle", "end_year": 2017, "behaviour__last_planned_year": 2017}
    base, cut = (
        project(**settings, **more)[0].query("45 <= age <= 60")
        for more in ({}, {"public_pension__reform": {"amount": 4_000}})
    )
    assert cut.consumption.sum() < 0.99 * base.consumption.sum()


def test_a_typical_career_expects_nothing_beyond_the_typical_pension():
    rule = process(PublicPensions).model_copy(update={"qualifying_years": 60})
    people = population((1, 1, 75, {}), (2, 2, 75, {}))
    rule.typical(people, 2017, world())
    people.pension_years[1] /= 2
    idle = SimpleNamespace(hours=np.zeros((2, 2)))
    its_world = world()
    its_world.processes = [rule if isinstance(each, PublicPensions) else each for each in its_world.processes]
    options = Options(its_world.units(people, 2017), np.arange(2), idle, its_world.economy)
    typical, short = rule.surplus(options, np.full((2, 2), 15.0), 2017, its_world)
    assert typical == pytest.approx(0, abs=1e-6)
    assert short < -10_000


def test_a_zero_does_not_last_for_life_where_the_tables_pensions_begin_later(tmp_path):
    table = pd.DataFrame({"adults": 1, "age": [66] * 50 + [68] * 50, "sex_1": "male"})
    table["state_pension_1"] = [0] * 60 + [7_000] * 40
    units = from_table(tmp_path, table, end_year=2018).set_index(["year", "unit_id"]).state_pension
    assert not units[2017].loc[:60].any()
    assert (units[2018].loc[:50] > 0).mean() > 0.9
    assert not units[2018].loc[51:60].any(), "most of their age have a pension, so they have no right to one"
