"""Equivalent variations, against present values."""

import numpy as np
import pandas as pd
import pytest

import dynsim
from dynsim.analysis.welfare import variations_of
from tests.dynsim.projections import TINY_GRIDS, inputs

GIFT = "def gift(units, year, *, first, last):\n    return 1000 * units['adults'] * (first <= year <= last)\n"
PLAIN = dict.fromkeys(("health", "homes", "households", "take_up", "education"), False) | {"economy.rent": 0}


def gift(folder, first, last):
    (folder / "gift.py").write_text(GIFT)
    settings = {"function": f"{folder / 'gift.py'}:gift", "kind": "benefit"}
    return {"supplements.gift": settings | {"parameters": {"first": first, "last": last}}}


@pytest.mark.slow
@pytest.mark.parametrize(("first", "last"), [(2017, 2017), (2020, 2020), (2018, 2021)])
def test_a_lump_sum_is_worth_its_present_value_to_those_with_savings(tmp_path, first, last):
    keys = PLAIN | {"transfers.calculator": "none", "behaviour.model": "lifecycle", "end_year": 2017}
    keys |= {"behaviour.grids": TINY_GRIDS | {"wealth_points": 24}, "behaviour.last_planned_year": 2025}
    base = inputs(population__units=4500, **keys)
    reform = inputs(population__units=4500, **keys, **gift(tmp_path, first, last))
    units = base.world.units(base.population, 2017)
    present_value = units.adults * sum(1000 / 1.0152 ** (year - 2017) for year in range(first, last + 1))
    # They are unlikely to die first, or to run out of savings.
    free = (units.wealth > 80_000 * units.adults) & (units.mean_age < 55)
    ratios = (variations_of(base, reform) / present_value)[free]
    assert len(ratios) > 100
    assert ratios.mean() == pytest.approx(1, abs=0.02)


@pytest.fixture(scope="module")
def keys():
    small = {
        "population.units": 120,
        "behaviour.grids": dict(TINY_GRIDS),
        "behaviour.last_planned_year": 2017,
    }
    return PLAIN | small | {"end_year": 2017}


def test_a_null_reform_is_worth_nothing_and_a_gift_now_its_amount(keys, tmp_path):
    base = dynsim.run("base-function", tmp_path / "base", overrides=keys, report=False)
    null = dynsim.compare(base, base, welfare=True)
    assert (null.equivalent_variations["equivalent_variation"] == 0).all()
    assert null.welfare["marginal_value_of_public_funds"].isna().all()

    # The solver's only year is the first, so the gift is told from its repetition by a year after it.
    keys = keys | {"behaviour.last_planned_year": 2018, "behaviour.model": "lifecycle"}
    given = inputs(**keys), inputs(**keys, **gift(tmp_path, 2017, 2017))
    units = given[0].world.units(given[0].population, 2017)
    saves = units.wealth > 20_000
    np.testing.assert_allclose(variations_of(*given)[saves], 1000 * units.adults[saves], rtol=2e-3)
    np.testing.assert_allclose(variations_of(*given[::-1])[saves], -1000 * units.adults[saves], rtol=2e-3)


def test_static_behaviour_is_refused_before_any_work(tmp_path):
    with pytest.raises(dynsim.InputError, match="no value on the future"):
        dynsim.cost(
            "income-tax-plus-10", tmp_path / "out", overrides={"behaviour.model": "static"}, welfare=True
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_gift_to_savers_has_no_deadweight_loss(keys, tmp_path):
    """Without taxes there is nothing to distort, so the revenue lost is the gift and is all gained."""
    table = pd.DataFrame({"adults": 1, "age": np.arange(40, 100), "savings": 300_000, "weight": 1000})
    keys = keys | {"transfers.calculator": "none", "public_pension": False, "end_year": 2050}
    keys |= {"population.units": 60, "population.file": table}
    runs = [
        dynsim.run("base-function", tmp_path / name, overrides=keys | more, report=False)
        for name, more in (("base", {}), ("reform", gift(tmp_path, 2017, 2017)))
    ]
    comparison = dynsim.compare(*runs, tmp_path / "effects", welfare=True)
    everyone = comparison.welfare.iloc[0]
    assert everyone["net_revenue"] == pytest.approx(-1000)
    assert everyone["marginal_value_of_public_funds"] == pytest.approx(1, abs=0.01)
    assert abs(everyone["deadweight_loss"]) < 10
    assert everyone["lost_to_behaviour"] == pytest.approx(0, abs=1e-6)
    assert "marginal value of public funds is 1.00" in " ".join(str(comparison).split())


@pytest.mark.slow
def test_a_later_lump_sum_has_no_deadweight_loss_though_people_discount_it_heavily(keys, tmp_path):
    """These people have no savings, so a later gift is worth much less to them than it costs."""
    table = pd.DataFrame({"adults": 1, "age": np.arange(50, 62).repeat(5), "earnings_1": 0, "weight": 1000})
    keys = keys | {"transfers.calculator": "none", "end_year": 2040, "behaviour.last_planned_year": 2040}
    keys |= {"population.units": 60, "population.file": table, "economy.subsistence": 300}
    runs = [
        dynsim.run("base-function", tmp_path / name, overrides=keys | more, report=False)
        for name, more in (("base", {}), ("reform", gift(tmp_path, 2036, 2040)))
    ]
    everyone = dynsim.compare(*runs, welfare=True).welfare.iloc[0]
    assert everyone["timing"] > 0.2 * abs(everyone["net_revenue"])
    assert abs(everyone["deadweight_loss"]) < 0.05 * abs(everyone["net_revenue"])
