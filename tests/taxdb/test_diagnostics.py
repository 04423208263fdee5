import numpy as np
import pandas as pd
import pytest

from taxdb import Database
from tests.taxdb.matching import toy
from tests.taxdb.matching.toy import singles

pytestmark = pytest.mark.filterwarnings("ignore::taxdb.DataWarning")


def test_cross_validation_never_lets_a_donor_match_itself():
    errors = Database(singles([0, 0], [100, 300], weight=[3, 1]), method="paper").diagnose().errors
    assert errors.group.tolist() == ["all", "single, no children"]
    assert errors.iloc[0].tolist()[1:] == pytest.approx([2, 150, 100, 200, -1])


def test_the_cross_validated_error_foretells_the_error_on_new_units():
    cases, database = toy.families(4000, seed=8), toy.database("paper")
    true_error = abs(database.impute(cases).disposable_income - toy.assessed(cases).disposable_income).mean()
    errors = database.diagnose().errors
    assert errors.mean_absolute_error[0] == pytest.approx(true_error, rel=0.1)
    assert errors.donors[1:].sum() == errors.donors[0] == 8000


def test_coverage_by_hand():
    donors = singles(np.arange(100) * 100.0, 1.0, hours_1=40, unit_id=np.arange(100))
    recipients = singles([130] * 60 + [1000] * 40, hours_1=[40] * 60 + [10] * 40, age=[30] * 99 + [44])
    diagnosis = Database(donors, method="paper", spec={"pool": 1}).diagnose(recipients, folds=0)
    np.testing.assert_allclose(diagnosis.levels, [[1, 60, 0.6, 30, 30, 30], [2, 40, 0.4, 0, 0, 0]])
    np.testing.assert_allclose(diagnosis.overused, [[1, 60, 60], [10, 40, 40]])
    assert diagnosis.outside.set_index("column").recipients.to_dict() == {"age": 1, "hours_1": 40}
    (thin,) = diagnosis.thin_strata.itertuples()
    assert (thin.recipients, thin.donors) == (40, 0)
    assert thin.stratum.startswith(
        "single, older_age under 45, private_income under 11700, children_under_5 0,"
    )
    assert diagnosis.summary().set_index("measure").value["In empty or thin strata"] == pytest.approx(0.4)


@pytest.mark.parametrize("ids", [int, str])
def test_appending_the_gap_units_closes_the_gaps(ids):
    donors = toy.donors().query("age < 60")[:1500].astype({"unit_id": ids})
    cases = toy.families(800, seed=9)
    before = Database(donors, method="paper")
    gaps = before.diagnose(cases).gap_units
    after = Database(pd.concat([donors, toy.assessed(gaps)]), method="paper").impute(cases)
    assert (before.impute(cases).match_level > 1).mean() > 0.25  # 18 of the 67 ages are past pension age
    assert (after.match_level == 1).all()


def test_smooth_is_diagnosed_with_and_without_recipients():
    database = toy.database("smooth")
    assert database.diagnose(folds=0).summary().measure.tolist() == ["Donors"]
    summary = database.diagnose(toy.families(300, seed=3), folds=1).summary().set_index("measure").value
    assert summary["Cross-validated mean absolute error"] < 30
    assert summary["Matched at level 1"] > 0.9


def test_each_parts_held_out_total_and_caseload_by_hand():
    """Each of five donors is given the mean of the other four, so four get aid where only the fifth does."""
    donors = singles([100] * 5, [100, 100, 100, 100, 500], aid=[0, 0, 0, 0, 400])
    diagnosis = Database(donors, method="paper", parts={"aid": 1}).diagnose()
    assert diagnosis.programmes.iloc[0].tolist()[1:] == pytest.approx([80, 0, 160, 0.2, 0.6])
    assert "+60.00%" in str(diagnosis)
