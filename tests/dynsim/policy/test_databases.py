from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim import DataWarning, InputError
from dynsim.analysis.years import circumstances
from dynsim.costing import cost
from dynsim.policy.checks import check_rows
from dynsim.policy.loading import load_transfers
from dynsim.policy.settings import TransfersSettings
from dynsim.rules import load_system
from taxdb.tables import unit_columns
from tests.dynsim.analysis.test_costing import runs_of
from tests.dynsim.policy.laws import calculator, context

SMALL = {
    "population.units": 400,
    "behaviour.model": "static",
    "end_year": 2021,
    "behaviour.last_planned_year": 2023,
}
TEMPORARY = (
    "format_version = 2\nstart_year = 2019\nend_year = 2020\n[parameters]\nincome_tax.rates = { add = 0.05 }"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("databases")
    (folder / "reform.toml").write_text(TEMPORARY)
    return folder


@pytest.fixture(scope="module")
def costing(folder):
    return cost(folder / "reform.toml", folder / "out", overrides=SMALL)


@pytest.mark.slow
def test_a_reform_leaves_other_years_and_programmes_exactly_as_they_were(costing):
    effects = costing.budget.pivot(index="year", columns="programme", values="mechanical")
    assert (effects.loc[[2017, 2018, 2021]] == 0).all(axis=None)
    assert (effects[["employee_national_insurance", "state_pension", "council_tax"]] == 0).all(axis=None)
    assert (costing.budget.query("year < 2019")[["effect", "imputation_error"]] == 0).all(axis=None)


@pytest.mark.slow
def test_a_costing_is_near_the_engines_and_within_its_stated_error(costing, folder):
    base, _ = runs_of(folder / "out")
    units = unit_columns(circumstances({name: each.to_numpy() for name, each in base.units(2019).items()}))
    before, after = (
        load_system("uk-2016", reform=reform).assess(units, 2019, detail=True)["income_tax"]
        for reform in (None, folder / "reform.toml")
    )
    true = units["weight"] @ (after - before)
    row = costing.budget.query("year == 2019 and programme == 'income_tax'").iloc[0]
    assert abs(row["mechanical"] - true) < row["imputation_error"] < 0.1 * true
    assert not row["too_small_to_tell"]


@pytest.mark.slow
def test_stored_databases_are_asked_again_without_a_cache_or_a_reform(costing, folder, tmp_path, monkeypatch):
    (folder / "reform.toml").rename(folder / "moved.toml")
    monkeypatch.setattr("dynsim.policy.loading.built_transfers", lambda *_: pytest.fail("built again"))
    again = dynsim.compare(*runs_of(folder / "out"))
    (folder / "moved.toml").rename(folder / "reform.toml")
    pd.testing.assert_frame_equal(again.budget, costing.budget)


def test_databases_are_made_on_each_side_of_a_step_and_hold_after_the_last_law(tmp_path):
    law = calculator(
        tmp_path, "(10_000 if year < 2020 else 20_000) * 1.02 ** (year - 2017)", years=[2017, 2024]
    )
    transfers = load_transfers(TransfersSettings(calculator=law, method="paper", fill_gaps=False), context())
    assert transfers.record["database_years"] == [2017, 2019, 2020, 2024, 2030]


def test_checks_by_hand():
    units = {"unit_id": np.array([1, 2]), "weight": np.array([1, 3])}
    true, imputed = {"tax": np.array([10.0, 20.0])}, {"tax": np.array([13.0, 19.0])}
    rows = {row["programme"]: row for row in check_rows("level", 2017, imputed, true, units, {"tax": 1})}
    figures = [
        rows["net_revenue"][name] for name in ("true_mean", "mean_error", "mean_absolute_error", "spread")
    ]
    assert figures == pytest.approx([17.5, 0, 1.5, np.sqrt(2 * (0.75**2 + 0.75**2))])
    assert rows["tax"]["standard_error"] == pytest.approx(np.hypot(0.75, 0.75))


def schedule(folder, top="", levels=((2017, 1), (2019, 1.21))):
    """One real law, a grant of 5,000 and a tax of 20%, written in these years at these price levels."""
    incomes = np.linspace(0, 90_000, 60)
    for year, level in levels:
        donors = pd.DataFrame({"age": 40, "earnings_1": level * incomes, "income_tax": 0.2 * level * incomes})
        donors.eval(f"disposable_income = 0.8 * earnings_1 + {5000 * level}").to_csv(
            folder / f"{year}.csv", index=False
        )
    entries = "".join(f"[[databases]]\nyear = {year}\nfile = '{year}.csv'\n" for year, _ in levels)
    (folder / "schedule.toml").write_text(f"{top}\nparts = {{ income_tax = -1 }}\n{entries}")
    return folder / "schedule.toml"


@pytest.mark.filterwarnings("ignore::dynsim.DataWarning")
@pytest.mark.parametrize(
    ("top", "prices", "levels"),
    [
        ("format_version = 2\nprices = 'cash'", None, ((2017, 1), (2019, 1.21))),
        ("index = 0.1", "cash", ((2017, 1), (2019, 1.21))),
        ("", None, ((2019, 1.21),)),
        ("", "constant", ((2017, 1), (2019, 1))),
        ("format_version = 2\nprices = 'constant'\nprice_year = 2018", None, ((2017, 1.1), (2019, 1.1))),
    ],
)
def test_a_schedule_gives_the_same_real_law_whatever_money_it_is_in(tmp_path, top, prices, levels):
    transfers = load_transfers(
        TransfersSettings(schedule=schedule(tmp_path, top, levels), prices=prices), context()
    )
    units = unit_columns({"unit_id": [1], "age": [40], "earnings_1": [30_000]})
    for year in (2017, 2018, 2019, 2030):
        results = transfers.assess(units, year, detail=True)
        assert [results["disposable_income"][0], results["income_tax"][0]] == pytest.approx(
            [29_000, 6_000], rel=1e-3
        )


def test_a_schedule_that_does_not_name_its_money_is_warned_of_and_a_foreign_one_refused(tmp_path):
    with pytest.warns(DataWarning) as caught:
        load_transfers(TransfersSettings(schedule=schedule(tmp_path)), context())
    assert any("does not say what money it is in" in str(each.message) for each in caught)
    with pytest.raises(InputError, match="is USD, and the population's is GBP"):
        load_transfers(
            TransfersSettings(schedule=schedule(tmp_path, "format_version = 2\ncurrency = 'USD'")), context()
        )


def test_exported_units_are_in_each_years_cash(command, tmp_path):
    flags = [
        "--set",
        "population.units=100",
        "--set",
        "behaviour.last_planned_year=2020",
        "--set",
        "end_year=2020",
    ]
    outcome = command("dynsim", "export", "--year", 2017, "--year", 2020, *flags, "-o", tmp_path)
    assert outcome.status == 0, outcome.err
    first, last = (pd.read_csv(tmp_path / f"uk_{year}_a1.txt", sep="\t") for year in (2017, 2020))
    economy = dynsim.load_scenario().economy
    growth = economy.index(2020) * economy.price_level(2020) / economy.index(2017)
    assert last["yem"].sum() / first["yem"].sum() == pytest.approx(growth, rel=1e-4)
    assert (first.groupby("idhh")["dwt"].first() > 1).sum() == 100 < first["idhh"].nunique()
    assert command("dynsim", "export", *flags, "-o", tmp_path).status == 2


def test_a_steady_cash_index_that_falls_behind_prices_is_warned_of(tmp_path):
    settings = TransfersSettings(schedule=schedule(tmp_path, "index = 0.01", ((2017, 1),)), prices="cash")
    with pytest.warns(DataWarning, match=r"index of 1.0% a year in cash falls \d+% behind prices"):
        load_transfers(settings, context())


@pytest.mark.parametrize("method", ["function", "paper"])
def test_a_rise_in_the_pension_age_after_the_last_law_moves_pensioners_benefits(tmp_path, method):
    law = calculator(tmp_path, "np.where(units.age >= 65, 1e9, 0)", years=[2017, 2018])
    (tmp_path / "law.py").write_text("import numpy as np" + (tmp_path / "law.py").read_text())
    rising = replace(context(), pension_age=lambda year: 65 if year < 2025 else 70)
    transfers = load_transfers(TransfersSettings(calculator=law, method=method, fill_gaps=False), rising)
    units = unit_columns({"unit_id": [1, 2], "age": [68, 76], "earnings_1": [30_000, 30_000]})
    taxed = [transfers.assess(units, year, detail=True)["income_tax"] > 900 for year in (2024, 2025)]
    assert np.array(taxed).tolist() == [[False, False], [True, False]]
