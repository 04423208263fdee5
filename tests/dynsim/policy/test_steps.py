"""The dates of a user's own law, found by asking it."""

import pytest

from dynsim.behaviour.lifecycle.announcements import years_about
from tests.dynsim.projections import inputs

LAW = """
def law(units, year, reform):
    rate = 0.2 if year < 2030 else 0.3
    grant = 5000 * 1.004 ** (year - 2017) + (20 if reform and year in (2019, 2024) else 0)
    return {"disposable_income": (1 - rate) * units.private_income + grant * units.adults}
"""


def test_a_laws_step_and_a_reforms_small_payments_are_found_and_its_drift_is_not(tmp_path):
    (tmp_path / "model.py").write_text(LAW)
    (tmp_path / "reform.txt").write_text("")
    keys = {
        "transfers.calculator": f"{tmp_path / 'model.py'}:law",
        "transfers.reform": tmp_path / "reform.txt",
    }
    keys |= {"behaviour.model": "lifecycle", "behaviour.last_planned_year": 2040, "population.units": 50}
    given = inputs(**keys)
    assert given.reform_years == [2019, 2020, 2024, 2025]
    assert given.problem.years == (2017, 2025, 2029, 2030, 2040)


@pytest.mark.parametrize(
    ("steps", "years"),
    [
        ([2020, 2021, 2040, 2041], (2017, 2019, 2020, 2021, 2039, 2040, 2041, 2060)),
        (list(range(2020, 2031)), (2017, 2019, 2020, 2029, 2030, 2060)),
        ([], (2017, 2060)),
    ],
)
def test_each_separate_step_is_solved_and_a_phase_in_at_its_ends(steps, years):
    assert years_about((2017, 2060), steps, 2017) == years
