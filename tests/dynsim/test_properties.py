"""What holds for any right answer: splitting a row, swapping partners or a new unit of money is no change."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.effects import KEYS
from dynsim.analysis.sampling_error import SamplingError
from dynsim.analysis.taxable_income import TaxableIncome
from dynsim.analysis.yearly import YearEffects
from dynsim.analysis.years import circumstances
from dynsim.policy.transfers import budget_sides
from dynsim.population.draws import Draws
from dynsim.population.splitting import split_units
from dynsim.population.survey import STOCKS
from taxdb.tables.kinds import MONEY
from tests.dynsim import awkward
from tests.dynsim.awkward import REFORM, YEAR
from tests.dynsim.projections import inputs, years

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
LATER = YEAR + 3


def summary_of(given):
    return pd.DataFrame([year.summary for year in years(given)]).set_index("year")


def multiples(after, before, factor):
    """The columns that are `factor` times what they were. Every other must be as it was."""
    scaled = set()
    for name, values in before.select_dtypes("number").items():
        rounding = 1e-9 * np.nan_to_num(values.abs().max())
        is_same = np.isclose(after[name], values, rtol=1e-6, atol=rounding, equal_nan=True)
        is_scaled = np.isclose(after[name] / factor, values, rtol=1e-6, atol=rounding)
        assert (is_same | is_scaled).all(), name
        if not is_same.all():
            scaled.add(name)
    return scaled


# A year's effects, as a costing reports them.


@pytest.fixture(scope="module")
def year_effects():
    """The units of a later year, and a function from such units to the effects of a reform on them."""
    base = awkward.inputs()
    reformed = awkward.inputs(transfers__reform=REFORM)
    units = list(years(base))[-1].units
    units["weight"] = units["weight"] * (1 + units["household_id"] % 5)
    economy = base.scenario.economy
    responses = TaxableIncome(base.scenario.costing, economy.money, base.transfers, reformed.transfers)

    def effects(units):
        asked = circumstances(units, base.transfers.signs)
        before = units | base.transfers.assess(asked, LATER, detail=True)
        after = units | reformed.transfers.assess(asked, LATER, detail=True)
        rows = np.arange(len(units["weight"]))
        response = responses.response(asked, asked, rows, LATER)
        sampling = SamplingError(np.sort(units["unit_id"]), rows, np.zeros((len(rows), 0)), np.inf)
        signs = budget_sides(reformed.scenario.transfers, reformed.transfers.signs)
        found = YearEffects(LATER, before, after, None, response, signs, sampling)
        (winners,) = found.winners(67, in_detail=False)
        tables = found.budget(), found.indicators(economy.poverty, 67), winners
        return [each.loc[:, ~each.columns.str.endswith(("_low", "_high"))] for each in tables]

    return units, effects


def test_swapping_partners_changes_no_effect_of_a_reform(year_effects):
    units, effects = year_effects
    for before, after in zip(effects(units), effects(awkward.with_partners_swapped(units)), strict=True):
        pd.testing.assert_frame_equal(after, before, rtol=1e-9, atol=1e-3)


def test_splitting_rows_changes_no_effect_of_a_reform(year_effects):
    units, effects = year_effects
    split = awkward.with_rows_split(units, np.flatnonzero(units["household_id"] % 2))
    for before, after in zip(effects(units), effects(split), strict=True):
        # A unit is wholly in one decile, so the halves of one on a boundary may part.
        rows = before["by"] != "decile" if "by" in before else before.index
        before, after = (each.loc[rows].drop(columns="units", errors="ignore") for each in (before, after))
        pd.testing.assert_frame_equal(after, before, rtol=1e-9, atol=1e-3)


# A projection from a table.


@pytest.fixture(scope="module")
def first_year():
    """With equal weights a table is kept whole, so its first year can be compared exactly."""

    def summary(units):
        given = awkward.inputs(population__file=pd.DataFrame(units), population__units=None, end_year=YEAR)
        # These rest on the year's choices of saving and of drawing a pension, which are drawn by id.
        return summary_of(given).drop(columns=["consumption", "hardship", "pension_wealth"])

    units = awkward.table().assign(weight=100_000.0, mortgage=0.0)
    return units, summary, summary(units)


def test_swapping_a_tables_partners_leaves_its_first_year(first_year):
    units, summary, usual = first_year
    pd.testing.assert_frame_equal(summary(awkward.with_partners_swapped(units)), usual, rtol=1e-9)


def test_splitting_a_tables_rows_leaves_its_first_year(first_year):
    units, summary, usual = first_year
    split = awkward.with_rows_split(units, np.arange(len(units)))
    split["unit_id"] = np.arange(2 * len(units))
    pd.testing.assert_frame_equal(summary(split), usual, rtol=1e-9)


def test_eight_times_the_weights_give_eight_times_the_totals_and_the_same_rates():
    units = awkward.table()
    usual = summary_of(awkward.inputs())
    heavier = summary_of(awkward.inputs(population__file=units.assign(weight=8 * units["weight"])))
    totals = multiples(heavier, usual, 8)
    assert {"population", "births", "deaths", "net_migration", "bequests", "income_tax", "wealth"} <= totals
    assert not totals & {"gini", "median_income", "employment_rate", "child_poverty_rate"}


def test_a_currency_of_a_thousand_to_the_pound_changes_only_the_money():
    """Every amount of the profile is converted by way of its wage, so none may be written into the code."""
    keys = {"transfers__calculator": "none", "end_year": YEAR + 6}
    usual = awkward.inputs(**keys)
    units = awkward.table()
    units[list({*MONEY, *STOCKS} & set(units))] *= 1024
    wage = 1024 * usual.scenario.economy.male_wage
    other = awkward.inputs(**keys, population__file=units, economy__currency="KRW", economy__male_wage=wage)
    before, after = (pd.DataFrame(list(years(each))[-1].units) for each in (usual, other))
    money = multiples(after, before, 1024)
    assert {"earnings_2", "rent", "childcare", "state_pension", "mortgage", "pension_pot", "wealth"} <= money
    assert not money & {"weight", "hours_1", "age", "pension_years_1"}


def test_the_price_year_changes_no_cash_and_no_share_in_a_costing(tmp_path):
    usual, moved = (
        dynsim.cost(
            REFORM,
            tmp_path / str(year),
            scenario="base-function",
            overrides=awkward.settings(economy__price_year=year, end_year=YEAR + 2),
        )
        for year in (awkward.PRICE_YEAR, 2040)
    )
    factor = awkward.prices(2040)
    assert multiples(moved.scorecard, usual.scorecard, factor) == set()
    for name in ("costing", "present_value", "budget", "winners", "indicators", "profiles", "lifetimes"):
        before, after = (getattr(each, name) for each in (usual, moved))
        money = multiples(after, before, factor)
        assert money & {"effect", "change"}, name
        assert not money & {
            "share_of_gdp",
            "relative_effect",
            "relative_change",
            "people",
            *KEYS.get(name, ()),
        }


# The processes, on a survey's people and on synthetic ones, who have more parts of life.


@pytest.fixture(scope="module", params=["survey", "synthetic"])
def living(request):
    """People with unequal weights, their world, and a year that is not its first."""
    if request.param == "survey":
        return awkward.people(), awkward.world(), LATER
    given = inputs("uk-2026", population__units=300, end_year=2040)
    return given.population, given.world, 2040


def circumstances_of(people, world, year):
    """By the lower of the adults' ids, which neither a swap nor a split alters."""
    units = world.units(people, year)
    order = np.argsort(np.where(units.present, units.adult_id, np.inf).min(axis=0), kind="stable")
    return units.take(order)


def test_swapping_partners_swaps_their_circumstances_and_leaves_their_units(living):
    people, world, year = living
    families = people.families
    people = people.copy()
    # A unit claims if its first adult would, and has that adult's home. Partners are made to agree.
    first = families.first[families.couple]
    second = families.second[families.couple]
    for name in (
        name for name in people.columns if name in ("take_up", "contributes") or "rent_ratio" in name
    ):
        people.columns[name][second] = people.columns[name][first]
    world.share_home(people, first, second)
    swapped = people.copy()
    swapped.unit_id = people.person_id[np.where(families.couple, families.second, families.first)][
        families.unit
    ]

    before, after = (circumstances_of(each, world, year) for each in (people, swapped))
    expected = awkward.with_partners_swapped(before.shown)
    for name in before.shown.keys() - {"unit_id"}:
        assert list(after.shown[name]) == pytest.approx(list(expected[name]), nan_ok=True), name
    for name in before.hidden.keys() - {"parents_unit_id"}:
        values = before.hidden[name]
        values = np.where(before.adults == 2, values[::-1], values) if values.ndim == 2 else values
        np.testing.assert_allclose(1.0 * after.hidden[name], 1.0 * values, rtol=1e-9, err_msg=name)


def test_splitting_units_changes_nobodys_year(living):
    """Chances that are scaled to a share of the population must count people by weight, and not by row."""
    people, world, year = living
    whole = people.copy()
    split = people.copy()
    split.columns["original"] = people.person_id
    split_units(split, np.where(people.wage_level[people.families.first] > 0, 2, 1), world.links, "test")

    class SharedDraws(Draws):
        def uniform(self, ids, year, process):
            return super().uniform(split.original[split.rows_of(ids)], year, process)

    world = replace(world, draws=SharedDraws(world.draws.seed))
    # The others pair people off, or follow the weights of the sample itself.
    own = {"Education", "Regions", "Health", "DisabilityAwards", "Carers", "Gradients", "TakeUp", "Jobs"}
    own |= {"Housing", "Investments", "PrivatePensions", "PublicPensions", "Homes", "Childcare", "Claims"}
    for process in (each for each in world.processes if type(each).__name__ in own):
        flows = [process.step(each, year, world) for each in (whole, split)]
        assert flows[1] == pytest.approx(flows[0])
    originals = split.take(split.rows_of(whole.person_id))
    for name in (name for name, values in whole.columns.items() if values.dtype.kind in "fib"):
        if name != "weight":
            np.testing.assert_allclose(1.0 * originals.columns[name], 1.0 * whole.columns[name], err_msg=name)
