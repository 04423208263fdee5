from functools import partial

import numpy as np
import pandas as pd
import pytest

from dynsim import survey
from taxdb.errors import DataWarning, InputError

SPLIT = survey.SplitRule(level=150_000, sfraclo=0.3, sfrachi=0.1)
FILING = survey.FilingRule(fp0=0.1, fpm=0.4, txm=200, tx1=1000)
ABOVE = (5000, 20_000)


@pytest.fixture(scope="module")
def households():
    random = np.random.default_rng(0)
    columns = {"adults": random.choice([1, 2, 2], 3000), "earnings_1": random.lognormal(10.9, 0.8, 3000)}
    return pd.DataFrame(columns).assign(age=40, married=1, weight=random.uniform(50, 150, 3000))


@pytest.fixture(scope="module")
def targets(households, malaysia):
    people = survey.impute_filing(survey.split_couples(households, share=SPLIT), malaysia, FILING)
    revenue, filers, *above = survey.tax_statistics(
        survey.assess_taxes(people, malaysia), above=ABOVE
    ).values()
    return survey.Targets(revenue=revenue, filers=filers, filers_above=dict(zip(ABOVE, above, strict=True)))


def test_the_filing_function_by_hand():
    assert FILING.probability(np.array([0, 100, 200, 600, 5000])) == pytest.approx([0.1, 0.25, 0.4, 0.7, 1])


def test_a_non_filer_pays_nothing_and_an_unaffordable_tax_is_flagged(malaysia):
    units = pd.DataFrame(
        {"adults": 1, "age": 40, "filer": [0, 1], "investment_income": 59e3, "imputed_income": 58e3}
    )
    with pytest.warns(DataWarning, match="negative after tax"):
        found = survey.assess_taxes(units, malaysia)
    assert found[["liability", "income_tax", "negative_after_tax"]].to_numpy().tolist() == [
        [1800, 0, 0],
        [1800, 1800, 1],
    ]
    assert found.disposable_income.tolist() == [59_000, 57_200]


@pytest.mark.parametrize("imputing", [False, True])
@pytest.mark.slow
def test_the_table_that_is_returned_meets_the_targets(households, malaysia, targets, imputing):
    returns = pd.DataFrame(
        {"earnings_1": np.arange(100) * 2e3, "investment_income": [0, 3e3] * 50, "lifestyle_1": 900.0}
    )
    columns = ["investment_income", "lifestyle_1"]
    impute = partial(survey.impute_variables, donors=returns, columns=columns, predictors=["earnings_1"])
    with pytest.warns(DataWarning, match="do not pin the parameters down"):
        found = survey.calibrate(households, malaysia, targets, impute=impute if imputing else None)
    met = survey.tax_statistics(survey.assess_taxes(found.units, malaysia), above=ABOVE)
    assert met == pytest.approx(targets.by_name(), rel=0.01)
    assert met == pytest.approx(found.statistics.simulated.to_dict(), rel=1e-9)
    assert found.rank <= 4


@pytest.mark.filterwarnings("error::taxdb.errors.DataWarning")
def test_known_parameters_are_recovered_when_the_targets_pin_them_down(households, malaysia, targets):
    fixed = {"level": 150_000, "sfraclo": 0.3, "fpm": 0.4, "txm": 200, "tx1": 1000}
    found = survey.calibrate(households, malaysia, targets, fixed=fixed)
    assert (found.split.sfrachi, found.filing.fp0) == pytest.approx((0.1, 0.1), abs=0.005)


def test_targets_out_of_reach_are_refused(households, malaysia, targets):
    with pytest.raises(InputError, match=r"cannot be met within 1\.0%.*revenue"):
        survey.calibrate(households, malaysia, targets.model_copy(update={"revenue": 5 * targets.revenue}))
