"""The calculator `taxcalc` against Tax-Calculator's own totals, and against hand calculations."""

import warnings

import numpy as np
import pandas as pd
import pytest

from taxdb.calculators import build, load_calculator, tax_calculator, tax_returns
from taxdb.calculators.inputs import calculator_inputs
from taxdb.errors import DataWarning, InputError

taxcalc = pytest.importorskip("taxcalc")
pytestmark = pytest.mark.slow
YEAR = 2027


def test_lifting_the_payroll_cap_raises_both_halves(reform):
    worker = pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 500_000})
    labelled = reform({"SS_Earnings_c": [{"year": YEAR, "value": 9e99}]})
    built = build(worker, "taxcalc", year=YEAR, reform=labelled).iloc[0]
    assert built.employer_payroll_tax == pytest.approx((0.062 + 0.0145) * 500_000)
    assert built.other_transfers == 0


def test_each_income_is_taxed_as_what_it_is():
    rows = [
        {"pension_income": 300_000},
        {"other_income": 300_000},
        {"pension_income": 310_000, "investment_income": -10_000},
        {"investment_income": 300_000, "property_income": 300_000},
    ]
    units = pd.DataFrame(rows).fillna(0).assign(adults=2, age=50, children_5_plus=2, deductible_state_tax=4e4)
    taxes = build(units, "taxcalc", year=2017).income_tax
    # All pay the minimum tax, and rent alone pays 3.8% more on what is over 250,000.
    np.testing.assert_allclose(taxes - taxes[0], [0, 0, 0, 0.038 * 50_000], atol=0.01)


def test_a_repeal_counts_where_we_have_the_benefit_and_is_named_where_not(reform):
    unit = pd.DataFrame({"adults": [1], "age": 40, "other_income": 5_000, "unemployment_share": 1})
    repeal = reform({"BEN_ui_repeal": {YEAR: True}, "BEN_snap_repeal": {YEAR: True}})
    with pytest.warns(DataWarning, match="json: BEN_snap_repeal has no effect"):
        assert build(unit, "taxcalc", year=YEAR, reform=repeal).disposable_income[0] == 0


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"II_rt7": {"2045": 0.5}}, "refuses the reform"),
        ({"policy": {}, "growdiff_response": {"AWAGE": {"2027": 0.01}}}, "growdiff_response"),
    ],
)
def test_what_cannot_be_applied_is_refused(reform, stated, message):
    with pytest.raises(InputError, match=message):
        build(
            pd.DataFrame({"adults": [1], "age": 40, "earnings_1": 1}),
            "taxcalc",
            year=YEAR,
            reform=reform(stated),
        )


def test_a_change_of_indexing_lists_what_it_moves(reform):
    changes = load_calculator("taxcalc").changes(
        reform({"parameter_indexing_CPI_offset": {2026: -0.005}}), 2030
    )
    assert {"STD", "II_brk1"} <= {change["parameter"] for change in changes}


def test_thirty_parameters_at_random_move_its_own_totals_or_are_named(families, reform):
    calculator = load_calculator("taxcalc")
    units = families.assign(claim_draw=0.0, deductible_state_tax=0.08 * families.earnings_1.clip(0))
    returns = tax_returns.from_units(calculator_inputs(units, calculator.reads))

    def own_totals(file):
        law = tax_calculator.policy(file)
        law.set_year(YEAR)
        records = taxcalc.Records(data=returns, start_year=YEAR)
        records.credit_claim_urn[:] = 0
        model = taxcalc.Calculator(policy=law, records=records)
        model.calc_all()
        # It takes half of the payroll tax on wages to be pay, and deducts it all. We hold pay fixed, and
        # leave the employer's part to the employer.
        income = model.array("aftertax_income") - 0.5 * model.array("ptax_was")
        return np.array([income, model.array("combined") - model.array("benefit_cost_total")])

    law = tax_calculator.policy(None)
    law.set_year(YEAR)
    values = {name: np.asarray(getattr(law, name))[0] for name in law.keys()}  # noqa: SIM118
    base, own_base, moved = build(units, calculator, year=YEAR), own_totals(None), []
    for name in np.random.default_rng(0).permutation(list(values)):
        value = values[name]
        if value.dtype.kind == "f":
            changed = np.where(value > 1e90, 50_000, np.where(value == 0, 0.05, 0.9 * value))
        else:
            changed = ~value if value.dtype.kind == "b" else value + 1
        file = reform({name: {YEAR: changed.tolist()}})
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            try:
                change = build(units, calculator, year=YEAR, reform=file)[["net_tax", *calculator.signs]]
            except InputError:  # The value drawn is out of the parameter's range.
                continue
        change -= base[change.columns]
        income, revenue = own_totals(file) - own_base
        np.testing.assert_allclose(
            -change.net_tax, income + change.employer_payroll_tax, atol=0.01, err_msg=name
        )
        np.testing.assert_allclose(
            change.net_tax + change.employer_payroll_tax, revenue, atol=0.01, err_msg=name
        )
        moved.append((abs(change) > 0.011).any(axis=None))
        assert moved[-1] != any(f"{name} has no effect" in str(each.message) for each in heard), name
        if len(moved) == 30:
            break
    assert sum(moved) >= 5
