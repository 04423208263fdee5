import numpy as np
import pandas as pd
import pytest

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
