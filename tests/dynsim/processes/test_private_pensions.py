import numpy as np
import pandas as pd
import pytest

from dynsim.behaviour.options import all_options
from dynsim.policy.tables import take
from dynsim.processes.private_pensions import PrivatePensions
from dynsim.profiles.ages import at_ages
from tests.dynsim.processes.support import many_people, population, process, world
from tests.dynsim.projections import inputs

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
ECONOMY = world().economy


def test_a_tables_contributions_go_to_each_earners_own_pot(tmp_path):
    table = pd.DataFrame({"adults": 2, "age": [40, 50], "hours_1": 40, "hours_2": 20, "earnings_1": 30_000})
    table = table.assign(earnings_2=10_000, pension_contributions=[40_000 * ECONOMY.employee_contribution, 0])
    table.to_csv(tmp_path / "units.csv", index=False)
    given = inputs(population__file=tmp_path / "units.csv", population__units=None)
    assert list(given.population.contributes) == list(given.population.age == 40)
    model = given.model()
    model.step()
    rate = (ECONOMY.employee_contribution + ECONOMY.employer_contribution) * (1 + ECONOMY.pension_return)
    assert sorted(model.population.pension_pot) == pytest.approx([0, 0, 10_000 * rate, 30_000 * rate])


def test_the_self_employed_save_a_quarter_as_much_unless_the_table_says_otherwise():
    kinds = [{}, {"self_employed": True}, {"self_employed": True, "settled": True}]
    people = population(*((i, i, 40, {"pension_cover": 1.0} | kind) for i, kind in enumerate(kinds, 1)))
    hidden = process(PrivatePensions).circumstances(people, 2017, world()).hidden
    assert list(hidden["pension_cover"][0]) == [1, 0.25, 1]


def test_synthetic_people_hold_the_profiles_pension_wealth_as_pots_and_then_annuities():
    uk = many_people()
    young, old = uk.adult & (uk.age >= 35) & (uk.age < 50), uk.age >= 75
    assert not uk.pension_drawn[young].any()
    assert uk.pension_pot[young].mean() == pytest.approx(
        at_ages(world().cross_section.pension_wealth, uk.age[young]).mean() * ECONOMY.index(2017), rel=0.03
    )
    assert uk.pension_drawn[old].mean() > 0.9
    assert not np.any(uk.pension_pot[uk.pension_drawn])


def options_of(year, *people):
    given = world().units(population(*people), year)
    return all_options(given, given.offered, ECONOMY)


def test_a_quarter_of_each_pot_comes_as_a_lump_sum_up_to_the_limit_and_the_rest_buys_an_annuity():
    him, her = {"pension_pot": 2e6}, {"pension_pot": 80_000, "female": True}
    options = options_of(2040, (1, 1, 66, him), (2, 1, 58, her), (3, 3, 70, her), (4, 3, 52, her))
    largest = 250_000 * ECONOMY.index(2040)
    np.testing.assert_allclose(options.lump_sums, [[largest, 20_000], [20_000, 0]])
    prices = ECONOMY.annuity_prices(world().demography.mortality, 2040)
    expected = [(2e6 - largest) / prices[66] + 60_000 / prices[58], 60_000 / prices[70]]
    assert options.table()["private_income"] == pytest.approx(expected)


def test_from_sixty_only_those_who_work_can_put_off_their_pension():
    saver = {"pension_pot": 1e5, "offered": True}
    options = options_of(2030, (1, 1, 59, saver), (2, 2, 60, saver))
    waits = ~options.choices.draws_pension
    assert set(options.choices.hours[0, waits & (options.unit == 0)]) == {0, *ECONOMY.hours}
    assert set(options.choices.hours[0, waits & (options.unit == 1)]) == set(ECONOMY.hours)


def test_an_undrawn_pot_is_notional_income_only_from_its_owners_pension_age():
    worker = {"pension_pot": 90_000, "offered": True}
    options = options_of(2030, (1, 1, 69, worker), (2, 1, 61, {"pension_pot": 50_000, "female": True}))
    annuity = 90_000 / ECONOMY.annuity_prices(world().demography.mortality, 2030)[69]
    expected = np.where(options.choices.draws_pension, 0, annuity)
    assert set(expected) == {0, annuity}
    assert options.table()["notional_pension_income"] == pytest.approx(expected)


def test_an_undrawn_pot_takes_away_pension_credit(tmp_path):
    pensioner = {"adults": 1, "age": 67, "state_pension_1": 3_000, "earnings_1": 0}
    table = pd.DataFrame([pensioner | {"pension_wealth": pot} for pot in (0, 40_000, 300_000)])
    table.to_csv(tmp_path / "units.csv", index=False)
    given = inputs(
        population__file=tmp_path / "units.csv",
        population__units=None,
        end_year=2017,
    )
    model = given.model()
    model.step()
    units = pd.DataFrame(model.latest.units).sort_values("pension_pot")
    none, some, much = units.pension_credit
    annuity = 40_000 / ECONOMY.annuity_prices(world().demography.mortality, 2017)[67]
    assert none - some == pytest.approx(annuity, abs=0.01)
    assert much == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_databases_count_an_undrawn_pot_too():
    given = inputs("base-database", population__units=4_000, end_year=2017, behaviour__last_planned_year=2017)
    units = given.context.cross_section
    claimants = take(units, given.transfers.assess(units, 2017, detail=True)["pension_credit"] > 1_500)
    with_pots = claimants | {"notional_pension_income": np.full(len(claimants["age"]), 15_000.0)}
    before, after = (
        given.transfers.assess(each, 2017)["disposable_income"] for each in (claimants, with_pots)
    )
    exact = inputs().transfers
    loss = (
        exact.assess(claimants, 2017)["disposable_income"]
        - exact.assess(with_pots, 2017)["disposable_income"]
    )
    assert (before - after).mean() == pytest.approx(loss.mean(), rel=0.25)
