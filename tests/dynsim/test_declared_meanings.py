"""What a column or a programme means is declared, and does not follow from how its name is spelt."""

import numpy as np
import pytest

import dynsim
from dynsim.analysis.budget import budget_signs
from dynsim.population.splitting import split_units

SMALL = {"population.units": 100, "behaviour.model": "static", "end_year": 2017}
SIGNS = {"tax": -1, "benefit": 1, "payroll_levy": 0, "employer_benefits": 0}


def sides(named):
    overrides = {"transfers.calculator": "none", "transfers.employer_contributions": named}
    return budget_signs(dynsim.load_scenario("base-function", overrides=overrides), SIGNS)


def test_the_scenario_says_which_programmes_outside_income_are_revenue():
    assert sides(["payroll_levy"]) == {"tax": 1, "benefit": -1, "payroll_levy": 1, "employer_benefits": 0}


def test_a_scenario_that_does_not_say_keeps_the_released_rule():
    assert sides(None) == {"tax": 1, "benefit": -1, "payroll_levy": 0, "employer_benefits": 1}


@pytest.mark.parametrize("name", ["income_tax", "no_such_levy"])
def test_only_a_programme_outside_income_can_be_named(name):
    with pytest.raises(dynsim.InputError, match=f"'{name}'.*employer_national_insurance"):
        dynsim.Projection("base-function", overrides=SMALL | {"transfers.employer_contributions": [name]})


def test_a_users_id_is_not_taken_for_a_persons_when_a_unit_is_copied():
    model = dynsim.Projection("base-function", overrides=SMALL, attributes={"firm_id": 0})
    people = model.population
    people.firm_id = people.person_id
    before = np.sort(people.firm_id)
    split_units(people, np.full(len(people.families.first), 2), model.world.links, "test")
    assert np.sort(people.firm_id).tolist() == np.repeat(before, 2).tolist()
