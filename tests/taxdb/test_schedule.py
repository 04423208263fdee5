from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from taxdb import Database, DataWarning, InputError, Schedule, unit_columns
from taxdb.imputation.schedule_file import ScheduleFile
from taxdb.matching.training import Training
from tests.taxdb.matching import toy
from tests.taxdb.matching.toy import singles

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")
FORMATS = Path(__file__).parents[1] / "formats" / "v1"


def flat(*disposable, **settings):
    """One donor without income, in databases ten years apart from 2020."""
    databases = {2020 + 10 * k: singles([0], [amount]) for k, amount in enumerate(disposable)}
    return Schedule(databases, method="paper", **settings)


def path(schedule, *years, income=0):
    return [schedule.impute(singles([income]), year).disposable_income[0] for year in years]


def test_geometric_interpolation_and_extrapolation():
    years = 2000, 2020, 2025, 2030, 2035, 2040, 2050
    assert path(flat(100, 400, 900), *years) == pytest.approx([100, 100, 200, 400, 600, 900, 2025])


def test_steps():
    assert path(flat(100, 400, interpolation="step"), 2010, 2029, 2030, 2090) == [100, 100, 400, 400]


def test_interpolation_is_linear_unless_both_incomes_are_positive():
    assert path(flat(-100, 300), 2025, 2040) == pytest.approx([100, 700])


def test_growth_from_next_to_nothing_does_not_explode():
    assert path(flat(0.01, 1000), 2040) == pytest.approx([4000])


@pytest.mark.parametrize("index", [0.1, {2018: 100, 2022: 146.41}])
def test_one_database_serves_an_indexed_system(index):
    donors = singles([10_000, 20_000], [12_000, 18_000])
    schedule = Schedule({2020: donors}, index=index, price_years={2020: 2019}, method="paper")
    assert path(schedule, 2021, income=12_100) == pytest.approx([14_520])


def test_databases_of_the_same_units_share_one_match_joined_on_id():
    money = ["earnings_1", "earnings_2", "rent", "savings", "disposable_income", *toy.PARTS]
    early = toy.donors()[:3000]
    late = toy.assessed(early, rate=0.35).sample(frac=1, random_state=0)
    late[money] = (late[money] * 1.02**40).round(2)
    schedule = Schedule({2017: early, 2057: late}, index=0.02, parts=toy.PARTS)
    assert len(schedule._system.imputers) == 1

    real = toy.families(500, seed=4)
    result = schedule.impute(real.assign(**{name: real[name] * 1.02**20 for name in money[:4]}), 2037)
    expected = np.sqrt(toy.assessed(real).disposable_income * toy.assessed(real, 0.35).disposable_income)
    assert abs(result.disposable_income / 1.02**20 - expected).mean() < 50
    np.testing.assert_allclose(
        sum(-s * result[name] for name, s in toy.PARTS.items()), result.net_tax, atol=1e-6
    )


def test_databases_of_different_units_are_each_matched_and_the_nearer_names_the_donor():
    schedule = Schedule(
        {2020: singles([0], [100], unit_id=["a"]), 2030: singles([1], [401], unit_id=["b"])}, method="paper"
    )
    assert path(schedule, 2025) == pytest.approx([200])
    assert [schedule.impute(singles([0]), year).donor_id[0] for year in (2024, 2026)] == ["a", "b"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interpolation": "linear"}, "Use: geometric, step"),
        ({"index": 1.02}, "Write 2% as 0.02"),
        ({"index": {2020: 1, 2025: 2}}, "Add 2030"),
        ({"price_years": {2021: 2020}}, "no database for that year"),
        ({"price_years": {2030: 20300}}, "20300 is over 300 years from"),
        ({"baseline": {2020: singles([0], [1])}}, "a database for each year"),
    ],
)
def test_bad_schedules_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        flat(1, 2, **settings)


def test_version_1_files_still_open():
    schedule = Schedule.from_file(FORMATS / "schedule.toml")
    result = schedule.impute(singles([2000], region="south"), 2030)
    assert result[["disposable_income", "tax", "donor_id"]].iloc[0].tolist() == pytest.approx(
        [1400, 600, "b"]
    )
    database = Database(FORMATS / "schedule_donors.csv", method="paper", spec=FORMATS / "spec.toml")
    assert database.impute(singles([2000], region="north")).disposable_income[0] == 1600


def test_close_databases_carried_far_stay_within_bounds_and_are_warned_of():
    databases = {2020: singles([0], [100], aid=1), 2021: singles([0], [150], aid=50)}
    schedule = Schedule(databases, method="paper", parts={"aid": 1})
    assert path(schedule, 2022, 2023, 2061) == pytest.approx([225, 337.5, 600])
    with pytest.warns(DataWarning, match="from 2020 to 2021 is carried on to 2061"):
        assert schedule.impute(singles([0]), 2061).aid[0] == pytest.approx(200)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [('prices = "cash"', [1000, 750]), ('prices = "constant"\nprice_year = 2030', [500, 750])],
)
def test_a_deflator_puts_databases_in_constant_prices(tmp_path, keys, expected):
    entries = ""
    for year, amount in {2020: 1000, 2030: 1500}.items():
        singles([0], [amount]).to_csv(tmp_path / f"{year}.csv", index=False)
        entries += f'[[databases]]\nyear = {year}\nfile = "{year}.csv"\n'
    (tmp_path / "s.toml").write_text(
        f'format_version = 2\ncurrency = "GBP"\nmethod = "paper"\n{keys}\n{entries}'
    )
    assert path(Schedule.from_file(tmp_path / "s.toml"), 2020, 2030) == [1000, 1500]
    assert path(Schedule.from_file(tmp_path / "s.toml", deflator={2020: 1, 2030: 2}), 2020, 2030) == expected


def test_a_files_own_cash_index_is_deflated_with_it(tmp_path):
    singles([0], [1000]).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'index = 0.32\nmethod = "paper"\n[[databases]]\nyear = 2020\nfile = "d.csv"'
    )
    schedule = Schedule.from_file(tmp_path / "s.toml", deflator={2020: 1, 2021: 1.1})
    assert path(schedule, 2021) == pytest.approx([1200])


def test_threads_that_start_together_get_the_same_answers():
    schedule, units = Schedule({2020: toy.donors()[:20]}), unit_columns(toy.families(5000, seed=3))
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda _: schedule.assess(units, 2020)["disposable_income"].tolist(), range(8))
        )
    assert all(each == results[0] for each in results)


def test_version_2_files_still_open():
    file = FORMATS.with_name("v2") / "schedule.toml"
    assert (ScheduleFile.read(file).prices, ScheduleFile.read(file).currency) == ("constant", "GBP")
    plain, deflated = (Schedule.from_file(file, deflator=each) for each in (None, {2026: 2}))
    assert path(deflated, 2020, income=500)[0] == pytest.approx(path(plain, 2020, income=1000)[0] / 2)


def test_a_fit_saved_in_version_1_still_gives_its_law(monkeypatch):
    """Its 300 donors get 2,000 a child and pay 30% above 10,000. The reform adds 10% above 40,000."""
    monkeypatch.delattr(Training, "run")
    reform = Schedule.load(FORMATS.with_name("v2") / "fitted_schedule.npz")
    units = unit_columns(singles([5000, 30_000, 60_000], children_5_plus=[0, 2, 1]))
    assert reform.baseline.assess(units, 2020)["disposable_income"] == pytest.approx(
        [5000, 28_000, 47_000], abs=50
    )
    assert reform.change(units, 2020)["disposable_income"] == pytest.approx([0, 0, -2000], abs=50)
