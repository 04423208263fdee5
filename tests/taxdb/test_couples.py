"""Who is listed first in a couple changes nothing."""

import numpy as np
import pandas as pd
import pytest

from taxdb import Database

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")
STEMS = ("earnings", "hours", "pension_income", "state_pension", "disabled", "smoker")
PAIRS = [("age", "age_2"), *((f"{stem}_1", f"{stem}_2") for stem in STEMS)]


def couples(size, seed):
    random, columns = np.random.default_rng(seed), {"adults": 2}
    for k, age_column in enumerate(PAIRS[0], start=1):
        age, hours = random.integers(55, 75, size), random.choice([0, 0, 20, 40], size)
        own = {
            "earnings": hours * random.integers(400, 900, size),
            "hours": hours,
            "pension_income": random.choice([0, 4000, 9000], size),
            "state_pension": (age > 65) * random.uniform(5000, 9000, size),
            "disabled": random.integers(2, size=size),
            "smoker": random.integers(2, size=size),
        }
        columns |= {age_column: age} | {f"{stem}_{k}": values for stem, values in own.items()}
    units = pd.DataFrame(columns)
    incomes = [
        units[f"earnings_{k}"] + units[f"pension_income_{k}"] + units[f"state_pension_{k}"] for k in "12"
    ]
    taxes = {f"tax_{k}": 0.3 * (own - 9000).clip(lower=0) for k, own in zip("12", incomes, strict=True)}
    return units.assign(**taxes, disposable_income=sum(incomes) - sum(taxes.values()))


def turned(units, among):
    pairs = [order for pair in [*PAIRS, ("tax_1", "tax_2")] for order in (pair, pair[::-1])]
    return units.assign(**{own: np.where(among, units[other], units[own]) for own, other in pairs})


@pytest.mark.parametrize("method", ["paper", "mahalanobis", "smooth"])
@pytest.mark.parametrize(
    "spec", [{}, {"also": {"smoker_1": "exact", "hours_2": [30]}}, {"ignore": ["age_2"]}]
)
def test_neither_the_recipients_order_nor_the_donors_matters(method, spec):
    donors, cases = couples(24 if method == "smooth" and spec else 200, seed=1), couples(300, seed=2)
    cases.loc[::3, "state_pension_2"] = np.nan
    cases.loc[::4, "state_pension_1"] = np.nan
    ours, theirs = (
        Database(each, method=method, spec=spec) for each in (donors, turned(donors, donors.index % 2 == 0))
    )
    for draw in ("mean", "random"):
        expected = ours.impute(cases, draw=draw).disposable_income
        np.testing.assert_allclose(
            theirs.impute(turned(cases, cases.index >= 0), draw=draw).disposable_income, expected, rtol=1e-9
        )


def test_each_adults_own_result_goes_to_that_adult():
    donors = couples(300, seed=1)
    database = Database(donors, method="paper", spec={"pool": 1}, parts={"tax_1": -1, "tax_2": -1})
    result = database.impute(turned(donors, donors.index >= 0).drop(columns=["tax_1", "tax_2"]))
    same_donor = (result.donor_id == result.unit_id) & (result.state_pension_1 > 0)
    assert same_donor.sum() > 100
    np.testing.assert_allclose(result.tax_1[same_donor], donors.tax_2[same_donor])
