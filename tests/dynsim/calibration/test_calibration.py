import tomllib

import numpy as np
import pandas as pd
import pytest

from dynsim.calibration.elasticities import BetterPaid, elasticities, elasticities_of
from dynsim.calibration.targets import Measurement, read_targets
from taxdb.tables import unit_columns
from tests.dynsim.projections import inputs, project

SMALL = ["--set=population.units=1500", "--set=behaviour.model=static", "--set=end_year=2017"]
HEADER = "name,table,statistic,of,where,year,over,value,tolerance\n"


def test_calibration_finds_the_settings_that_made_the_targets(tmp_path, command):
    units, people, _ = project(
        population__units=1500, end_year=2017, economy__male_wage=19.0, economy__rent=4000.0
    )
    wage, rent = people.query("adult and sex == 'male'").wage.mean(), units.weight @ units.rent
    rows = f"wage,people,mean,wage,adult and sex == 'male',2017,,{wage},0.02\n"
    rows += f"rent,units,total,rent,,2017,,{rent},1e8\n"
    (tmp_path / "targets.csv").write_text(HEADER + rows)
    varied = ["--vary=economy.male_wage", "--vary=economy.rent=500", "--vary=economy.annuity_charge"]
    done = command(
        "dynsim", "calibrate", tmp_path / "targets.csv", *varied, *SMALL, "-o", tmp_path / "fit.toml"
    )
    assert "annuity_charge: it moves no target" in done.err
    found = tomllib.loads((tmp_path / "fit.toml").read_text())["economy"]
    assert found == pytest.approx({"male_wage": 19, "rent": 4000, "annuity_charge": 0.047}, rel=0.003)


def test_statistics_agree_with_pandas(tmp_path):
    rows = "top,people,p90,wage,adult,2018,,,\nratio,people,p10,wage,adult,2018,top,1,1\n"
    rows += "born,summary,mean,births,,2018,,1,1\n"
    (tmp_path / "targets.csv").write_text(HEADER + rows)
    found = Measurement(inputs(), read_targets(tmp_path / "targets.csv")).statistics()
    _, people, summary = project(end_year=2018)
    low, high = people.query("year == 2018 and adult").wage.quantile([0.1, 0.9])
    assert list(found) == pytest.approx([high, low / high, summary.births[2018]], rel=0.01)


@pytest.mark.parametrize(
    ("row", "vary", "message"),
    [
        ("a,people,median,wage,,2017,,1,1", "economy.rent", "'median' is none of"),
        ("a,people,mean,wage,,2017,,1,0", "economy.rent", "tolerance"),
        (
            "a,people,mean,age,,2017,,1,1\nb,people,mean,age,,2017,,,1",
            "economy.rent",
            "row 3, column 'value'",
        ),
        (
            "a,people,mean,age,,,,1,1",
            "economy.rent",
            "'year': the cell is blank, but a value is needed. Fill",
        ),
        ("a,people,mean,wages,adult,2017,,1,1", "economy.rent", "cannot work out 'wages'"),
        ("a,people,mean,wage,age > 200,2017,,1,1", "economy.rent", "has nobody"),
        ("a,people,mean,wage,,2017,,1,1", "economy.rent", "is undefined"),
        ("a,people,p10,wage,,2017,,1,1", "economy.rent", "wage is blank for"),
        ("a,people,mean,age,,2017,b,1,1\nb,people,gini,0 * age,,2017,,,", "economy.rent", "'a' is undefined"),
        ("a,people,mean,age,,2010,,1,1", "economy.rent", "before the scenario's first"),
        ("a,people,mean,age,,2017,,1,1", "economy.rents", "Did you mean 'rent'"),
        ("a,people,mean,age,,2017,,1,1", "end_year", "cannot be varied"),
    ],
)
def test_a_bad_target_or_setting_is_named(tmp_path, command, row, vary, message):
    (tmp_path / "targets.csv").write_text(f"{HEADER}{row}\n")
    done = command(
        "dynsim", "calibrate", tmp_path / "targets.csv", "--vary", vary, *SMALL, "-o", tmp_path / "fit.toml"
    )
    assert (done.status, message in " ".join(done.err.split())) == (2, True)


def test_better_pay_raises_only_the_gain_from_work():
    class FlatTax:
        def assess(self, units, year, detail=False):
            return {"disposable_income": 5_000 + 0.6 * units["private_income"]}

    units = unit_columns({"earnings_1": [0, 10_000], "pension_income": [2_000, 2_000]})
    np.testing.assert_allclose(
        BetterPaid(FlatTax()).assess(units, 2017)["disposable_income"], [6_200, 6_200 + 6_600]
    )


def test_elasticities_by_hand():
    before = pd.DataFrame({"weight": [10, 1, 5], "hours": [20, 0, 0]})
    assert elasticities_of(before, before.assign(hours=[24.2, 40, 0])) == pytest.approx(
        {"participation": 1, "hours": 2}
    )


def test_nobody_responds_to_pay_who_gives_income_no_weight():
    assert not elasticities(inputs(behaviour__static__income_weight=0)).fillna(0).any(axis=None)
    assert elasticities(inputs(population__units=4000)).loc["All aged 25 to 54", "participation"] > 0.02
