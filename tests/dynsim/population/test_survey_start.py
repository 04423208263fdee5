"""A survey with heavy tails and unequal weights, which none of the model's code made."""

import numpy as np
import pandas as pd
import pytest

from dynsim.population.sampling import balanced_sample
from taxdb.errors import DataWarning
from tests.dynsim.projections import inputs, project

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")


def survey(size=12_000, seed=0):
    rng = np.random.default_rng(seed)
    adults, age = rng.choice([1, 2], size), rng.integers(18, 90, size)
    table = pd.DataFrame(
        {"unit_id": np.arange(size), "weight": rng.lognormal(6, 0.8, size), "adults": adults, "age": age}
    )
    for k in (1, 2):
        works = (rng.random(size) < 0.85) & (age < 65) & (adults >= k)
        table[f"hours_{k}"] = works * rng.choice([12, 25, 37.5, 55], size, p=[0.1, 0.15, 0.65, 0.1])
        wage = 40 * np.where(age < 30, 0.5, 1) * rng.lognormal(0, 0.4, size) * (1 + rng.pareto(2.2, size))
        table[f"earnings_{k}"] = 52 * wage * table[f"hours_{k}"]
    table["pension_income_1"] = (age > 62) * rng.lognormal(9, 1, size)
    table["savings"] = rng.lognormal(9, 2, size)
    return table.assign(age_2=np.where(adults == 2, age, np.nan), investment_income=0.01 * table.savings)


def run(tmp_path, table, **overrides):
    table.to_csv(tmp_path / "units.csv", index=False)
    return project(**{"population__file": tmp_path / "units.csv", "population__units": None} | overrides)


def top_share(units):
    ranked = units.assign(pay=units.earnings_1 + units.earnings_2).sort_values("pay", ascending=False)
    counted = np.clip(0.01 * ranked.weight.sum() - ranked.weight.cumsum() + ranked.weight, 0, ranked.weight)
    return counted @ ranked.pay / (ranked.weight @ ranked.pay)


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    table = survey()
    table.loc[0, ["weight", "age", "hours_1", "earnings_1"]] = 20, 45, 40, 3e8
    return table, *run(tmp_path_factory.mktemp("survey"), table, population__units=4000, end_year=2047)


def test_a_sample_keeps_the_totals_at_the_top_too(projected):
    table, units, _, _ = projected
    first = units[units.year == 2017]
    for name in (
        "adults",
        "earnings_1",
        "earnings_2",
        "hours_1",
        "pension_income_1",
        "savings",
        "investment_income",
    ):
        assert first.weight @ first[name] == pytest.approx(table.weight @ table[name], rel=0.003)
    assert top_share(first) == pytest.approx(top_share(table), abs=0.002)
    assert (first.weight * first.earnings_1).max() < 0.005 * (first.weight @ first.private_income)


def test_behaviour_takes_over_without_a_jolt(projected):
    people = projected[2]
    # In this survey all stop work at 65, and pay doubles at 30. The profile's people do neither.
    prime = people[people.age.between(31, 60)]
    pay = (prime.weight * prime.hours * prime.wage).groupby(prime.year).sum() / prime.groupby(
        "year"
    ).weight.sum()
    assert pay[2018] / pay[2017] == pytest.approx(1.013, abs=0.045)
    first, second = (people[people.year == year].set_index("person_id") for year in (2017, 2018))
    both = first.join(second[["hours", "wage"]], rsuffix="_next", how="inner").query("25 <= age <= 54")
    workers = both[both.hours > 0]
    assert 0.02 < (workers.hours_next == 0).mean() < 0.09
    assert (workers.hours_next == workers.hours).mean() > 0.8
    assert (both.hours_next[both.hours == 0] > 0).mean() < 0.3
    assert np.corrcoef(np.log(workers.wage), np.log(workers.wage_next))[0, 1] > 0.9


def test_later_generations_take_their_wages_from_the_table(projected):
    _, _, people, _ = projected
    wages = {
        year: people.query("year == @year and adult and 19 <= age <= 27 and weight == weight.max()").wage
        for year in (2017, 2047)
    }
    shares = [0.25, 0.5, 0.9]
    np.testing.assert_allclose(
        wages[2047].quantile(shares) / 1.0129**30, wages[2017].quantile(shares), rtol=0.15
    )
    assert wages[2047].median() > 30, "the profile's young earn about 10"


@pytest.mark.parametrize("seed", range(3))
def test_a_balanced_sample_beats_a_systematic_one_on_totals_that_it_is_not_sorted_by(seed):
    rng = np.random.default_rng(seed)
    weight, totals = rng.uniform(1, 9, 5000), rng.lognormal(0, 1, (5000, 6))
    copies, each = balanced_sample(weight, np.ones(5000), totals, 500, 0.3)
    assert copies.sum() == 500
    assert np.abs(copies - weight / each).max() < 1
    # Chance alone gives 6%.
    np.testing.assert_allclose((copies * each) @ totals, weight @ totals, rtol=0.004)


ODD = pd.DataFrame(
    [
        {"age": 0, "investment_income": 900},
        {"age": 30, "earnings_1": -4_000, "hours_1": 30, "self_employed_1": 1},
        {"age": 40, "earnings_1": 25_000},
        {"age": 82, "earnings_1": 9_000, "hours_1": 8, "state_pension_1": 6_500},
        {"age": 125, "other_income": -50},
        {"age": 45, "children_5_plus": 12, "hours_1": 20},
        {"age": 50, "earnings_1": 30_000, "hours_1": 37, "pension_contributions": 9_000, "childcare": 700},
        {
            "age": 78,
            "savings": 200_000,
            "investment_income": 500,
            "pension_wealth": 50_000,
            "pension_income_1": 100,
        },
    ]
).fillna(0)


@pytest.mark.parametrize("model", ["static", "lifecycle"])
def test_the_first_year_is_the_table_whatever_its_rows(tmp_path, model):
    table = pd.concat([ODD] * 5, ignore_index=True).assign(adults=1)
    units = run(tmp_path, table, behaviour__model=model, end_year=2019, behaviour__last_planned_year=2019)[0]
    first = units[units.year == 2017].reset_index()
    same = table.columns.drop(["age", "children_5_plus", "pension_wealth"])
    pd.testing.assert_frame_equal(first[same], table[same], check_dtype=False)
    assert (first.pension_pot == table.pension_wealth).all()
    assert (units.private_income[units.year > 2017] >= 0).all()


def test_each_odd_row_is_told_of(tmp_path):
    ODD.assign(adults=1, sex_1="male").to_csv(tmp_path / "units.csv", index=False)
    with pytest.warns(DataWarning, match="2 rows have a loss"):
        key = inputs(population__file=tmp_path / "units.csv", population__units=None).source_ids
    words = ["under 16", "a loss", "without hours", "", "over 120", "over 10 children", "childcare", ""]
    assert [
        word in done and bool(word) == bool(done) for word, done in zip(words, key["treatment"], strict=True)
    ] == [True] * 8


def test_a_low_yield_stays_a_rate_and_never_becomes_a_loss(tmp_path):
    table = pd.DataFrame({"adults": 1, "age": [60] * 20, "savings": 200_000, "investment_income": 500})
    last = run(tmp_path, table, end_year=2022, demography__marriage_rate=0)[0].query(
        "year == 2022 and adults == 1"
    )
    np.testing.assert_allclose(last.investment_income / last.savings, 500 / 200_000)


def test_cash_of_another_year_is_converted_or_doubted(tmp_path):
    table = pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 30_000, "savings": 1_000})
    with pytest.warns(DataWarning, match="set population.price_year = 2027"):
        run(tmp_path, table, start_year=2027, end_year=2027)
    prices = {"economy__prices": {2017: 100, 2027: 150}, "population__price_year": 2027}
    units = run(tmp_path, table, start_year=2027, end_year=2027, **prices)[0]
    assert (units.earnings_1[0], units.savings[0]) == pytest.approx((20_000, 1_000 / 1.5))


def test_the_transfers_see_a_tables_disability_caring_and_region(tmp_path):
    table = pd.DataFrame(
        {
            "adults": 1,
            "age": [50] * 30,
            "disabled_1": [1, 0, 0] * 10,
            "carer_1": [0, 1, 0] * 10,
            "region": "wales",
        }
    )
    units = run(tmp_path, table, end_year=2018)[0]
    assert list(units.disabled_1[:30]) == list(table.disabled_1)
    assert set(units.region) == {"wales"}
    assert units.carer_1[units.year == 2018].sum() > 5
    assert not run(tmp_path, table[["adults", "age"]], end_year=2030)[0].disabled_1.any()


def test_a_sample_keeps_the_number_who_have_each_kind_of_income(tmp_path):
    table, rng = survey(3_000), np.random.default_rng(1)
    table["rent"] = (rng.random(3_000) < 0.3) * rng.lognormal(7, 1.5, 3_000)
    units = run(tmp_path, table, population__units=400, end_year=2017)[0]
    for name in ("rent", "pension_income_1", "earnings_2"):
        assert units.weight @ (units[name] > 0) == pytest.approx(table.weight @ (table[name] > 0), rel=0.02)
