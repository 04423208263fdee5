import numpy as np
import pandas as pd
import pytest

from dynsim.survey import gini_coefficients, imputation, impute_variables
from taxdb.errors import DataWarning, InputError


def sample(seed, size=6000):
    random = np.random.default_rng(seed)
    pay = random.lognormal(10, 0.7, size)
    rents = (random.random(size) < 0.3 * pay / (pay + 20_000)) * pay * random.lognormal(-2, 1, size)
    area = np.where(pay * random.lognormal(0, 0.3, size) > 22_000, "town", "country")
    return pd.DataFrame(
        {"unit_id": range(size), "pay": pay, "rents": rents, "repairs": 0.2 * rents, "area": area}
    )


def test_zeros_tails_and_relations_are_kept():
    truth, donors = sample(1), sample(2)
    found = impute_variables(truth[["unit_id", "pay"]], donors, ["rents", "repairs", "area"], ["pay"])
    assert (found.rents == 0).mean() == pytest.approx((truth.rents == 0).mean(), abs=0.02)
    assert found.rents.quantile(0.99) == pytest.approx(truth.rents.quantile(0.99), rel=0.2)
    assert found.rents.corr(found.pay, "spearman") == pytest.approx(
        truth.rents.corr(truth.pay, "spearman"), abs=0.05
    )
    assert found.repairs.corr(found.rents, "spearman") > 0.9
    assert (found.area == truth.area).mean() > 0.78


def test_donors_are_drawn_by_weight():
    donors = pd.DataFrame({"x": 1, "y": [0, 1] * 50, "weight": [1, 9] * 50})
    assert impute_variables(pd.DataFrame({"x": [1] * 4000}), donors, ["y"], ["x"]).y.mean() == pytest.approx(
        0.9, abs=0.02
    )


def test_a_record_gets_the_same_draw_in_any_company():
    blind, donors = sample(1, 500)[["unit_id", "pay"]], sample(2, 500)
    everyone = impute_variables(blind, donors, ["rents"], ["pay"])
    pd.testing.assert_frame_equal(impute_variables(blind[::-3], donors, ["rents"], ["pay"]), everyone[::-3])


@pytest.mark.parametrize(("gaps", "fits"), [(slice(0, 50), 2), (slice(200, 250), 10)])
def test_one_pass_if_monotone_and_observed_values_stay(monkeypatch, gaps, fits):
    table = sample(1, 400)
    table.loc[0:100, "rents"] = table.loc[gaps, "repairs"] = np.nan
    calls, draw = [], imputation._draw
    monkeypatch.setattr(imputation, "_draw", lambda *arguments: calls.append(draw(*arguments)))
    found = impute_variables(table, sample(2, 400), ["rents", "repairs"], ["pay"])
    assert len(calls) == fits
    assert found.notna().all().all()
    pd.testing.assert_frame_equal(found.where(table.notna()), table, check_dtype=False)


def test_imputed_income_is_tracked_and_only_for_those_chosen():
    units = pd.DataFrame({"earnings_1": [5.0, 5], "private_income": [5.0, 5], "filer": [1, 0]})
    donors = pd.DataFrame({"earnings_1": range(30), "investment_income": 7.0})
    found = impute_variables(units, donors, ["investment_income"], ["earnings_1"], where="filer")
    assert (found.private_income.tolist(), found.imputed_income.tolist()) == ([12, 5], [7, 0])


def test_a_fault_among_amounts_is_not_taken_for_a_category():
    donors = sample(2, 100).astype({"rents": str})
    donors.loc[7, "rents"] = "lots"
    with pytest.raises(InputError, match=r"row 7.*'lots' is not a number"):
        impute_variables(sample(1, 10)[["pay"]], donors, ["rents"], ["pay"])


def test_a_category_is_matched_whatever_its_case_and_an_unseen_one_is_named():
    donors = pd.DataFrame({"area": ["rural", "urban"] * 30, "relief": [100, 1000] * 30})
    recipients = pd.DataFrame({"area": ["Rural", "URBAN"] * 20 + ["island"]})
    with pytest.warns(DataWarning, match=r"row 40, column 'area': no donor has 'island'.*tables\.$"):
        imputed = impute_variables(recipients, donors, ["relief"], ["area"])
    assert imputed.relief[:40].tolist() == [100, 1000] * 20


def test_a_gini_of_a_negative_total_is_undefined():
    units = pd.DataFrame({"adults": 1, "earnings_1": [0, 10], "disposable_income": [-20, 10]})
    with pytest.warns(DataWarning, match="after taxes and transfers is undefined"):
        found = gini_coefficients(units, transfers=[])
    np.testing.assert_array_equal(list(found.values()), [0.5, 0.5, np.nan])
