"""Attributes, and processes that are functions."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim import DataWarning, InputError
from tests.dynsim.own.support import history, inputs, model, near, settings, singles

SMOKING = """
    import numpy as np

    def step(people, year, draws, *, onset):
        starts = people["adult"] & (draws.uniform("onset") < onset)
        smoker = np.maximum(people["smoker"], starts)
        return {"smoker": smoker, "mortality_ratio": 1 + smoker}
"""
SMOKER = {"smoker": 0}


def smoking(write, onset):
    return {"smoking": {"function": f"{write('smoking.py', SMOKING)}:step", "parameters": {"onset": onset}}}


def test_a_scenario_file_adds_an_attribute_and_a_process(write, tmp_path):
    write("smoking.py", SMOKING)
    scenario = write(
        "smoking.toml",
        """
        transfers.method = "function"
        [attributes.smoker]
        default = 0
        [processes.smoking]
        function = "smoking.py:step"
        parameters = { onset = 0.2 }
        """,
    )
    run = dynsim.run(scenario, tmp_path / "run", overrides=settings(), report=False)
    people, units = run.people(2019), run.units(2019)
    adults = people[people.age >= 20]
    assert near(adults.smoker.sum(), len(adults), 1 - 0.8**2)
    assert not run.people(2017).smoker.any()
    assert not people.smoker[~people.adult].any()
    assert (units.smoker_1 + units.smoker_2).sum() == people.smoker.sum()
    assert "processes.smoking.function" in run.manifest["inputs"]


def test_draws_are_the_same_in_every_scenario(write):
    fewer, more = (history(SMOKER, smoking(write, onset))[2018].smoker for onset in (0.1, 0.3))
    assert 0 < fewer.sum() < more.sum()
    assert (more >= fewer).all()


def test_a_process_that_changes_nothing_of_ours_moves_no_result():
    def step(people, year, draws):
        return {"luck": draws.normal("luck"), "mortality_ratio": 1, "wage_ratio": 1}

    plain, lucky = model(), model({"luck": 0.0}, {"luck": step})
    for each in (plain, lucky):
        each.run_model()
    pd.testing.assert_frame_equal(plain.summary, lucky.summary)


def test_the_ratios_multiply_deaths_and_wages_until_they_are_set_again(write):
    def step(people, year, draws):
        marked = people["person_id"] % 2 == 0
        return {"mortality_ratio": 1 + 2 * marked, "wage_ratio": 1 - marked / 4} if year == 2018 else {}

    flat = write("deaths.csv", "age,qx\n0,0.1\n")
    more = {"population": singles(2000), "demography__mortality": flat, "health": False, "end_year": 2020}
    more |= {"demography__migration": write("none.csv", "year,net_migration\n2017,0\n")}
    plain, changed = history(economy__minimum_wage={18: 0}, **more), history({}, {"p": step}, **more)
    for year in (2019, 2020):
        before = changed[year - 1].index
        died, marked = ~before.isin(changed[year].index), before % 2 == 0
        assert near(died[marked].sum(), marked.sum(), 0.3)
        assert near(died[~marked].sum(), (~marked).sum(), 0.1)
    ratio = (changed[2019].wage / plain[2019].wage).dropna()
    np.testing.assert_allclose(ratio, np.where(ratio.index % 2 == 0, 0.75, 1.0), rtol=0.02)


def test_attributes_start_from_the_table_and_earners_keep_their_wages():
    table = singles(20, adults=2, age_2=40, diet_1=["good", "Poor"] * 10, diet_2="poor", bmi_1=27.5, bmi_2=21)
    diet = {"default": "good", "labels": ["good", "poor"], "wage_ratios": [1, 0.5]}
    projection = model({"diet": diet, "bmi": 18.0}, population=table)
    projection.step()
    people, units = projection.people().set_index("person_id"), projection.units()
    assert people.diet[[1, 2]].tolist() == ["good", "poor"]
    assert people.wage[[1, 2]].tolist() == pytest.approx([30_000 / 40 / 52] * 2, rel=0.01)
    assert units.loc[0, ["diet_1", "diet_2", "bmi_1", "bmi_2"]].tolist() == [0, 1, 27.5, 21]


def test_shares_start_adults_and_the_newborn_take_after_their_mothers():
    faith = {"default": 0, "shares": {1: 0.3, 2: {40: 0, 41: 0.5}}, "from_mother": True}
    years = history({"faith": faith}, population__units=2000)
    adults = years[2017][years[2017].adult]
    assert near((adults.faith == 1).sum(), len(adults), 0.3)
    assert near((adults.faith == 2).sum(), (adults.age > 40).sum(), 0.5)
    assert not (adults.faith[adults.age <= 40] == 2).any()
    assert not years[2017].faith[~years[2017].adult].any()
    assert years[2018].faith[years[2018].age == 0].any()


def test_processes_run_in_order_and_may_start_in_the_first_year():
    def double(people, year, draws):
        return {"score": 2 * people["score"]}

    processes = {"z": {"function": lambda people, year, draws: {"score": people["score"] + 1}}, "a": double}
    processes["z"]["first_year"] = True
    years = history({"score": 0}, processes, singles(10))
    assert [years[year].score[1] for year in years] == [1, 4, 10]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return {'smokr': 1}", "returned 'smokr' in 2018. Did you mean 'smoker'"),
        ("return {'age': people['age'] + 1}", "may set only"),
        ("return {'smoker': [1, 0]}", r"shape \(2,\)"),
        ("return {'smoker': people['age'] / 7}", "write default = 0.0"),
        ("return {'smoker': people['sex']}", "must have numbers"),
        ("return {'smoker': np.where(people['adult'], 1, np.nan)}", "is nan for"),
        ("return {'mortality_ratio': -1}", "cannot be below zero"),
        ("return {'smoker': pd.Series(people['age']).sort_values()}", "another order"),
        ("pass", "returned NoneType"),
        ("people['age'][0] = 1", "line 4 of bad.py.*read-only.*return the new columns"),
        ("return {'smoker': people['agee']}", "line 4 of bad.py.*Did you mean 'age'"),
        ("return {'smoker': np.random.rand(len(people['age'])) < 0.5}", "two different answers"),
        ("return {'smoker': draws.happens('onset', 2)}", "not from 0 to 1"),
        ("return {'smoker': {2018: 0}[year]}", "failed in 2019"),
        ("return {", "cannot be loaded.*SyntaxError"),
    ],
)
def test_a_faulty_function_is_refused_before_the_run(write, tmp_path, body, message):
    file = write(
        "bad.py", f"import numpy as np\nimport pandas as pd\ndef step(people, year, draws):\n {body}"
    )
    given = {"attributes": SMOKER, "processes": {"bad": f"{file}:step"}, "overrides": settings()}
    with pytest.raises(InputError, match=f"The process 'bad' .*bad.py:step.*{message}"):
        dynsim.run("base-function", tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "name", ["age", "wage", "education", "hours", "female", "state_pension", "wealth", "my_wage_ratio", "A b"]
)
def test_an_attribute_cannot_take_a_name_of_ours(name):
    with pytest.raises(InputError, match="name of a column"):
        model({name: 0})


def test_a_tables_column_is_checked_or_warned_of():
    with pytest.raises(InputError, match=r"'smoker_1' has the value 0\.5"):
        model(SMOKER, population=singles(10, smoker_1=0.5))
    with pytest.warns(DataWarning, match="'smoker' is not used"):
        model(SMOKER, population=singles(10, smoker=1))


def test_caches_go_by_content_and_the_solver_ignores_what_nobody_plans_on(write):
    write("rates.py", "ONSET = 0.1")
    file = write(
        "p.py", "from rates import ONSET\ndef step(p, y, d): return {'smoker': d.happens('a', ONSET)}"
    )
    own = {"attributes__smoker__default": 0, "processes__p__function": f"{file}:step"}
    before = inputs(**own)
    write("rates.py", "ONSET = 0.9")
    after = inputs(**own)
    assert before.context.fingerprint != after.context.fingerprint == inputs(**own).context.fingerprint
    assert before.problem.fingerprint == after.problem.fingerprint == inputs().problem.fingerprint
    assert inputs(attributes__smoker__default=1).problem.fingerprint != before.problem.fingerprint
    assert "processes.p.imports.rates" in after.scenario.files()
    for given, onset in ((before, 0.1), (after, 0.9)):
        projection = given.model()
        projection.step(), projection.step()
        assert projection.latest.people["smoker"].mean() == pytest.approx(onset, abs=0.05)
