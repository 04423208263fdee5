"""Processes with no code, totals by group, and attributes that people plan on."""

import math

import numpy as np
import pandas as pd
import pytest

from dynsim import DataWarning, InputError
from dynsim.population.formula import Formula
from dynsim.processes.own.settings import AttributeSettings, ProcessSettings
from dynsim.processes.own.transitions import Transitions
from tests.dynsim.own.support import history, inputs, model, near, singles

HEALTH = {"state": {"default": "well", "labels": ["well", "ill", "frail"]}}


def moving(table, **more):
    return {"moves": {"attribute": "state", "transitions": table, **more}}


def test_transitions_follow_their_table_by_age_sex_and_year(write):
    table = write(
        "rates.csv",
        """
        year,age,sex,from,to,rate
        2017,18-49,,well,ill,0.1
        2019,18-49,,well,ill,0.5
        2017,18-49,,well,frail,0.4
        2019,18-49,,well,frail,0.4
        2017,50+,F,ill,well,1
        2019,50+,F,ill,well,1
        """,
    )
    old = singles(40, age=60, state_1="ill", sex_1=["male", "female"] * 20)
    people = pd.concat([old, singles(2040, state_1="well")[40:]])
    after = history(HEALTH, moving(table), people, end_year=2018)[2018]
    young, old = after[after.age == 41], after[after.age == 61]
    assert near((young.state == "ill").sum(), len(young), 0.3)
    assert near((young.state == "frail").sum(), len(young), 0.4)
    assert (old.state == np.where(old.sex == "female", "well", "ill")).all()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("from,to,rate\nwell,sick,0.1", "'sick' is none of its labels"),
        ("from,to,rate\nwell,ill,10", "rate"),
        ("from,to,rate\nwell,ill,0.6\nwell,frail,0.6", "add up to 1"),
        ("from,to,rate\nwell,well,0.5\nwell,ill,0.1", "add up to 1"),
        ("age,from,to,rate\n0-50,well,ill,0.6\n40+,well,frail,0.6", "add up to 1.2"),
        ("age,from,to,rate\n0-50,well,ill,0.1\n50+,well,ill,0.2", "repeats an earlier row"),
        ("age,from,to,rate\n20,well,ill,0.1\n40,well,ill,0.2", "go from 20 to 40"),
        ("sex,from,to,rate\n1,well,ill,0.1", "none of: male, female"),
        ("educaton,from,to,rate\nlow,well,ill,0.1", "Did you mean 'education'"),
    ],
)
def test_a_faulty_table_of_transitions_is_refused(write, rows, message):
    with pytest.raises(InputError, match=f"rates.csv.*{message}"):
        model(HEALTH, moving(write("rates.csv", rows)))


@pytest.mark.parametrize(
    ("link", "chance"), [("logit", 1 / (1 + math.e)), ("probit", (1 + math.erf(-1 / math.sqrt(2))) / 2)]
)
def test_a_regression_gives_the_chance_of_its_link(link, chance):
    # At 40, the index is -3 + 4 - 1.6 - 0.4.
    terms = {"constant": -3, "age": 0.1, "age^2": -0.001, "sex == 'male'": -0.4, "female * age": 9}
    process = {"attribute": "member", link: terms, "among": "member == 0 & age < 65"}
    people = singles(3000, age=[39, 39, 70] * 1000, member_1=[0, 0, 0, 1, 0, 0] * 500)
    years = history({"member": False}, {"joining": process}, people, end_year=2018)
    both = years[2017].join(years[2018].member.rename("after"), how="inner")
    at_risk = (both.age == 39) & ~both.member
    assert near(both.after[at_risk].sum(), at_risk.sum(), chance)
    assert (both.after == both.member)[~at_risk].all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-age^2 / 100", [-4, -49]),
        ("a + b", [2, 1]),
        ("18 <= age < 65", [1, 0]),
        ("a & age > 30 | not b", [0, 1]),
        ("max(age - 60, 0) * (year - 2000)", [0, 200]),
    ],
)
def test_formulas_read_as_an_economist_writes_them(text, expected):
    people = {"age": np.array([20, 70]), "a": np.array([True, True]), "b": np.array([True, False])}
    assert Formula(text).values(people, 2020, lambda _: ()).tolist() == expected


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("agee", "Did you mean 'age'"),
        ("education == 'hihg'", "none of: low, medium, high"),
        ("education", "mixes words and numbers"),
        ("log(earnings)", "-inf for"),
        ("age.mean()", "it may use"),
        ("age = 3", "not a formula"),
    ],
)
def test_a_faulty_term_is_refused(term, message):
    with pytest.raises(InputError, match=message):
        model({"x": 0}, {"p": {"attribute": "x", "logit": {term: 1}}})


def test_our_events_meet_totals_by_group_and_leave_others_alone(write):
    totals = "year,sex,age,deaths,births\n2018,male,65+,2e6,\n2018,female,65+,0,\n2018,,30-39,,1.5e6\n"
    plain = history(end_year=2018, population__units=1000)
    years = history(end_year=2018, population__units=1000, demography__alignment=write("totals.csv", totals))
    before, weight = years[2017], years[2017].weight.max()
    gone, would_go = (~before.index.isin(each[2018].index) for each in (years, plain))
    assert before.weight[gone & (before.age >= 65) & (before.sex == "male")].sum() == pytest.approx(
        2e6, abs=weight
    )
    assert not (gone & (before.age >= 65) & (before.sex == "female")).any()
    assert (gone == would_go)[before.age < 65].all()
    assert years[2018].weight[years[2018].age == 0].sum() > 1.5e6 - weight


@pytest.mark.parametrize("kind", ["function", "logit", "transitions"])
def test_a_users_events_meet_totals_by_group(kind):
    def step(people, year, draws):
        return {"x": draws.happens("onset", 0.01)}

    process = {
        "function": {"function": step},
        "logit": {"attribute": "x", "logit": {"constant": -5}},
        "transitions": {"attribute": "x", "transitions": pd.DataFrame({"from": [0], "to": 1, "rate": 0.01})},
    }[kind]
    event = {"function": "onset", "logit": "x", "transitions": "to_1"}[kind]
    process["alignment"] = pd.DataFrame({"year": 2018, "age": ["0-49", "50+"], event: [30, 70]})
    table = singles(200, age=[30, 60] * 100)
    none = pd.DataFrame({"year": [2017], "net_migration": 0})
    people = history({"x": 0}, {"p": process}, table, end_year=2018, demography__migration=none)[2018]
    assert people.groupby(people.age >= 50).x.sum().tolist() == [30, 70]


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        (
            {"year": [2018], "sex": "female", "onset": 50},
            "asks for 50 onset in 2018 for sex female.* allow 0",
        ),
        ({"year": [2018], "onsett": 5}, "'onsett' in 2018 is not used.*Did you mean 'onset'"),
        ({"year": [2030], "onset": 5}, "no total of onset is used"),
    ],
)
def test_a_total_that_is_not_met_or_not_used_is_warned_of(totals, message):
    process = {"function": lambda people, year, draws: {"x": draws.happens("onset", 0.1)}}
    with pytest.warns(DataWarning, match=message):
        history({"x": 0}, {"p": process | {"alignment": pd.DataFrame(totals)}}, singles(20), end_year=2018)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("year,age,deaths\n2018,,9\n2018,65+,5", "repeats an earlier row"),
        ("year,sex,population\n2018,male,3e7", "everyone together"),
        ("year,education,deaths\n2018,basic,5", "none of: low"),
        ("year,death\n2018,5", "Did you mean 'deaths'"),
    ],
)
def test_faulty_totals_are_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        model(demography__alignment=write("totals.csv", rows))


@pytest.mark.slow
def test_people_save_against_a_fall_in_wages_only_if_they_plan_on_it(write):
    rates = write("rates.csv", "age,from,to,rate\n18-59,0,1,0.3\n")
    small = {"health": False, "economy__rent": 0, "economy__hours": [40], "end_year": 2017}
    small |= {"behaviour__model": "lifecycle", "behaviour__last_planned_year": 2017}
    small |= {
        "population__file": singles(1, earnings_1=60_000.0, savings=50_000.0),
        "population__units": None,
    }
    consumption = {}
    for planned in (False, True):
        with pytest.warns(DataWarning):
            given = inputs(
                attributes__hurt={"default": 0, "wage_ratios": [1, 0.3], "planned": planned},
                processes__injury={"attribute": "hurt", "transitions": rates},
                **small,
            )
        projection = given.model()
        projection.step()
        consumption[planned] = projection.latest.units["consumption"][0]
    foresight = given.problem.states.foreseen["hurt"]
    assert foresight.transitions(59).tolist() == [[0.7, 0.3], [0, 1]]
    assert foresight.transitions(60).tolist() == [[1, 0], [0, 1]]
    assert consumption[True] < 0.9 * consumption[False]


def test_an_attribute_has_every_value_that_its_transitions_lead_to(write):
    rates = write("rates.csv", "from,to,rate\n0,1,0.2\n0,3,0.1\n")
    settings = ProcessSettings(attribute="grade", transitions=rates)
    assert Transitions(settings, AttributeSettings(default=0)).count == 4
