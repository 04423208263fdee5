"""Extra donors for where a reform moves the end of a programme."""

from types import SimpleNamespace

import numpy as np

from dynsim.policy.donors import at_the_margin
from taxdb.tables import unit_columns


def credit_of(guarantee):
    def amounts(units):
        income = units["private_income"]
        return {"credit": np.maximum(guarantee - income, 0), "tax": 0.2 * income + guarantee}

    return SimpleNamespace(signs={"credit": 1, "tax": -1}, amounts=amounts)


def marginal_incomes(guarantee):
    units = unit_columns({"age": np.full(2000, 70), "pension_income": 10.0 * np.arange(2000)})
    builder = SimpleNamespace(answers=lambda law, units, year, detail: law.amounts(units))
    found = at_the_margin(builder, (credit_of(10_000), credit_of(guarantee)), units, [2040], 100)
    return found["private_income"]


def test_those_whom_a_small_rise_brings_onto_a_benefit_fill_the_rows():
    incomes = marginal_incomes(10_500)
    assert len(incomes) == 100
    assert set(incomes) == set(range(10_000, 10_500, 10))


def test_new_recipients_who_are_a_large_part_of_those_affected_need_no_more_donors():
    assert len(marginal_incomes(19_000)) == 0
