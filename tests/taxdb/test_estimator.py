import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from taxdb import DonorRegressor, InputError
from tests.taxdb.matching import toy

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")


@pytest.mark.parametrize("method", ["paper", "mahalanobis", "smooth"])
@pytest.mark.slow
def test_it_passes_scikit_learns_checks(method):
    outcomes = check_estimator(DonorRegressor(method=method), on_skip=None)
    assert sum(each["status"] == "passed" for each in outcomes) > 40


def test_on_a_unit_table_it_is_the_database():
    units, cases = toy.families(8000, seed=1), toy.families(200, seed=2)
    regressor = DonorRegressor(method="mahalanobis").fit(units, toy.donors().disposable_income)
    expected = toy.database("mahalanobis").impute(cases).disposable_income
    np.testing.assert_allclose(regressor.predict(cases), expected)
    assert cross_val_score(regressor, units, toy.donors().disposable_income, cv=2).min() > 0.95


def test_the_answer_may_not_be_among_the_features():
    with pytest.raises(InputError, match="which is the answer"):
        DonorRegressor().fit(toy.donors(), toy.donors().disposable_income)
