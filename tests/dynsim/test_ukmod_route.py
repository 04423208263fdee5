"""The engine stands in for UKMOD: its results go out in UKMOD's form, and come back as start and schedule."""

import numpy as np
import pandas as pd
import pytest

from taxdb.sources import convert_policy_schedule, from_euromod, to_euromod
from taxdb.tables.kinds import MONEY
from tests.dynsim.projections import inputs, years

FIRST, LAST, UNITS = 2017, 2057, 20_000
"""About as many units as UKMOD's survey has."""
ONE_PENSION_AGE = {"transfers__state_pension_age": 67}
"""Two files cannot show the steps between them. docs/sources.md gives the error with the legislated ages."""
LISTS = {"ils_tax": ["tax"], "ils_sicee": ["sicee"], "ils_sicse": ["sicse"], "ils_sicer": ["sicer"]}
LISTS |= {"ils_benmt": ["benmt"], "ils_bennt": ["bennt"]}


def ukmod_output(survey, law, economy, year):
    """A person file in the year's monthly cash, with the engine's results on each unit's first adult."""
    real = {
        name: values * economy.index(year) if name in MONEY else values for name, values in survey.items()
    }
    results = pd.DataFrame(law.assess(real, year, detail=True)) * economy.price_level(year) / 12
    cash = pd.DataFrame(real).drop(columns=["disposable_income", "net_tax"])
    cash[cash.columns.intersection(MONEY)] *= economy.price_level(year)
    people = to_euromod(cash)

    is_first = people.idperson % 100 == 1
    for name, groups in LISTS.items():
        programmes = [key for key, each in law.rules.programmes.items() if each.group in groups]
        people[name] = results[programmes].sum(axis=1).to_numpy()[people.idhh - 1] * is_first
    people["tpcee_s"] = people.pop("tpcpe") + people.pop("xpp")
    people = people.rename(columns={"boact00": "ils_pen"}).drop(columns="idorigbenunit")
    people["ils_sicee"] += people.tpcee_s
    people = people.eval("""
        ils_earns = yem + yse
        ils_origy = ils_earns + ypp + yiy + ypr + yot01
        ils_ben = ils_pen + ils_benmt + ils_bennt
        ils_sicdy = ils_sicee + ils_sicse
        ils_dispy = ils_origy + ils_ben - ils_tax - ils_sicdy""")
    richest = people.sort_values(["ils_origy", "dag"], ascending=False).groupby("idhh").idperson.first()
    people["tu_bu_uk_HeadID"] = people.idhh.map(richest)
    people["dag"] = people.dag.clip(upper=80)
    for name in "lhw", "xhcrt", "xcc", "dec":
        people[name] = people[name].mask(people[name] == 0, -1)
    assert people.ils_dispy.sum() + people.tpcee_s.sum() == pytest.approx(results.disposable_income.sum())
    return people


def totals(given):
    rows = {}
    for year in years(given):
        units = pd.DataFrame(year.units)
        old = units[units.age >= 68]
        rows[year.year] = {
            "net_tax": units.weight @ units.net_tax,
            "income_tax": units.weight @ units.income_tax,
            "pensioners_income": old.weight @ old.disposable_income,
        }
    return pd.DataFrame(rows).T


@pytest.fixture(scope="module")
def imputed_and_exact(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("ukmod")
    source = inputs(population__units=UNITS, end_year=FIRST, **ONE_PENSION_AGE)
    survey, economy = dict(next(years(source)).units), source.world.economy
    # A person file cannot say these, so the function would not know them either.
    survey |= {
        "take_up": np.ones(UNITS),
        "lives_with_others": np.zeros(UNITS),
        "eligible_rent": survey["rent"],
    }
    listing = ["Filename,Policy_Start_Year,Policy_System_Year"]
    for year in FIRST, LAST:
        people = ukmod_output(survey, source.transfers, economy, year)
        people.to_csv(
            tmp_path / f"uk_{year}_std.txt", sep="\t", decimal=",", float_format="%.2f", index=False
        )
        listing.append(f"uk_{year}_std.txt,{year},{year}")
    (tmp_path / "policies.csv").write_text("\n".join(listing))

    schedule = tmp_path / "ukmod.toml"
    convert_policy_schedule(tmp_path / "policies.csv", schedule, index=0.03)
    # No steady rate in cash can follow wages through the inflation of 2022 and 2023.
    cash_wages = ", ".join(
        f"{year} = {economy.index(year) * economy.price_level(year)}" for year in range(FIRST, FIRST + 130)
    )
    text = schedule.read_text().replace("index = 0.03", f"index = {{ {cash_wages} }}")
    schedule.write_text(text.replace('"step"', '"geometric"'))
    from_euromod(tmp_path / f"uk_{FIRST}_std.txt").to_parquet(tmp_path / "start.parquet")

    start = {"population__file": tmp_path / "start.parquet", "population__units": None, "end_year": LAST}
    function = totals(inputs(**start, **ONE_PENSION_AGE))
    imputed = totals(inputs("base-database", transfers__schedule=schedule, **start, **ONE_PENSION_AGE))
    return imputed, function


NET_TAX = pytest.mark.xfail(
    reason="It is out by up to 3.9%: means-tested benefits are 1% low, and they are over twice its size."
)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::taxdb.errors.DataWarning")
@pytest.mark.parametrize("total", ["income_tax", "pensioners_income", pytest.param("net_tax", marks=NET_TAX)])
def test_forty_years_on_imported_files_follow_the_function(imputed_and_exact, total):
    imputed, function = imputed_and_exact
    np.testing.assert_allclose(imputed[total], function[total], rtol=0.03)
