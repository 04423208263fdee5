import numpy as np
import pytest

from taxdb.errors import InputError
from taxdb.sources import from_taxcalc

pytest.importorskip("taxcalc")


def test_the_real_model_against_a_hand_calculation(tmp_path):
    reform = '// Only the worker pays more.\n{"FICA_mc_trt_employee": {"2017": 0.0245}}'
    (tmp_path / "reform.json").write_text(reform, encoding="utf-16")
    units = from_taxcalc(2017, reform=tmp_path / "reform.json")
    assert len(units) > 250_000
    simple = units.query(
        "adults == 1 and children_under_5 + children_5_plus == 0 and 25 <= age < 60 "
        "and self_employment_income == 0 and private_income == earnings_1 and 25_000 < earnings_1 < 45_000 "
        "and itemisable_expenses < 6350"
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
