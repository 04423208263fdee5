import numpy as np
import pandas as pd
import pytest

from taxdb.calculators import build, load_calculator
from taxdb.errors import InputError
from taxdb.sources import from_taxcalc

pytest.importorskip("taxcalc")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def reform(tmp_path_factory):
    path = tmp_path_factory.mktemp("taxcalc") / "reform.json"
    text = '// Only the worker pays more.\n{"FICA_mc_trt_employee": {"2017": 0.0245}}'
    path.write_text(text, encoding="utf-16")
    return path


@pytest.fixture(scope="module")
def units(reform):
    return from_taxcalc(2017, reform=reform)


def test_the_calculator_gives_the_records_their_own_taxes_in_any_order(units, reform):
    sample = units.sample(5000, random_state=0)
    results = load_calculator("taxcalc").assess(sample, 2017, reform)
    for name in "income_tax", "payroll_tax", "state_pension", "disposable_income":
        np.testing.assert_allclose(results[name], sample[name], atol=0.01)


def test_a_plain_unit_table_gets_the_usual_defaults():
    table = pd.DataFrame(
        {"adults": 1, "age": 40, "earnings_1": [80_000, 80_000, 5_000], "take_up": [1, 1, 0]}
    )
    built = build(table.assign(child_age_1=[None, 8, None]), "taxcalc", year=2018)
    # 2018: standard deductions of 12,000 and, for a head of household, 18,000; a child credit of 2,000.
    single = 952.5 + 0.12 * (38_700 - 9_525) + 0.22 * (68_000 - 38_700)
    parent = 1_360 + 0.12 * (51_800 - 13_600) + 0.22 * (62_000 - 51_800) - 2_000
    np.testing.assert_allclose(built.income_tax, [single, parent, 0])


def test_the_real_model_against_a_hand_calculation(units):
    assert len(units) > 250_000
    simple = units.query(
        "adults == 1 and children_under_5 + children_5_plus == 0 and 25 <= age < 60 "
        "and self_employment_income == 0 and private_income == earnings_1 and 25_000 < earnings_1 < 45_000 "
        "and state_pension == 0 and itemisable_expenses < 6350"
    )
    np.testing.assert_allclose(simple.payroll_tax, (0.062 + 0.0245) * simple.earnings_1)
    # 2017: a standard deduction of 6,350, an exemption of 4,050, then 10% up to 9,325 and 15%.
    by_hand = 932.5 + 0.15 * (simple.earnings_1 - 6350 - 4050 - 9325)
    assert (simple.income_tax - by_hand).abs().median() < 0.01
    np.testing.assert_allclose(
        units.net_tax, units.income_tax + units.payroll_tax - units.state_pension, atol=1e-6
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reform.txt", "not a Tax-Calculator reform"),
        ('{"II_rt77": {"2017": 0.5}}', "Did you mean 'II_rt7'"),
        ('{"II_rt7": {"2017": 5}}', "refuses the reform"),
    ],
)
def test_a_bad_reform_is_refused(tmp_path, text, message):
    (tmp_path / "reform.json").write_text(text)
    with pytest.raises(InputError, match=message):
        from_taxcalc(2017, reform=tmp_path / "reform.json")
